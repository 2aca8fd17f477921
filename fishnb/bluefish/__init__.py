"""Young bluefish and their prey in an estuary (Scharf, Buckel, Rose, Juanes and Cowan 2006)."""

from importlib import import_module
from typing import Any

from fishnb.bluefish import calibration, claims, experiments, summaries
from fishnb.bluefish.calibration import calibrate
from fishnb.bluefish.community import Cohort, Prey
from fishnb.bluefish.model import replicate, simulate
from fishnb.bluefish.params import Params

__all__ = [
    "Cohort",
    "Params",
    "Prey",
    "calibrate",
    "calibration",
    "claims",
    "experiments",
    "plots",
    "replicate",
    "simulate",
    "summaries",
]


def __getattr__(name: str) -> Any:
    if name == "plots":  # Loaded when first used, which spares sweep cells matplotlib.
        return import_module("fishnb.bluefish.plots")
    raise AttributeError(f"module 'fishnb.bluefish' has no attribute {name!r}")
