"""Conservation laws, closed forms and the paper's printed values."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from fishnb import InputError, results
from fishnb.bluefish import Cohort, Params, Prey, rates, replicate, simulate

SMALL = Params().adjust("spring", fish=30).adjust("summer", fish=30)
ASSIMILATED = 0.85 * (1 - 0.10 - 0.17)


def with_prey(params, scale):
    return params.replace(**{prey.name: {"scale": scale} for prey in params.prey})


@pytest.fixture(scope="module")
def baseline():
    return simulate(0, individuals=True)


@pytest.mark.parametrize(
    ("day", "celsius", "g", "f"),
    [(169, 22.156, 0.9705, 0.8653), (214, 25.605, 0.9879, 0.9844), (274, 19.796, 0.9236, 0.7584)],
)
def test_temperature_and_its_effects(day, celsius, g, f):
    t = rates.temperature(Params(), day)
    assert t == pytest.approx(celsius, abs=5e-4)
    assert rates.ration_factor(Params(), t) == pytest.approx(g, abs=5e-5)
    assert rates.respiration_factor(Params(), t) == pytest.approx(f, abs=5e-5)


def test_search_volume_on_both_sides_of_equal_speed():
    assert rates.search_volume(Params(), [25, 60]) == pytest.approx([51.43, 88.75], abs=0.005)


@pytest.mark.parametrize("seed", [0, 1, 20060907])
def test_baseline_lengths_under_any_eight_seeds(seed):
    ends = replicate(8, seed)
    assert ends.length.mean("run").values == pytest.approx([248.3, 154.3], abs=8)
    assert (ends.length.std("run") > 0).all()


def test_the_baseline_holds_the_papers_animals(baseline):
    first = baseline.fish_length.notnull().idxmax("day")
    days, counts = np.unique(first, return_counts=True)
    assert days.tolist() == [169, 174, 179, 212, 217, 222]
    assert counts.tolist() == [90, 120, 90] * 2
    assert baseline.fish_worth.max("day").values == pytest.approx(50 / 300)
    assert baseline.worth.values == pytest.approx(50 / 300 * 0.977 ** (274 - first.values))
    assert sum(len(prey.arrival) for prey in Params().prey) == 39


@pytest.mark.parametrize("scale", [1, 0.1])
def test_prey_removed_is_prey_eaten_times_worth(scale):
    # With one size of prey, grams eaten can be turned back into numbers.
    prey = Prey(name="one", arrival=(170, 200), density=scale, length=20, length_cv=0, growth=0)
    r = simulate(params=SMALL.replace(prey=[prey]), individuals=True).sel(prey="one")
    eaten = (r.fish_eaten * r.fish_worth).sum("fish").values / (0.006892 * 2**3.252) / 5000
    np.testing.assert_allclose(r.prey_eaten, eaten, rtol=1e-9)
    arrivals = scale * np.isin(r.day, prey.arrival)
    left = 0.99 * (r.prey_density.values - eaten + r.prey_shortfall.values)
    np.testing.assert_allclose(r.prey_density[1:], left[:-1] + arrivals[1:], atol=1e-12)
    assert 0 <= r.prey_shortfall.sum() < 0.3 * eaten.sum()


def test_every_prey_balances_in_the_baseline(baseline):
    for prey in Params().prey:
        r = baseline.sel(prey=prey.name)
        arrivals = np.bincount(np.array(prey.arrival) - 100, prey.density, 175)
        left = 0.99 * (r.prey_density - r.prey_eaten + r.prey_shortfall).values
        np.testing.assert_allclose(r.prey_density[1:], left[:-1] + arrivals[1:], atol=1e-12)
        assert r.sizes_eaten.sum() == pytest.approx(float(r.prey_eaten.sum()))
        assert r.prey_shortfall.sum() < 0.01 * r.prey_eaten.sum()


def test_the_energy_budget_closes(baseline):
    r, calories = baseline, xr.DataArray([1500, 1416, 1752, 1590], dims="prey")
    gain = ASSIMILATED * (r.fish_eaten * calories / 1152).sum("prey")
    standard = 0.054 * 2.81 * r.dawn_weight**0.502
    standard = standard * rates.respiration_factor(Params(), r.temperature)
    expected = r.dawn_weight + gain - standard * (2 + 0.5 * r.feeding_fraction)
    np.testing.assert_allclose(r.fish_weight, np.maximum(expected, 0.001), rtol=1e-10)
    stayed = r.fish_weight.values[:, :-1] > 0
    assert (r.dawn_weight.values[:, 1:] == r.fish_weight.values[:, :-1])[stayed].all()


def test_length_never_falls_and_waits_for_weight_to_recover():
    r = simulate(params=SMALL.adjust("anchovy", scale=0.4), individuals=True)
    longer, heavier = r.fish_length.diff("day"), r.fish_weight.diff("day")
    assert (heavier < 0).sum() > 100
    assert longer.min() == 0
    expected = 1.483e-6 * r.fish_length[:, 1:] ** 3.35
    grew = (longer > 0).values
    np.testing.assert_allclose(r.fish_weight.values[:, 1:][grew], expected.values[grew])
    assert not (r.fish_weight[:, 1:] > expected * (1 + 1e-12)).any()


def test_cohort_means_are_weighted_by_worth(baseline):
    r = baseline.sel(day=slice(225, None))
    own = r.isel(fish=r.fish_cohort == "summer")
    total, summer = own.fish_worth.sum("fish"), r.sel(cohort="summer")
    food = (own.fish_eaten * own.fish_worth).sum("fish")
    np.testing.assert_allclose(
        summer.length, (own.fish_length * own.fish_worth).sum("fish") / total
    )
    np.testing.assert_allclose(summer.growth[1:], summer.length.diff("day"))
    np.testing.assert_allclose(summer.diet, food / food.sum("prey"))
    mass = (own.dawn_weight * own.fish_worth).sum("fish")
    np.testing.assert_allclose(summer.ration, food.sum("prey") / mass)
    assert baseline.length.sel(cohort="summer", day=211).isnull()


@pytest.mark.parametrize("params", [SMALL.replace(prey=[]), with_prey(SMALL, 0)])
def test_without_prey_fish_starve_at_their_first_length(params):
    r = simulate(params=params)
    assert (r.final_weight == 0.001).all()
    assert r.growth.max() < 1e-9
    assert r.ration.max() == 0


def test_one_fish():
    one = Cohort(name="alone", arrival=170, density=1 / 5000, length=60, fish=1)
    r = simulate(params=Params(cohorts=[one]))
    assert r.final_length.item() == pytest.approx(r.length[0, -1].item())
    assert 150 < r.final_length.item() < 350


@pytest.mark.parametrize("rule", ["top-up", "literal", "one-more"])
def test_a_hundred_times_the_prey(rule):
    few = SMALL.replace(spring={"fish": 6}, summer={"fish": 6}, feeding_rule=rule)
    r = simulate(params=with_prey(few, 100), individuals=True)
    assert ((r.final_length > 100) & (r.final_length < 400)).all()
    assert r.feeding_fraction.median() < 0.01


def test_thousands_of_tiny_prey_in_one_meal():
    fry = Prey(name="fry", arrival=100, density=3000, length=3, min_length=1, growth=0)
    large = Cohort(name="large", arrival=270, density=1 / 5000, length=300, fish=1)
    r = simulate(params=Params(prey=[fry], cohorts=[large]))
    assert r.prey_eaten.max() * 5000 > 10_000
    assert np.isfinite(r.final_weight).all()


def test_bluefish_that_eat_the_box_bare():
    r = simulate(params=SMALL.adjust("spring", scale=1e4))
    assert r.prey_density.min() == 0
    assert np.isfinite(r.final_weight).all()


def test_absurd_sizes_are_refused_before_the_run():
    with pytest.raises(InputError, match="per m³"):
        simulate(params=with_prey(Params(), 1e5))
    with pytest.raises(InputError, match="model fish; the limit"):
        simulate(params=Params().adjust("spring", fish=1_000_000))


def test_late_and_absent_cohorts_have_no_means():
    r = simulate(params=SMALL.adjust("summer", shift=100).adjust("spring", scale=0))
    assert r.length.isnull().all()
    assert r.final_length.isnull().sum() == 30
    assert r.prey_eaten.sum() == 0


def test_prey_from_before_the_season_have_grown_and_died():
    early = Prey(name="early", arrival=(60, 99, 100), density=(1, 2, 4), length=20, length_cv=0)
    r = simulate(params=SMALL.replace(prey=[early])).sel(prey="early", day=100)
    left = np.array([0.99**40, 2 * 0.99, 4])
    assert r.prey_density == pytest.approx(left.sum())
    assert r.prey_length == pytest.approx(np.average([42, 20.55, 20], weights=left))


def test_a_run_depends_on_its_seed_and_index_only():
    ends = replicate(3, 5, params=SMALL)
    third = simulate(5, params=SMALL, run=2)
    assert (ends.final_length[2] == third.final_length).all()
    assert (ends.length[2] == third.length[:, -1]).all()
    assert (simulate(6, params=SMALL, run=2).final_length != third.final_length).any()


def test_last_digits_of_the_maths_library_flip_no_draw(baseline):
    # Another processor's exp and pow may differ by a unit in the last place.
    nudge = 1 + 1e-15
    nudged = Params(ration_scale=0.686 * nudge, weight_exponent=3.35 * nudge)
    nudged = nudged.adjust("anchovy", patchiness=0.5 * nudge, weight_factor=0.49 * nudge)
    r = simulate(0, params=nudged)
    assert (r.final_weight != baseline.final_weight).any()
    assert (r.prey_eaten == baseline.prey_eaten).all()


def test_a_result_survives_netcdf_and_names_what_made_it(tmp_path):
    params = SMALL.replace(temperature={150: 18, 280: 24}, anchovy={"patchiness": [0, 0, 3, 9]})
    r = simulate(3, params=params, individuals=True)
    results.save(r, tmp_path / "r.nc")
    loaded = results.load(tmp_path / "r.nc")
    xr.testing.assert_identical(loaded, r)
    assert all({"units", "long_name"} <= set(each.attrs) for each in r.data_vars.values())
    assert Params(**results.parameters(loaded)["params"]) == params


@given(
    seed=st.integers(0, 2**70),
    species=st.integers(0, 6),
    density=st.floats(0, 5),
    length=st.floats(1, 150),
    patchiness=st.sampled_from([None, 0.001, 0.3, 1e4, (0, 0, 1)]),
    mortality=st.floats(0, 1),
    bins=st.integers(1, 30),
    rule=st.sampled_from(["top-up", "literal", "one-more"]),
)
def test_any_estuary_stays_sane(seed, species, density, length, patchiness, mortality, bins, rule):
    shared = {"density": density, "length": length, "patchiness": patchiness}
    prey = [
        Prey(name=f"p{j}", arrival=(160 + 9 * j, 230), mortality=mortality, **shared)
        for j in range(species)
    ]
    few = {"spring": {"fish": 3}, "summer": {"fish": 2}}
    params = Params(prey=prey, bins=bins, feeding_rule=rule).replace(**few)
    r = simulate(seed, params=params, individuals=True)
    assert np.isfinite(r.final_length).all()
    assert (r.final_weight >= 0.001).all()
    assert r.fish_length.diff("day").min() >= 0
    assert 0 <= r.feeding_fraction.min() <= r.feeding_fraction.max() <= 1
    assert (r.prey_density >= 0).all()
    assert (r.prey_eaten - r.prey_shortfall <= r.prey_density + 1e-12).all()
