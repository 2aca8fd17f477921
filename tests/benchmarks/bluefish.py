"""A bluefish season against plain numpy, and its growth with the number of fish.

python -m tests.benchmarks.bluefish
"""

import numpy as np

from fishnb import bluefish
from tests.benchmarks.timing import medians, report
from tests.bluefish.plain import season as plain_season


def main():
    params, plain_runs = bluefish.Params(), []
    plain, compiled = medians(
        lambda: plain_runs.append(plain_season(params, len(plain_runs))["length"]),
        bluefish.simulate,
        repeats=5,
    )
    report("plain numpy / simulate, one season", plain, compiled, "goal: at least 15")
    ours = bluefish.replicate(32).length.values
    for name, lengths in (("plain numpy", np.array(plain_runs)), ("simulate", ours)):
        errors = lengths.std(axis=0, ddof=1) / np.sqrt(len(lengths))
        means = [f"{m:.1f} ± {e:.1f}" for m, e in zip(lengths.mean(axis=0), errors, strict=True)]
        print(f"{name}, final lengths ± standard error: {', '.join(means)} mm")

    sizes = [bluefish.experiments.setting(fish=fish) for fish in (300, 1200, 4800)]
    small, medium, large = medians(
        *(lambda p=p: bluefish.simulate(params=p) for p in sizes), repeats=3
    )
    report("2,400 fish / 600 fish", medium, small, "linear: 4")
    report("9,600 fish / 2,400 fish", large, medium, "linear: 4")


if __name__ == "__main__":
    main()
