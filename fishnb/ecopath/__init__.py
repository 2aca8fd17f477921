"""Ecopath: open, check, balance and analyse a mass-balance model of a food web."""

from fishnb.ecopath.balancing import BalanceWarning, balance
from fishnb.ecopath.editing import build
from fishnb.ecopath.flows import Flows, solve
from fishnb.ecopath.model import Model
from fishnb.ecopath.scenario import Forcing, Scenario, Series
from fishnb.ecopath.stanzas import Stanzas
from fishnb.ecopath.storage import example, read, save, template

__all__ = [
    "BalanceWarning",
    "Flows",
    "Forcing",
    "Model",
    "Scenario",
    "Series",
    "Stanzas",
    "balance",
    "build",
    "example",
    "read",
    "save",
    "solve",
    "template",
]
