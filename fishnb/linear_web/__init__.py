"""A linear, donor-controlled food web at steady state, for any number of boxes."""

from fishnb.linear_web import plots
from fishnb.linear_web.model import effects, resample, solve
from fishnb.linear_web.web import Web, read

__all__ = ["Web", "effects", "plots", "read", "resample", "solve"]
