import numpy as np
import pytest
import xarray as xr

from fishnb import chesapeake, ecopath, ecosim, results
from fishnb.chesapeake import experiments, history, policies

MODEL = chesapeake.model()


@pytest.fixture(scope="module")
def drawn():
    return policies.with_draws(2.0, draws=2, seed=1)


def test_a_scenario_is_the_plain_run_that_it_describes(drawn):
    closed, base = (
        ecosim.simulate(MODEL, 25, fishing_mortality=f).biomass[-120:].mean("time")
        for f in ({"Menhaden 0-1": 0, "Menhaden adult": 0}, None)
    )
    found = policies.ratio(drawn.sel(draw=0), policies.CLOSED)
    np.testing.assert_allclose(found, closed / base, rtol=1e-6)
    oysters = policies.ratio(drawn, policies.OYSTERS_RESTORED, "Oyster 1+")
    assert oysters.values == pytest.approx(10, rel=0.01)


def test_scenarios_that_change_nothing_equal_their_baselines():
    params = chesapeake.Params(anchovy_fishing=0, crab_effort=1, oysters_restored=0.75)
    result = policies.compare(params=params)
    for scenario in (policies.NO_ANCHOVY, policies.CRABS_RESTORED, policies.OYSTERS_RESTORED):
        assert policies.ratio(result, scenario).values == pytest.approx(1, rel=1e-4)


def test_conclusions_can_fail_and_a_diverged_draw_is_left_out(drawn):
    assert policies.conclusions(drawn).sel(conclusion="Fewer anchovy: fewer weakfish").all()
    swapped = drawn.assign_coords(case=["baseline", "policy"])
    assert not policies.conclusions(swapped).sel(conclusion="Fewer anchovy: fewer weakfish").any()
    holes = policies.conclusions(drawn.where(drawn.draw != 1)).isnull()
    assert holes.sel(draw=1).all() and not holes.drop_sel(draw=1).any()


def test_projections_go_on_from_2002_with_its_fishing():
    settings = history.settings()
    run = ecosim.simulate(MODEL, **settings)
    result = policies.from_2002(run, settings).sel(scenario=policies.HALF, group="Menhaden adult")
    now = run.sel(group="Menhaden adult").isel(time=-1)
    start = result.path.sel(followed="Menhaden adult", time=0)
    assert start.values == pytest.approx(float(now.relative_biomass), rel=1e-4)
    f = (result.catch / result.biomass).values
    assert f == pytest.approx(float(now.fishing_mortality) * np.array([0.5, 1]), rel=0.01)


def test_the_parts_of_a_sweep_are_the_draws_of_one_call():
    parts = [experiments.ecoranger(10, part, seed=3) for part in range(4)]
    joined = experiments.gather(xr.concat(parts, "part", join="outer"))
    whole = ecopath.ecoranger(MODEL, 10, seed=3, ranges=chesapeake.Params().ranges)
    for name in ("biomass", "tries", "rejections"):
        np.testing.assert_allclose(joined[name], whole[name])


def test_a_result_survives_netcdf(drawn, tmp_path):
    results.save(drawn, tmp_path / "policies.nc")
    xr.testing.assert_identical(results.load(tmp_path / "policies.nc"), drawn)
