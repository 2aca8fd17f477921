"""Sums of squares and the searches."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from fishnb import InputError, ecosim, results
from tests.ecosim import webs

MODEL, YEARS = webs.staged(), 30
TIME = np.arange(YEARS)
EFFORT = {"Trawl": 1 + np.sin(TIME / 4), "Seine": 1 + 0.8 * np.sin(TIME / 2.5)}
TRUE = {"Adult": 6.0, "Sprat": 1.4, "Seal": 3.0}
SURVEYED = ("Young", "Adult", "Sprat", "Seal", "Krill")


def survey(noise=0.0, **settings):
    """Synthetic indices, each in its own units, of a run with known settings."""
    run = ecosim.simulate(MODEL, YEARS, EFFORT, **settings)
    rng = np.random.default_rng(1)
    parts = [
        pd.DataFrame({"year": 1990 + TIME, "type": "relative biomass", "group": group}).assign(
            value=10**k * run.biomass.sel(group=group)[5::12] * rng.lognormal(0, noise, YEARS)
        )
        for k, group in enumerate(SURVEYED)
    ]
    return ecosim.read_series(pd.concat(parts), MODEL)


def table(*rows):
    return pd.DataFrame(rows, columns=["name", "type", "group", "year", "value", "weight"])


def test_sum_of_squares_in_closed_form(tmp_path):
    model, e = webs.chain(), np.e
    rows = [("index", 0, "Grazer", 2000 + i, x, 2) for i, x in enumerate([7 * e, 7 / e, 0, None])]
    rows += [("count", 1, "Predator", 2000 + i, x, 1) for i, x in enumerate([e, e, e**2])]
    rows += [("landed", 6, "Predator", 2001, 0.5 * e**3, 1), ("ignored", 1, "Plant", 2000, 99, 0)]
    series = ecosim.read_series(table(*rows), model)
    found = ecosim.goodness(ecosim.simulate(model, series=series), series, parameters=1)
    np.testing.assert_allclose(found.series_ss, [2 * 2, 1 + 1 + 4, 9, 0])
    np.testing.assert_allclose(found.scale, [7, 1, 1, 1])
    np.testing.assert_allclose(found.predicted, [7, 7, 1, 1, 1, 0.5, 10])
    assert (found.ss, found.n) == (pytest.approx(19), 6)
    assert found.aicc == pytest.approx(6 * np.log(19 / 6) + 2 + 4 / 4)
    results.save(found, tmp_path / "fit.nc")
    xr.testing.assert_equal(results.load(tmp_path / "fit.nc"), found)


def test_every_type_of_observation_matches_its_own_run():
    run = ecosim.simulate(MODEL, YEARS, EFFORT, keep=ecosim.VARIABLES)
    year, june = ecosim.annual(run), run.isel(time=slice(5, None, 12))
    adult, trawl = {"group": "Adult"}, {"fleet": "Trawl"}
    made = [
        (1, june.biomass, adult),
        (5, 3 * june.total_mortality, adult),
        (7, 3 * june.mean_weight, adult),
        (6, year.catch, adult),
        (61, 3 * year.catch, adult),
        (104, year.fishing_mortality, adult),
        (12, year.landings, adult | trawl),
        (13, year.discards, {"group": "Young"} | trawl),
    ]
    frame = pd.concat(
        pd.DataFrame({"year": TIME, "type": code, "value": x.sel(at).values} | at)
        for code, x, at in made
    )
    series = ecosim.read_series(frame, MODEL)
    assert ecosim.goodness(ecosim.simulate(MODEL, None, EFFORT, series=series), series).ss < 1e-20
    assert (ecosim.goodness(ecosim.simulate(MODEL, series=series), series).series_ss > 1e-3).all()


def test_ranking_is_the_change_that_a_run_gives():
    series = survey(vulnerability=TRUE)
    ranked = ecosim.sensitivity(MODEL, series, effort=EFFORT)
    assert (np.diff(abs(ranked.change)) <= 0).all()
    run = ecosim.simulate(MODEL, YEARS, EFFORT, {"Sprat": 2.02})
    expected = ecosim.goodness(run, series).ss - ranked.ss
    assert ranked.change.sel(predator="Sprat") == pytest.approx(float(expected))
    links = ecosim.sensitivity(MODEL, series, "link", effort=EFFORT)
    assert links.change[links.predator == "Sprat"].item() == pytest.approx(float(expected))


def test_recovers_vulnerabilities():
    found = ecosim.fit(MODEL, survey(vulnerability=TRUE), list(TRUE), effort=EFFORT)
    assert found.vulnerability == pytest.approx(TRUE, rel=1e-3)
    assert found.ss < 1e-6 * found.initial_ss
    assert found.converged and not found.at_bound
    xr.testing.assert_identical(ecosim.simulate(MODEL, **found.settings), found.run)


def test_recovers_vulnerabilities_through_noise_on_any_number_of_threads():
    series = survey(0.05, vulnerability=TRUE)
    one, two = (ecosim.fit(MODEL, series, list(TRUE), effort=EFFORT, jobs=n) for n in (1, 2))
    assert one.vulnerability == two.vulnerability
    assert one.ss <= ecosim.goodness(ecosim.simulate(MODEL, YEARS, EFFORT, TRUE), series).ss
    # Seals hardly change in number, so noise hides their vulnerability.
    assert one.vulnerability | {"Seal": 3} == pytest.approx(TRUE, rel=0.25)


@pytest.mark.parametrize(("knots", "within"), [(8, 0.01), ("yearly", 0.002)])
def test_recovers_an_anomaly_with_the_vulnerabilities(knots, within):
    anomaly = np.exp(0.2 * np.sin(2 * np.pi * TIME / YEARS))
    series = survey(vulnerability=TRUE, production=anomaly)
    found = ecosim.fit(MODEL, series, list(TRUE), knots, effort=EFFORT)
    np.testing.assert_allclose(found.anomaly, anomaly, rtol=within)
    assert found.vulnerability == pytest.approx(TRUE, rel=0.05)


def test_one_link_can_be_fitted_and_a_bound_is_reported():
    link = ("Sprat", "Adult")
    found = ecosim.fit(MODEL, survey(vulnerability={link: 1e4}), [link], effort=EFFORT)
    assert found.at_bound == (link,)
    assert "on a bound" in found._repr_html_()


def test_stepwise_finds_what_made_the_data():
    anomaly = np.exp(np.linspace(-0.2, 0.2, YEARS))
    series = survey(0.03, vulnerability={"Adult": 6}, production=anomaly)
    search = ecosim.stepwise(MODEL, series, ["Adult", "Seal"], (0, 2), effort=EFFORT)
    assert len(search.table) == 6 and search.table.aicc.is_monotonic_increasing
    assert (list(search.best.vulnerability), search.best.knots) == (["Adult"], 2)
    assert search.best.aicc == pytest.approx(search.table.aicc[0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"predators": ["Adlt"]}, "Did you mean 'Adult'"),
        ({"predators": ["Plant"]}, "Unknown consumer"),
        ({"predators": ["Adult", ("Sprat", "Adult")]}, "listed twice"),
        ({"knots": 1}, "two or more knots"),
        ({"knots": 31}, "at most 30"),
        ({"efort": 2}, "Did you mean 'effort'"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        ecosim.fit(MODEL, survey(), **arguments)


def test_a_model_at_rest_is_ranked_under_its_anomaly():
    with pytest.warns(ecosim.EcosimWarning, match="No vulnerability changes"):
        assert not ecosim.fit(MODEL, survey(), 2).vulnerability
    found = ecosim.fit(MODEL, survey(), 2, 4)
    assert len(found.vulnerability) == 2 and found.ss < found.initial_ss
