"""The kernel's samplers against closed forms, and its seasons against plain numpy."""

import numpy as np
import pytest
from scipy import stats

from fishnb.bluefish import Cohort, Params, Prey, kernel, rates, simulate
from fishnb.bluefish.experiments import READINGS
from tests.bluefish.plain import season as plain_season

FISH = 20_000
WEIGHT = 1.483e-6 * 100**3.35


def one_day(*prey, **changes):
    """What identical fish of 100 mm, too rare to deplete anything, eat in a day."""
    cohort = Cohort(name="fish", arrival=200, density=1e-15, length=100, length_sd=0, fish=FISH)
    params = Params(prey=prey, cohorts=[cohort], first_day=200, last_day=200, **changes)
    return simulate(params=params, individuals=True).isel(day=0)


def most():
    return 0.686 * WEIGHT**0.445 * rates.ration_factor(Params(), rates.temperature(Params(), 200))


def uniform(name, encounters, grams, **fields):
    """Prey of 30 mm and one weight, evenly spread and always caught unless `fields` say not."""
    usual = {"patchiness": None, "capture_intercept": 1, "capture_slope": 0, "arrival": 200}
    density = encounters / rates.search_volume(Params(), 30)
    body = {"weight_scale": 0.03, "weight_exponent": 3, "weight_factor": grams / 0.81}
    return Prey(name=name, density=density, length=30, length_cv=0, **body, **usual | fields)


def counts(encounters, **fields):
    r = one_day(uniform("a", encounters, 0.01, **fields), ration_scale=100)
    return np.rint(r.fish_eaten.values[:, 0] / 0.01)


def test_the_generator_is_splitmix64():
    # The first output of the reference implementation for the seed 1234567.
    _, high, low = kernel._next(np.uint64(1234567))
    assert (high << 32) + low == 6457827717110365317


@pytest.mark.parametrize("shape", [0.001, 0.01, 0.5, 3.0, 1e4])
def test_tabled_patchiness_is_the_gamma_distribution(shape):
    table, _ = rates.patch_table(uniform("a", 1, 1, patchiness=shape))
    tail = np.ldexp(1 + np.arange(kernel.STEPS) / kernel.STEPS, np.arange(-33, 0)[:, None])
    assert np.trapezoid(table, np.append(tail, 1)) == pytest.approx(
        1, abs=1e-3 if shape > 1 else 1e-4
    )
    draws = np.unique(np.geomspace(1, 2**32 - 1, 300).astype(np.uint64))
    found = np.array([kernel.multiplier(table, np.uint64(0), np.uint64(0), d) for d in draws])
    exact = stats.gamma(shape, scale=1 / shape)
    seen = found > 1e-6
    assert exact.sf(found[seen]) == pytest.approx((draws[seen] + 0.5) / 2**32, rel=2e-3)


def test_encounters_are_rounded_at_random():
    met = counts(2.3)
    assert set(met) == {2, 3}
    assert stats.binomtest(int((met == 3).sum()), FISH, 0.3).pvalue > 0.001


def test_patchy_encounters_follow_the_gamma():
    met = counts(200, patchiness=0.5)
    edges = np.array([0, 1, 5, 20, 50, 100, 200, 400, 800, 1600, np.inf])
    # Random rounding averages the distribution function over one encounter.
    below = stats.gamma(0.5, scale=400).cdf(edges[:, None] - np.linspace(0.0005, 0.9995, 1000))
    expected = FISH * np.diff(below.mean(axis=1))
    assert stats.chisquare(np.histogram(met, edges)[0], expected).pvalue > 0.001


def test_survey_catches_are_resampled_over_their_mean():
    values, seen = np.unique(counts(10, patchiness=[0, 30, 0, 10, 0]), return_counts=True)
    assert values.tolist() == [0, 12, 13, 37, 38]
    assert stats.chisquare(seen, FISH * np.array([0.6, 0.1, 0.1, 0.1, 0.1])).pvalue > 0.001


def test_each_subcohort_draws_its_own_patch():
    assert set(counts(5, patchiness=[0, 1], arrival=(200, 200))) == {0, 10, 20}


