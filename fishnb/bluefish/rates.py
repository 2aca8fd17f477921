"""The rates that do not depend on the state of the box."""

import functools
from typing import Any

import numpy as np
from scipy import special

from fishnb.bluefish import kernel
from fishnb.bluefish.community import Prey
from fishnb.bluefish.params import Params


def temperature(params: Params, days: Any) -> np.ndarray:
    """°C on each day: equation 1, or the given series, which is missing beyond its ends."""
    if params.temperature is None:
        angle = 0.0172 * np.asarray(days)
        return 13.60 - 10.28 * np.cos(angle) - 6.20 * np.sin(angle)
    known, values = np.transpose(params.temperature)
    return np.interp(days, known, values, left=np.nan, right=np.nan)


def ration_factor(params: Params, celsius: Any) -> np.ndarray:
    """G(T), Thornton and Lessem's curve: a rising logistic times a falling one."""
    points, odds = params.ration_temperatures, special.logit(params.ration_levels)

    def logistic(i: int, j: int) -> np.ndarray:
        along = (celsius - points[i]) / (points[j] - points[i])
        return special.expit(odds[i] + along * (odds[j] - odds[i]))

    return logistic(0, 1) * logistic(3, 2)


def respiration_factor(params: Params, celsius: Any) -> np.ndarray:
    """F(T), Kitchell's curve: 1 at the best temperature and 0 from the highest."""
    span, log_q10 = params.max_temperature - params.best_temperature, np.log(params.respiration_q10)
    x = (span * log_q10 * (1 + np.sqrt(1 + 40 / ((span + 2) * log_q10)))) ** 2 / 400
    v = np.maximum(params.max_temperature - celsius, 0) / span
    return (v * np.exp(1 - v)) ** x


def search_volume(params: Params, prey_length: Any) -> np.ndarray:
    """V in m³ a day (Gerritsen and Strickler), for prey of a length in mm."""
    prey = params.prey_speed * np.asarray(prey_length) * 86_400
    bluefish = params.speed * params.feeding_hours * 3600
    slower, faster = np.minimum(prey, bluefish), np.maximum(prey, bluefish)
    area = 3.14 * params.reactive_distance * params.reactive_distance / 3
    return area * (slower * slower + 3 * faster * faster) / faster * 1e-9


def nominal_length(prey: Prey, days: np.ndarray) -> np.ndarray:
    """Mean length (mm) by day and subcohort, were none eaten; missing before arrival."""
    age = days[:, None] - np.array(prey.arrival)
    return np.where(age >= 0, np.array(prey.length) + prey.growth * age, np.nan)


def patch_table(prey: Prey) -> tuple[np.ndarray, int]:
    """What `kernel.multiplier` reads, and the number of catches in it (0 for quantiles)."""
    if isinstance(prey.patchiness, float):
        return _gamma_quantiles(prey.patchiness), 0
    catches = np.sort(prey.patchiness or (1.0,))
    return catches / catches.mean(), len(catches)


@functools.lru_cache(maxsize=64)
def _gamma_quantiles(shape: float) -> np.ndarray:
    octave, step = np.divmod(np.arange(kernel.OCTAVES * kernel.STEPS + 1), kernel.STEPS)
    tail = np.ldexp(1 + step / kernel.STEPS, octave - kernel.OCTAVES)
    return special.gammainccinv(shape, tail) / shape


def patch_quantile(prey: Prey, share: np.ndarray) -> np.ndarray:
    """The multiplier of the mean density that a `share` of samples do not exceed."""
    if isinstance(prey.patchiness, float):
        return special.gammaincinv(prey.patchiness, share) / prey.patchiness
    return np.quantile(patch_table(prey)[0], share, method="inverted_cdf")
