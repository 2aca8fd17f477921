"""The value that belongs beside each of the paper's claims, with its Monte Carlo interval."""

import math
import warnings

import numpy as np
import xarray as xr

from fishnb import checks
from fishnb.claims import Estimate
from fishnb.size_spectrum import analysis, appendix

__all__ = ["recompute"]

RESAMPLES = 400
PAPER_STOCKS = 77
_RESAMPLING_STREAM = (0, 1)  # Communities use streams of one index.
_PAPER_SLOPE_ERROR = 0.018
_SAMPLED = ("S4", "S6a")  # The paper's own figure is one draw of 77 stocks too.


def recompute(
    found: xr.Dataset, regulation: xr.Dataset, seed: int = 0
) -> dict[str, float | Estimate]:
    """Values by claim id, from `analysis.stocks` and `appendix.integral_mortality`.

    Intervals come from resampling the stocks, which the paper too takes as independent.
    """
    richness = np.unique(found.community, return_counts=True)[1]
    values: dict[str, float | Estimate] = {
        "S1a": 3 * richness.mean(),
        "S1b": richness.mean(),
        "S1c": richness.min(),
        **_regulation(regulation),
    }
    data, count = analysis.arrays(found), found.sizes["stock"]
    samples = checks.generator(seed, *_RESAMPLING_STREAM).integers(count, size=(RESAMPLES, count))
    # A small run may lack a size class; its claims then differ.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        resampled = [_stocks({name: x[some] for name, x in data.items()}) for some in samples]
        for id_, value in _stocks(data).items():
            low, high = np.nanquantile([each[id_] for each in resampled], [0.025, 0.975])
            half, allowance = (high - low) / 2, 0.0
            if id_ in _SAMPLED:
                allowance = half * math.sqrt(1 + count / PAPER_STOCKS)
            elif id_ == "S7a":
                allowance = math.hypot(half, 1.96 * _PAPER_SLOPE_ERROR)
            values[id_] = Estimate(value, low, high, allowance)
    return values


def _stocks(d: dict[str, np.ndarray]) -> dict[str, float]:
    found, gamma, h = analysis.statistics(d), d["gamma"], d["steepness"]
    small, large = d["asymptotic_mass"] < 1, d["asymptotic_mass"] > 1000
    beverton_holt = np.abs(gamma + 1) < 0.5
    at_minus_one, at_one = analysis.density(gamma, [-1, 1])
    abundant = np.argsort(-d["unfished_ssb"], kind="stable")[
        : math.ceil(len(h) * 28 / PAPER_STOCKS)
    ]
    return {
        "S2": found["γ mode"],
        "S3a": 100 * beverton_holt.mean(),
        "S3b": at_minus_one - 3 * at_one,
        "S3c": _shoulder(gamma),
        "S4": found["% Ricker-like"],
        "S5a": 0.25 + analysis.steepness_counts(h).argmax() / 10,
        "S5b": found["median h"],
        "S6a": found["r of h with log SSB₀"],
        "S6b": found["r of h with log SSB₀"],
        "S7a": found["slope of h on log M"],
        "S7b": np.abs(found["slope of h on log M"]) / found["its s.e."],
        "S8": (h[abundant] < 0.3).sum(),
        "S9a": found["% η₁ > 0"],
        "S9b": analysis.mode(d["eta1"], 0.1),
        "S10": np.median(d["scatter"][large]) / np.median(d["scatter"][small]),
        "S11": 100 * (beverton_holt[large].mean() - beverton_holt[small].mean()),
    }


def _shoulder(gamma: np.ndarray) -> float:
    """Positive if the density bulges near −1 and sags between there and 0."""
    step = 0.05
    bend = np.diff(analysis.density(gamma, step * np.arange(-26, 2)), 2) / step**2
    bulge = bend[:11].argmin()  # From −1.25 to −0.75.
    return min(-bend[bulge], bend[bulge:-5].max())


def _regulation(regulation: xr.Dataset) -> dict[str, float]:
    first, last = appendix.ends(regulation.integrand)
    fall = (first - last).sum("mass")
    through_growth = (first - last).sel(version="mortality_fixed")
    maturation = regulation.mass[(regulation.maturity < 0.5).sum()]
    late = through_growth.sel(mass=slice(maturation.item() / 10, None))
    return {
        "S12": float(-100 * (fall / first.sum("mass")).sel(version="total")),
        "S13a": float(100 * through_growth.sum() / fall.sel(version="natural")),
        "S13b": float(100 * fall.sel(version="growth_fixed") / fall.sel(version="natural")),
        "S13c": float(100 * late.sum() / through_growth.sum()),
    }