def test_capture_falls_with_relative_length():
    caught = counts(40, capture_intercept=0.70, capture_slope=1.34)
    chance = 0.70 - 1.34 * 0.3
    assert stats.binomtest(int(caught.sum()), 40 * FISH, chance).pvalue > 0.001
    assert caught.var() == pytest.approx(40 * chance * (1 - chance), rel=0.05)
    assert counts(40, capture_slope=3.4).max() == 0
    assert counts(40, size_limit=0.29).max() == 0
    assert counts(40, size_limit=0.31).min() == 40


@pytest.mark.parametrize(
    ("size", "top_up", "literal", "one_more"),
    [(0.11, 9, 8, 8), (0.3, 3, 4, 4), (0.4, 2, 3, 3), (0.6, 2, 2, 3), (0.8, 1, 2, 2), (3, 1, 1, 2)],
)
def test_the_feeding_rules(size, top_up, literal, one_more):
    """`size` is one prey over the largest ration; the rest are the prey eaten out of 20."""
    for rule, eaten in {"top-up": top_up, "literal": literal, "one-more": one_more}.items():
        r = one_day(uniform("a", 20, size * most()), feeding_rule=rule)
        np.testing.assert_allclose(r.fish_eaten / (size * most()), eaten)
        np.testing.assert_allclose(r.feeding_fraction, eaten / 20)


def test_species_come_in_random_order_whatever_their_subcohorts():
    many = uniform("many", 50, 0.1, arrival=(200,) * 6)
    r = one_day(many, uniform("b", 50, 0.1), uniform("c", 50, 0.1))
    assert ((r.fish_eaten > 0).sum("prey") == 1).all()
    assert stats.chisquare((r.fish_eaten > 0).sum("fish")).pvalue > 0.001


def test_bins_are_picked_by_their_present_densities():
    rng = np.random.default_rng(0)
    bins, draws = np.zeros(40, kernel.BIN), np.zeros((1, 40), kernel.DRAW)
    bins["density"] = rng.exponential(size=40) * (rng.random(40) < 0.8)
    kernel._tabulate(np.zeros(1, kernel.SUBCOHORT)[0], bins, draws[0])
    draws["left"] *= rng.uniform(0.3, 1, 40)
    present, seen, state = bins["density"] * draws["left"][0], np.zeros(40), 0
    for _ in range(100_000):
        state, b, met, _ = kernel._encounter(draws, 0, np.uint64(state), 1.0, 0.0, np.inf)
        seen[b] += met
    assert seen[present == 0].sum() == 0
    expected = seen.sum() * present / present.sum()
    assert stats.chisquare(seen[present > 0], expected[present > 0]).pvalue > 0.001


def compiled_season(params, seed):
    r = simulate(seed, params=params, individuals=True)
    members = [r.isel(fish=r.fish_cohort.values == name) for name in r.cohort.values]
    eaten = r.consumption.values.sum(axis=1)
    return {
        "length": r.length.values[:, -1],
        "weight": r.weight.values[:, -1],
        "spread": [each.final_length.values.std() for each in members],
        "diet": eaten / eaten.sum(axis=1, keepdims=True),
        "fraction": [np.nanmean(each.feeding_fraction.values) for each in members],
        "prey": r.prey_density.values[:, -1],
    }


@pytest.mark.parametrize(
    ("reading", "crowding"),
    [("default", 1), ("default", 1.5), ("literal, refitted", 1), ("size limit", 1)],
)
def test_seasons_agree_with_plain_numpy(reading, crowding):
    params = Params(last_day=240).replace(**READINGS[reading])
    params = params.adjust("spring", fish=20, scale=crowding).adjust("summer", fish=20)
    ours = [compiled_season(params, seed) for seed in range(40)]
    plain = [plain_season(params, seed) for seed in range(16)]
    for name in plain[0]:
        a, b = (np.array([np.ravel(run[name]) for run in runs]) for runs in (ours, plain))
        error = np.sqrt(a.var(axis=0, ddof=1) / len(a) + b.var(axis=0, ddof=1) / len(b))
        # Four standard errors, since about 80 means are compared in all.
        assert (abs(a.mean(axis=0) - b.mean(axis=0)) <= 4 * error).all(), name
