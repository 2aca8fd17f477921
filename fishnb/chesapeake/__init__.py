"""The Chesapeake Bay Fisheries Ecosystem Model (Christensen et al. 2009)."""

from fishnb.chesapeake.web import model

__all__ = ["model"]
