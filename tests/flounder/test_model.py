import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from fishnb import InputError, flounder, results
from fishnb.flounder import Params, drivers, model, rates
from tests.flounder import oracle

CALM = Params(recruit_sd=0, prey_sd=0)


def test_noise_free_values_match_an_independent_implementation():
    state = flounder.equilibrium([0, 0.31, 1.5])
    assert state.ssb.values == pytest.approx([282.68, 90.29, 14.00], abs=0.005)
    assert state.catch.values == pytest.approx([0, 20.14, 8.07], abs=0.005)
    assert state.recruits.values == pytest.approx([83.80, 70.67, 31.35], abs=0.005)
    assert state.weight.values[:, 7] == pytest.approx([2143.7, 1997.0, 1893.5], abs=0.05)
    young = [240.9, 516.5, 783.4, 1075.0, 1348.4, 1564.3, 1733.5]
    assert state.weight.values[:, :7] == pytest.approx(np.tile(young, (3, 1)), abs=0.05)
    factor = rates.temperature_factor(rates.by_run(Params()))[..., 0].T
    expected = [[0.209, 0.628, 0.941, 0.701], [0.320, 0.470, 0.622, 0.725]]
    assert factor == pytest.approx(np.array(expected), abs=0.0005)


def test_reference_points_match_the_paper_and_the_closed_form():
    points, unfished = flounder.reference_points(), flounder.equilibrium(0)
    slope = 3.4 * float(unfished.ssb[0] / unfished.recruits[0])
    assert points.steepness == pytest.approx(slope / (4 + slope))
    assert (points.f_msy, points.steepness) == pytest.approx((0.31, 0.74), abs=0.005)


@given(
    prey=st.sampled_from([None, 1, 2, 3]),
    fishing=st.sampled_from(drivers.FISHING),
    movement=st.sampled_from(drivers.MOVEMENTS),
    seed=st.integers(0, 2**40),
    mortality=st.floats(0.05, 1),
    shape=st.sampled_from([1.0, 1.05]),
    slope=st.floats(-0.004, 0.0001),
)
def test_kernel_equals_plain_numpy(prey, fishing, movement, seed, mortality, shape, slope):
    p = Params(natural_mortality=mortality, response_shape=shape, efficiency_slope=slope, years=50)
    result = flounder.simulate(prey, fishing, movement, 5, seed, params=p)
    noise = oracle.draws(5, seed, p)
    biomass = oracle.prey_biomass(noise, p, prey, result.pulse.values.T)
    delta = np.array([year[0] for year in noise])
    moving = drivers.with_movement(movement, p)
    for name, expected in oracle.run(
        moving, result.fishing_mortality.values, delta, biomass
    ).items():
        np.testing.assert_allclose(result[name].transpose(..., "run"), expected, rtol=1e-9)


def test_a_run_depends_on_the_seed_and_its_index_only():
    few, many = (flounder.simulate(2, runs=runs, seed=3) for runs in (3, 40))
    xr.testing.assert_allclose(few, many.isel(run=slice(3)), rtol=1e-12)
    assert not np.allclose(few.ssb, flounder.simulate(2, runs=3, seed=4).ssb)


def test_pulse_and_base_runs_agree_until_the_first_pulse():
    base, pulsed = (flounder.simulate(prey, runs=50) for prey in (None, 2))
    started = pulsed.pulse.notnull().cumsum("year") > 0
    assert ((pulsed.ssb > base.ssb) == started).sel(year=slice(1, 50)).all()
    assert (pulsed.pulse.sel(year=slice(26, 50)).count("year") == 5).all()
    assert 2 <= pulsed.pulse.min() < 2.2 < 5.8 < pulsed.pulse.max() <= 6


def test_fish_die_at_their_mortality_and_movement_loses_none():
    result = flounder.simulate(None, 0.5, runs=2, seasonal=True)
    fall = result.numbers.sel(season="fall").sum("region")
    np.testing.assert_allclose(fall.sel(age=0), result.recruits * np.exp(-0.25))
    np.testing.assert_allclose(fall.values[:, 1:, 4], fall.values[:, :-1, 3] * np.exp(-0.75))
    np.testing.assert_allclose(result.diet.sel(season="summer").sum("prey"), 1)


def test_fishing_schedules_follow_table_3():
    d, d2, m = (drivers.fishing_mortality(name, Params()) for name in ("D", "D2", "M"))
    assert d[24] == d2[24] == m[24] == 1.5
    assert d[25] == pytest.approx(1.5 - 1.19 / 12)
    assert (d[36], d2[30], m[25]) == (0.31, 0.31, 0)
    assert min(d[35], d2[29]) > 0.31


