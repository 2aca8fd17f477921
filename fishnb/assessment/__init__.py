"""Single-stock assessments from catches and indices (Christensen et al. 2009, section 3.4)."""

from fishnb.assessment import plots
from fishnb.assessment.examples import example, example_life
from fishnb.assessment.model import predator_prey, schaefer, stock_reduction
from fishnb.assessment.params import LifeHistory
from fishnb.assessment.projection import project
from fishnb.assessment.reading import read
from fishnb.assessment.result import summary
from fishnb.assessment.stock import Stock

__all__ = [
    "LifeHistory",
    "Stock",
    "example",
    "example_life",
    "plots",
    "predator_prey",
    "project",
    "read",
    "schaefer",
    "stock_reduction",
    "summary",
]
