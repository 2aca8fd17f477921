"""Young bluefish and their prey in an estuary (Scharf, Buckel, Rose, Juanes and Cowan 2006)."""

from fishnb.bluefish import calibration, claims, experiments, plots, summaries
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
