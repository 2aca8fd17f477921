"""Flounder speed. Run with `python -m tests.benchmarks.flounder`."""

import numpy as np

from fishnb import flounder
from fishnb.flounder import rates
from fishnb.flounder.stock import Stock
from tests.benchmarks.timing import medians, report
from tests.flounder import oracle

p, runs = flounder.Params(), 1000
noise = oracle.draws(runs, 0)
delta, prey = np.array([year[0] for year in noise]), oracle.prey_biomass(noise, p)
fishing = np.full(p.years, 1.5)


def compiled():
    """The same work and outputs as the oracle, from the same prepared noise."""
    stock, kept = Stock(rates.by_run(p), runs), []
    stock.fish_at(fishing[0])
    ssb = stock.ssb()
    for year in range(p.years):
        recruits = rates.recruits(stock.p, ssb) * np.exp(p.recruit_sd * delta[year])
        catch = stock.year(recruits, prey[year])
        ssb = stock.ssb()
        kept.append((ssb, catch, recruits, stock.weight[:, 0].copy()))
    return kept


def floor(rng=np.random.default_rng(0), cells=np.linspace(0.5, 4, 16 * runs)):  # noqa: B008
    """Drawing the noise, and one exponential per age, region, season, year and run."""
    for _ in range(p.years):
        rng.standard_normal(25 * runs)
        for _ in range(4):
            np.exp(cells)


np.testing.assert_allclose(compiled()[-1][0], oracle.run(p, fishing, delta, prey)["ssb"][-1])
plain, kernel, public, least, tenfold = medians(
    lambda: oracle.run(p, fishing, delta, prey),
    compiled,
    lambda: flounder.simulate(1, runs=runs),
    floor,
    lambda: flounder.simulate(1, runs=10 * runs),
    repeats=31,
)
report("numpy / kernel, 1000 runs", plain, kernel, "at least 2")
report("public call / noise and exponentials", public, least, "at most 2")
report("10,000 / 1000 runs", tenfold, public, "at most 13")