def test_own_pulses_reach_only_their_season_and_region():
    p = CALM.replace(pulse_seasons=(0, 0, 1, 0), pulse_regions=(0, 1))
    base = flounder.simulate(None, runs=1, params=p, seasonal=True)
    pulsed = flounder.simulate(3, runs=1, params=p, pulses={7: 4}, seasonal=True)
    ratio = pulsed.prey_biomass / base.prey_biomass
    assert ratio.sel(year=7, season="summer", region="offshore", prey=3).item() == 4
    assert (ratio != 1).sum() == 1


def test_other_recruitment_curves_settle_where_they_should():
    state = flounder.equilibrium(0.5)
    per_recruit = float(state.ssb[0] / state.recruits[0])
    for curve, ssb in (
        ("ricker", 27 * np.log(3.4 * per_recruit)),
        ("hockey-stick", 3.4 * 27 * per_recruit),
        (lambda ssb: 50.0, 50 * per_recruit),
    ):
        assert flounder.equilibrium(0.5, params=Params(recruitment=curve)).ssb == pytest.approx(ssb)


def test_another_stock_with_other_ages_and_prey_runs():
    p = Params(
        selectivity=(0, 1, 1),
        maturity=(0, 0.5, 1),
        initial_numbers=(10, 0, 0),
        reference_weight=flounder.growth_curve(20, 900, 0.5, ages=3),
        nearshore_recruits=1,
        move_offshore=(0, 0, 0, 0),
        prey_ratio=[1],
        attack_scale=[1e-7],
        attack_slope=[0.1],
        attack_midpoint=[0],
        attack_decline=[None],
    )
    result = flounder.simulate(1, 0.3, runs=4, params=p)
    assert result.sizes == {"run": 4, "year": 80, "age": 3}
    assert (result.ssb.sel(year=80) > 0).all()


def test_a_result_survives_netcdf_with_its_parameters(tmp_path):
    result = flounder.simulate(1, np.linspace(1, 0, 80), runs=2, seed=9, seasonal=True)
    results.save(result, tmp_path / "r.nc")
    loaded = results.load(tmp_path / "r.nc")
    xr.testing.assert_identical(loaded, result)
    assert Params(**results.parameters(loaded)["params"]) == Params()
    assert loaded.attrs["seed"] == 9
    assert all(v.attrs["units"] and v.attrs["long_name"] for v in loaded.data_vars.values())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"natural_mortality": -0.1}, "natural_mortality must be at least 0"),
        ({"nearshore_recruits": 1.2}, "nearshore_recruits must be at most 1"),
        ({"maturity": (0.4, 2, 1, 1, 1, 1, 1, 1)}, r"maturity\[1\] must be at most 1"),
        ({"maturity": (1, 1)}, "maturity needs 8 values"),
        ({"prey_sd": float("nan")}, "prey_sd must be a finite number"),
        ({"recruitment": "riker"}, "Did you mean 'ricker'"),
        ({"natural_mortallity": 0.3}, "Did you mean 'natural_mortality'"),
        ({"best_temperature": 40}, "best_temperature must be below"),
        ({"pulse_count": 30}, "pulse_window is too short"),
    ],
)
def test_bad_parameters_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        Params().replace(**changes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"fishing": "X"}, "fishing scenario 'X'"),
        ({"fishing": -1}, "fishing must be at least 0"),
        ({"fishing": [0.3] * 5}, "fishing needs one value or 80"),
        ({"movement": "mix"}, "Did you mean 'Mix'"),
        ({"prey": 4}, "prey must be at most 3"),
        ({"runs": 0}, "runs must be at least 1"),
        ({"runs": 10**9}, "the limit"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"pulses": {3: 2}}, "pulses needs prey"),
        ({"prey": 1, "pulses": {81: 2}}, "year in pulses must be at most 80"),
        ({"params": Params(recruitment=lambda ssb: -ssb)}, "recruitment function"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        flounder.simulate(**arguments)


def test_results_do_not_depend_on_the_blocks(monkeypatch):
    def run():
        factors = {"natural_mortality": np.linspace(0.8, 1.2, 7)}
        return model.ensemble(2, "D", "Mig", 7, 3, flounder.Params(), None, True, factors)

    whole = run()
    monkeypatch.setattr(model, "BLOCK", 3)
    xr.testing.assert_allclose(run(), whole, rtol=1e-10)
