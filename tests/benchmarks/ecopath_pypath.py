"""The baseline for ecopath.py. For each folder named on standard input, it prints the CPU seconds
of one balance by pypath-ewe and the sum of the living groups' EE. It runs in pypath's environment.
"""

import sys
import time
import warnings
from pathlib import Path

from pypath.core.ecopath import rpath
from pypath.core.params import read_rpath_params

warnings.simplefilter("ignore")
for line in sys.stdin:
    count, name = line.rstrip("\n").split(" ", 1)
    params = read_rpath_params(Path(name) / "model.csv", Path(name) / "diet.csv")
    balanced = rpath(params)
    start = time.process_time()
    for _ in range(int(count)):
        rpath(params)
    seconds = (time.process_time() - start) / int(count)
    print(seconds, sum(balanced.EE[: balanced.NUM_LIVING]), flush=True)
