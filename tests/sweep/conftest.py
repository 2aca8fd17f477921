"""A worker that logs each start, and that waits, from a = 3 up, while a file "hold" exists."""

from pathlib import Path

import pytest

from tests.notebook_tools import write_notebook

PARAMETERS = 'a = 1\nb = "x"\nscale = 1.0\npath = ""\nout_dir = "."'
WORK = """
import os, pathlib, time
import numpy as np, xarray as xr
from fishnb import results
assert "leftover" not in globals()
leftover = True
with open(os.environ["CONTROL"] + "/log", "a") as log:
    print(a, b, file=log)
while a >= 3 and pathlib.Path(os.environ["CONTROL"], "hold").exists():
    time.sleep(0.05)
if b == "bad":
    raise ValueError("no good")
if b == "crash":
    os._exit(1)
value = scale * a + (float(pathlib.Path(path).read_text()) if path else 0)
noise = np.random.default_rng(a).normal(size=2)
result = xr.Dataset({"value": value, "noise": ("run", noise), "text": b})
results.save(result, f"{out_dir}/result.nc")
"""


@pytest.fixture
def worker(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CONTROL", str(tmp_path))
    return write_notebook(tmp_path / "worker.ipynb", PARAMETERS, WORK)


def started():
    return Path("log").read_text().splitlines() if Path("log").exists() else []
