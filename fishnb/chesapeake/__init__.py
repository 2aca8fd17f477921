"""The Chesapeake Bay Fisheries Ecosystem Model (Christensen et al. 2009)."""

from fishnb.chesapeake import claims, experiments, history, plots, policies
from fishnb.chesapeake.params import Params
from fishnb.chesapeake.web import model

__all__ = ["Params", "claims", "experiments", "history", "model", "plots", "policies"]
