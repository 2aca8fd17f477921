"""Run a parameterised notebook over a full factorial with papermill, and join the results."""

from fishnb.sweep.driver import SweepError, run

__all__ = ["SweepError", "run"]
