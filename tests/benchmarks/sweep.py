"""A sweep's cost per cell, and its driver's memory: `python -m tests.benchmarks.sweep`."""

import os
import tempfile
import time
from pathlib import Path

import psutil

from fishnb.sweep.driver import Runner
from tests.notebook_tools import write_notebook

os.environ["FISHNB_PROGRESS"] = "off"
WORK = """
import numpy as np, xarray as xr
from fishnb import results
results.save(xr.Dataset({"x": ("i", np.zeros(size))}), f"{out_dir}/result.nc")
"""


def seconds(folder, cells, *, share=True, size=1, jobs=1):
    parameters = 'n = 0\nsize = 1\nout_dir = "."'
    path = write_notebook(Path(folder, "cell.ipynb"), parameters, WORK, share_kernel=share)
    with tempfile.TemporaryDirectory(dir=folder) as out:
        start = time.perf_counter()
        with Runner(jobs) as runner:
            outcome = runner.run(path, {"n": range(cells)}, out, {"size": size})
        assert not outcome.failures()
        return time.perf_counter() - start


with tempfile.TemporaryDirectory() as folder:
    fresh = seconds(folder, 5, share=False) / 5
    shared = (seconds(folder, 42) - seconds(folder, 2)) / 40
    print(
        f"Per cell: {fresh:.2f} s on a fresh kernel / {shared:.3f} s shared = {fresh / shared:.0f}"
    )
    for cells in (60, 600):
        seconds(folder, cells, size=125_000, jobs=2)
        memory = psutil.Process().memory_info().rss / 1e6
        print(f"Driver after {cells} cells of 1 MB, before the join: {memory:.0f} MB")
