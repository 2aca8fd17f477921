"""Stock-recruit curves for anyone's data, by quantile regression or likelihood."""

from fishnb.recruitment import plots
from fishnb.recruitment.curves import deriso_schnute, from_steepness
from fishnb.recruitment.fitting import Fit, FitWarning, fit
from fishnb.recruitment.inference import bootstrap, compare, fit_all, fit_each
from fishnb.recruitment.reading import example, read
from fishnb.recruitment.series import stocks
from fishnb.recruitment.statistics import adaptive_density, variance_trend, wilson

__all__ = [
    "Fit",
    "FitWarning",
    "adaptive_density",
    "bootstrap",
    "compare",
    "deriso_schnute",
    "example",
    "fit",
    "fit_all",
    "fit_each",
    "from_steepness",
    "plots",
    "read",
    "stocks",
    "variance_trend",
    "wilson",
]
