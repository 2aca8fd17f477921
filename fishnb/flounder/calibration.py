"""Fitting growth and feeding parameters to target curves (section 2.1.4)."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import least_squares

from fishnb import checks, results
from fishnb.errors import InputError, RunError
from fishnb.flounder import rates
from fishnb.flounder.params import SEASONS, Params
from fishnb.flounder.stock import Stock


def growth_and_diet(params: Params | None = None, feeding_level: float | None = None) -> xr.Dataset:
    """Noise-free nearshore `weight` (g) and `diet` by age and season, short of the plus group.

    With `feeding_level`, fish eat that share of their maximum whatever the prey.
    """
    params = params or Params()
    if feeding_level is not None:
        checks.number("feeding_level", feeding_level, "(0, 1)")
    weight, diet = _curves(params, feeding_level)
    data = {
        "weight": results.variable(("age", "season"), weight, "g", "weight at the season's end"),
        "diet": results.variable(("age", "season", "prey"), diet, "1", "share of the diet"),
    }
    prey = np.arange(1, diet.shape[2] + 1)
    coords = {"age": np.arange(len(weight)), "season": list(SEASONS), "prey": prey}
    return results.dataset(data, coords, feeding_level=feeding_level, params=params)


def _curves(params: Params, feeding_level: float | None) -> tuple[np.ndarray, np.ndarray]:
    stock = Stock(rates.by_run(params), 1)
    prey = stock.steady_prey()
    level, diet = stock.feeding(prey)
    if feeding_level is not None:
        odds = feeding_level / (1 - feeding_level) * (1 - level[:, :, 0]) / level[:, :, 0]
        stock.attack *= np.nan_to_num(odds)[:, :, None]
    stock.fish_at(np.zeros(1))
    weight = np.empty((len(params.selectivity) - 1, 4))

    def census(season: int) -> None:
        weight[:, season] = stock.weight[:-1, 0, 0]

    for _ in params.selectivity:
        stock.year(np.ones(1), prey, census)
    return weight, diet[:, :-1, 0, :, 0].swapaxes(0, 1)


def calibrate(
    weight: Any,
    diet: Any,
    params: Params | None = None,
    *,
    feeding_level: float = 0.4,
    joint: bool = False,
) -> Params:
    """Parameters that best give target curves, searched from `params`.

    weight  grams by age and season, shaped as `growth_and_diet` returns it; NaN where unknown
    diet    shares by age, season and prey, likewise

    As in the paper, the three conversion-efficiency parameters are first fitted to weight with
    feeding held at `feeding_level`, then each prey's attack scale and slope to weight and diet.
    Weight errors are relative, so that both count. `joint` then refits all of them together,
    which removes the error of assuming a feeding level. `reference_weight` is left as it is.
    """
    start = params or Params()
    level = checks.number("feeding_level", feeding_level, "(0, 1)")
    shapes = [each.shape for each in _curves(start, None)]
    weight = _target("weight", weight, shapes[0], "(0, inf)")
    diet = _target("diet", diet, shapes[1], "[0, 1]")
    checks.array("attack_scale", start.attack_scale, "(0, inf)")

    def misfit(trial: Params, fixed: float | None = None) -> np.ndarray:
        grown, eaten = _curves(trial, fixed)
        errors = [grown / weight - 1] if fixed else [grown / weight - 1, eaten - diet]
        known = [each[np.isfinite(each)] for each in errors]
        return np.concatenate([each / np.sqrt(max(each.size, 1)) for each in known])

    fitted = _fit(start, lambda trial: misfit(trial, level), growth=True, feeding=False)
    fitted = _fit(fitted, misfit, growth=False, feeding=True)
    return _fit(fitted, misfit, growth=True, feeding=True) if joint else fitted


def _target(name: str, given: Any, shape: tuple[int, ...], valid: str) -> np.ndarray:
    values = np.asarray(given, dtype=float)
    if values.shape != shape or np.isnan(values).all():
        raise InputError(f"{name} needs values in the shape {shape}; its shape is {values.shape}.")
    checks.array(name, np.nan_to_num(values, nan=1.0, posinf=np.inf), valid)
    return values


def _fit(
    start: Params, misfit: Callable[[Params], np.ndarray], *, growth: bool, feeding: bool
) -> Params:
    """Least squares over the chosen parameters, in units that make them all of order 1."""
    n = len(start.prey_ratio)
    efficiency = start.efficiency_max, start.efficiency_slope * 1e3, start.efficiency_midpoint / 1e3
    x = np.array([*efficiency, *np.log(start.attack_scale), *start.attack_slope])
    free = np.repeat([growth, feeding], [3, 2 * n])
    low, high = np.full(len(x), -np.inf), np.full(len(x), np.inf)
    low[0], high[0], high[3 : 3 + n] = 1e-6, 1.0, 100.0

    def trial(values: np.ndarray) -> Params:
        x[free] = values
        return start.replace(
            efficiency_max=x[0],
            efficiency_slope=x[1] / 1e3,
            efficiency_midpoint=x[2] * 1e3,
            attack_scale=np.exp(x[3 : 3 + n]),
            attack_slope=x[3 + n :],
        )

    bounds = low[free], high[free]
    found = least_squares(lambda v: misfit(trial(v)), x[free], bounds=bounds, gtol=1e-12)
    if not found.success:
        raise RunError(f"The calibration did not converge: {found.message}")
    return trial(found.x)
