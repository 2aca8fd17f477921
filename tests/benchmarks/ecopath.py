"""Ecopath speed. Run with `python -m tests.benchmarks.ecopath [PYTHON]`.

PYTHON is the interpreter of another environment that has pypath-ewe, the baseline.
"""

import dataclasses
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from fishnb import ecopath
from tests.benchmarks.timing import medians, report
from tests.ecopath.webs import random_web


def each(call, count):
    start = time.process_time()
    for _ in range(count):
        call()
    return (time.process_time() - start) / count


def beside_pypath(baseline, name, model, count):
    """Both balance the same files, already read, and take turns."""
    with tempfile.TemporaryDirectory() as folder:
        ecopath.save(model, folder, "rpath")
        model, rows = ecopath.read(folder), []
        renamed = (dataclasses.replace(model, name=str(i)) for i in range(8 * count))
        for _ in range(8):
            print(count, folder, file=baseline.stdin, flush=True)
            theirs, total = map(float, baseline.stdout.readline().split())
            fresh = [next(renamed) for _ in range(count)]
            calls = (
                lambda: ecopath.balance(model, warn=False),
                lambda: ecopath.balance(fresh.pop(), warn=False),  # noqa: B023
                lambda: ecopath.solve(model),
            )
            rows.append([theirs, *(each(call, count) for call in calls)])
    np.testing.assert_allclose(total, ecopath.solve(model).ee[model.living].sum(), rtol=1e-3)
    theirs, labelled, first, arrays = map(statistics.median, zip(*rows[1:], strict=True))
    report(f"{name}, pypath / balance", theirs, labelled, "goal: at least 5")
    report(f"{name}, pypath / a model's first balance", theirs, first, "no goal")
    report(f"{name}, pypath / solve", theirs, arrays, "no goal")


bay, large = ecopath.example(), random_web(0, groups=450, plain=True)
if len(sys.argv) > 1:
    script = Path(__file__).with_name("ecopath_pypath.py")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.argv[1], "-I", script], **pipes) as baseline:
        beside_pypath(baseline, "22 groups", random_web(0, groups=22, plain=True), 20)
        beside_pypath(baseline, "Chesapeake", bay, 20)
        beside_pypath(baseline, "450 groups", large, 1)

tried, kept, solved, big = medians(
    lambda: ecopath.ecoranger(bay, 10_000, redraw=False),
    lambda: ecopath.ecoranger(bay, 1000),
    lambda: [ecopath.solve(bay) for _ in range(100)],
    lambda: ecopath.balance(large),
    repeats=5,
)
rate = ecopath.ecoranger(bay, 1000).acceptance_rate.item()
report("10,000 single solves / 10,000 Ecoranger draws", 100 * solved, tried, "goal: about 1 s")
print(f"1,000 balanced Ecoranger draws, at {rate:.1%} acceptance: {kept * 1e3:.3g} ms")
print(f"A balance of 450 groups: {big * 1e3:.3g} ms (goal: well under 1 s)")
