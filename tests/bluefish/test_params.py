"""Moving the model to another estuary, and what is refused."""

import numpy as np
import pandas as pd
import pytest

from fishnb import InputError
from fishnb.bluefish import Cohort, Params, Prey, rates, replicate, simulate

SMALL = Params().adjust("spring", fish=30).adjust("summer", fish=30)
DAYS = np.arange(100, 275)
SPRAT = {"name": "sprat", "arrival": [170, 200], "density": 1.5, "length": [20, 25]}


def test_adjust_shifts_and_scales_one_group_only():
    p = Params().adjust("anchovy", shift=-10, scale=0.5, growth=0.6).adjust("summer", shift=5)
    anchovy = p.group("anchovy")
    assert (anchovy.arrival[:2], anchovy.density[:2]) == ((170, 180), (0.4, 0.55))
    assert anchovy.growth == 0.6
    assert p.group("summer").arrival == (217, 222, 227)
    assert p.group("bass") == Params().group("bass")
    changes = {"anchovy": {"shift": -10, "scale": 0.5, "growth": 0.6}, "summer": {"shift": 5}}
    assert p == Params().replace(**changes)


def test_another_estuary():
    prey = [SPRAT | {"name": f"sprat {j}", "patchiness": pd.Series([0, 2, 9])} for j in range(7)]
    cohorts = [Cohort(name=n, arrival=180, density=0.004, length=55, fish=20) for n in "abc"]
    params = Params(prey=prey, cohorts=cohorts, temperature=22, first_day=150, last_day=250)
    assert simulate(params=params.replace(last_day=260)).temperature[-1] == 22
    r = simulate(params=params)
    assert dict(r.diet.sizes) == {"cohort": 3, "day": 101, "prey": 7}
    assert r.diet.mean(["cohort", "day"]).values == pytest.approx(1 / 7, abs=0.02)
    assert (r.length[:, -1] > 100).all()
    assert "3 catches" in params._repr_html_()


def test_every_form_of_temperature_gives_the_same_season():
    values = rates.temperature(Params(), DAYS)
    dates = pd.date_range("2023-04-10", "2023-10-01")
    forms = [values, list(values), dict(zip(DAYS, values, strict=True))]
    forms += [pd.Series(values, DAYS)[::-1], pd.Series(values, dates), pd.Series(values)]
    assert len({SMALL.replace(temperature=form) for form in forms}) == 1
    given, curve = simulate(params=SMALL.replace(temperature=values)), simulate(params=SMALL)
    np.testing.assert_allclose(given.final_weight, curve.final_weight)


def test_gaps_in_temperature_are_interpolated_and_cold_slows_growth():
    cold = simulate(params=SMALL.replace(temperature={160: 10, 200: np.nan, 280: 16}))
    assert cold.temperature.sel(day=200) == 12
    assert (cold.length[:, -1] < simulate(params=SMALL).length[:, -1] - 5).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mortalty": 0.1}, "Did you mean 'mortality'"),
        ({"anchovies": {"scale": 2}}, "Did you mean 'anchovy'"),
        ({"anchovy": 2}, "takes a dict"),
        ({"anchovy": {"groth": 2}}, "Did you mean 'growth'"),
        ({"anchovy": {"shift": 1.5}}, "anchovy: shift must be a whole number"),
        ({"anchovy": {"scale": -1}}, "anchovy: scale must be at least 0"),
        ({"anchovy": {"density": [1, 2]}}, "anchovy: density needs one value or 10"),
        ({"anchovy": {"arrival": []}}, "number of arrival days"),
        ({"anchovy": {"weight_scale": 4e-6}}, "length in cm"),
        ({"anchovy": {"patchiness": [0, 0]}}, "one above zero"),
        ({"anchovy": {"patchiness": [1, np.nan]}}, r"patchiness\[1\]"),
        ({"anchovy": {"patchiness": [1, -2]}}, "at least 0"),
        ({"anchovy": {"patchiness": "gamma"}}, "finite number"),
        ({"spring": {"shift": -80}}, "before first_day"),
        ({"spring": {"fish": 0}}, "spring: fish must be at least 1"),
        ({"feeding_rule": "litteral"}, "Did you mean 'literal'"),
        ({"temperature": [20] * 30}, "one value or 175"),
        ({"temperature": 72}, "°C"),
        ({"temperature": {180: 20, 274: 20}}, "present from day 169"),
        ({"temperature": pd.Series([20, 21, 22], [160, 160, 280])}, "repeats a day"),
        ({"prey": [SPRAT, SPRAT]}, "named 'sprat'"),
        ({"prey": [{"name": "sprat", "arrival": 170}]}, "sprat needs density"),
        ({"prey": [SPRAT | {"colour": 1}]}, "Unknown field of Prey"),
        ({"prey": Prey(**SPRAT)}, "list of Prey"),
        ({"cohorts": []}, "at least one cohort"),
        ({"last_day": 99}, "before first_day"),
        ({"ration_temperatures": [10, 30, 28, 32]}, "rising"),
    ],
)
def test_bad_parameters_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        Params().replace(**changes)


def test_bad_calls_are_named():
    for call, message in (
        (lambda: simulate(-1), "seed"),
        (lambda: simulate(params={"mortality": 0.1}), "bluefish.Params"),
        (lambda: replicate(0), "runs"),
    ):
        with pytest.raises(InputError, match=message):
            call()
