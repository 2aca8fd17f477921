"""What a scenario imposes: fishing, movement, pulses and noise.

Random numbers are drawn run by run from a stream per year, so a run's draws depend on the seed
and its index only, and every scenario with that seed shares them.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from fishnb import checks
from fishnb.errors import InputError
from fishnb.flounder.params import Params

Fishing = str | float | Sequence[float] | np.ndarray
FISHING = ("H", "D", "L", "D2", "M")
MOVEMENTS = ("Mig", "Mix")
YEARS_TO_TARGET = {"D": 12, "D2": 6, "M": 1}
NOISE_STREAM, PULSE_STREAM, PARAMETER_STREAM, RESAMPLING_STREAM = range(4)


def fishing_mortality(fishing: Fishing, params: Params) -> np.ndarray:
    """F in each year, from a scenario's name, one number, or one number a year."""
    if isinstance(fishing, str):
        checks.choice("fishing scenario", fishing, FISHING)
        high, low = params.high_fishing, 0.0 if fishing == "M" else params.target_fishing
        if fishing in YEARS_TO_TARGET:
            cut = params.burn_in, params.burn_in + YEARS_TO_TARGET[fishing]
            return np.interp(np.arange(1, params.years + 1), cut, (high, low))
        fishing = high if fishing == "H" else low
    values = checks.array("fishing", fishing, "[0, inf)")
    if values.shape not in ((), (params.years,)):
        raise InputError(f"fishing needs one value or {params.years} (years), not {values.size}.")
    return np.full(params.years, values)


def with_movement(movement: str, params: Params) -> Params:
    """The parameters as they stand for "Mig"; every share a half for "Mix"."""
    if checks.choice("movement scenario", movement, MOVEMENTS) == "Mig":
        return params
    half = (0.5,) * 4
    return params.replace(nearshore_recruits=0.5, move_offshore=half, move_nearshore=half)


def pulse_multipliers(
    pulses: Mapping[int, float] | None, params: Params, runs: int, seed: int
) -> np.ndarray:
    """ψ over year and run; NaN in a year without a pulse."""
    sizes = np.full((params.years, runs), np.nan)
    if pulses is not None:
        if not isinstance(pulses, Mapping) or not pulses:
            raise InputError("pulses must map at least one year to its multiplier.")
        for year, size in pulses.items():
            index = checks.integer("A year in pulses", year, f"[1, {params.years}]") - 1
            sizes[index] = checks.number(f"pulses[{year}]", size, "[0, inf)")
        return sizes
    (first, last), (low, high) = params.pulse_window, params.pulse_size
    if last > params.years:
        raise InputError(f"pulse_window ends in year {last}, after the run's {params.years} years.")
    order, size = checks.generator(seed, PULSE_STREAM).random((runs, last - first + 1, 2)).T
    chosen, run = order.argsort(axis=0)[: params.pulse_count], np.arange(runs)
    sizes[first - 1 + chosen, run] = low + (high - low) * size[chosen, run]
    return sizes


def noise_streams(seed: int, years: int) -> list[np.random.Generator]:
    return [checks.generator(seed, NOISE_STREAM, year) for year in range(years)]


def deviates(stream: np.random.Generator, runs: int, prey: int) -> tuple[np.ndarray, np.ndarray]:
    """The next runs' standard normals: δ by run, and γ over season, region, prey and run."""
    drawn = stream.standard_normal((runs, 1 + 8 * prey)).T
    return drawn[0], np.ascontiguousarray(drawn[1:]).reshape(4, 2, prey, runs)
