"""Ecosim's speed beside pypath-ewe, which runs in a process and an environment of its own.

Run with `python -m tests.benchmarks.ecosim PYTHON`, where PYTHON has pypath-ewe 0.3.0.
"""

import os
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

from fishnb import ecopath, ecosim
from tests.benchmarks.timing import medians, report

REFERENCE = Path(os.environ.get("FISHNB_REFERENCE", Path(__file__).parents[3] / "shared/reference"))
RECO = REFERENCE / "rpath/reco/rpath_layout"
# Its default solver, with the first fleet's effort doubled. Reading and balancing are not timed.
PYPATH = """
import sys, time, warnings, pypath
warnings.simplefilter("ignore")
names = "model", "diet", None, "stanza_groups", "stanzas"
params = pypath.read_rpath_params(*(name and f"{sys.argv[1]}/{name}.csv" for name in names))
scenario = pypath.rsim_scenario(pypath.rpath(params), params, range(1, 101))
scenario.fishing.ForcedEffort[:, 1] = 2
start = time.process_time()
pypath.rsim_run(scenario)
print(time.process_time() - start)
"""


def peak_megabytes(call):
    tracemalloc.start()
    result = call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"peak {peak / 1e6:.1f} MB for {result.nbytes / 1e6:.1f} MB kept"


def main(python=None):
    reco, bay = ecopath.read(RECO), ecopath.example()
    ours, as_rpath, chesapeake = medians(
        lambda: ecosim.simulate(reco, 100, {"Trawlers": 2}),
        lambda: ecosim.simulate(reco, 100, {"Trawlers": 2}, conventions="rpath"),
        lambda: ecosim.simulate(bay, 100, {"Menhadener": 2}),
        repeats=31,
    )
    if python:
        theirs = float(subprocess.check_output([python, "-I", "-c", PYPATH, RECO]).split()[-1])
        report("REco, 100 years: pypath-ewe / fishnb", theirs, ours, "at least 700")
        report("The same with Rpath's conventions", theirs, as_rpath, "at least 700")
    report("100 years: Chesapeake / REco", chesapeake, ours, "at most 2")

    def draws(count, **options):
        return ecosim.monte_carlo(bay, count, years=53, effort={"Menhadener": 2}, **options)

    wall, cpu = time.perf_counter(), time.process_time()
    draws(500, jobs=2)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"500 Chesapeake draws: {wall:.1f} s on two threads (under 10), {cpu:.1f} s of CPU")
    for count in (250, 500):
        print(f"{count} runs, yearly:", peak_megabytes(lambda n=count: draws(n, every=12)))


if __name__ == "__main__":
    main(*sys.argv[1:])
