"""The size grids, and what depends on size alone. Rates are per unit of body mass, per year."""

import math

import numpy as np
from scipy.special import expit, log_ndtr

from fishnb import checks
from fishnb.errors import InputError
from fishnb.size_spectrum.params import Params


def bin_count(p: Params, asymptotic_mass: np.ndarray) -> np.ndarray:
    """The bins that each species can reach: the last is the first at or above its asymptote."""
    steps = np.log(asymptotic_mass / p.egg_mass) / math.log(p.bin_ratio)
    return np.ceil(steps - 1e-9).astype(int) + 1


def log_mass(p: Params, bins: int) -> np.ndarray:
    return math.log(p.egg_mass) + math.log(p.bin_ratio) * np.arange(bins)


def _cell_width(p: Params) -> float:
    return math.log(p.largest_resource / p.smallest_resource) / p.resource_cells


def log_resource_mass(p: Params) -> np.ndarray:
    return math.log(p.smallest_resource) + (np.arange(p.resource_cells) + 0.5) * _cell_width(p)


def capacity(p: Params) -> np.ndarray:
    """The biomass of each cell of an untouched resource, whose slope λ is 2 + q − n."""
    exponent = p.intake_exponent - p.search_exponent
    return p.resource_level * np.exp(exponent * log_resource_mass(p)) * _cell_width(p)


def metabolic(p: Params, log_masses: np.ndarray) -> np.ndarray:
    """m^(n−1), which scales intake, respiration, regrowth and background mortality."""
    return np.exp((p.intake_exponent - 1) * log_masses)


def preference(p: Params, log_ratio: np.ndarray) -> np.ndarray:
    """The prey-size window at ln(predator mass / prey mass)."""
    y, width, rate = log_ratio - math.log(p.preferred_ratio), p.window_width, p.tail_rate
    if callable(p.window):
        values = checks.array("The window's result", p.window(y), "[0, 1e6]")
        if values.shape != y.shape:
            raise InputError("The window must return one preference for each y it is given.")
        return values
    if p.window == "lognormal":
        return np.exp(-(y**2) / (2 * width**2))
    log_shape = (rate * width) ** 2 / 2 - rate * y + log_ndtr(y / width - rate * width)
    return rate * width * math.sqrt(2 * math.pi) * np.exp(log_shape)


def search_scale(p: Params) -> float:
    """γ, such that a hatchling on an untouched resource feeds at level f₀."""
    window = preference(p, math.log(p.egg_mass) - log_resource_mass(p))
    food = math.fsum(window * capacity(p))
    if food < 1e-6 * p.resource_level:
        raise InputError(
            "Hatchlings have nothing to eat: their prey-size window misses the resource. "
            "Check egg_mass, preferred_ratio, smallest_resource and largest_resource."
        )
    intake = p.max_intake * p.egg_mass ** (p.intake_exponent - p.search_exponent)
    return p.initial_feeding * intake / ((1 - p.initial_feeding) * food)


def _log_relative_mass(p: Params, asymptotic_mass: np.ndarray) -> np.ndarray:
    bins = int(bin_count(p, asymptotic_mass).max())
    return log_mass(p, bins) - np.array([[math.log(mass)] for mass in asymptotic_mass])


def maturity(p: Params, asymptotic_mass: np.ndarray) -> np.ndarray:
    """The ogive Ω of equation 1, by species and bin."""
    relative = _log_relative_mass(p, asymptotic_mass) - math.log(p.maturation_ratio)
    return expit(p.ogive_steepness * relative)


def allocation(p: Params, asymptotic_mass: np.ndarray) -> np.ndarray:
    """ψ, the share of surplus energy that goes to reproduction, by species and bin."""
    relative = _log_relative_mass(p, asymptotic_mass)
    share = maturity(p, asymptotic_mass) * np.exp((1 - p.intake_exponent) * relative)
    return np.where(growing(p, asymptotic_mass), share, 1.0)


def growing(p: Params, asymptotic_mass: np.ndarray) -> np.ndarray:
    """Whether a bin lies below the asymptotic mass, by species and bin."""
    counts = bin_count(p, asymptotic_mass)
    return np.arange(counts.max()) < counts[:, None] - 1


def background(p: Params, asymptotic_mass: np.ndarray) -> np.ndarray:
    """μ_b, by species."""
    maturation = (p.maturation_ratio * asymptotic_mass).tolist()
    return p.background_mortality * np.array([m ** (p.intake_exponent - 1) for m in maturation])


def initial_biomass(p: Params, asymptotic_mass: np.ndarray) -> np.ndarray:
    """Each species' share of a community spectrum of 40 species over six decades of size."""
    shape = np.exp(0.6 * _log_relative_mass(p, asymptotic_mass)) * growing(p, asymptotic_mass)
    slope = p.intake_exponent - p.search_exponent
    total = p.resource_level * math.log(1e6) / 40 * asymptotic_mass**slope
    return shape * (total / shape.sum(axis=1))[:, None]
