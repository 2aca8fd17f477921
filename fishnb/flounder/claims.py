"""The value that belongs beside each of the paper's claims, with its Monte Carlo interval."""

import warnings
from collections.abc import Callable

import numpy as np
import xarray as xr

from fishnb import checks
from fishnb.claims import Estimate
from fishnb.flounder import drivers
from fishnb.flounder.experiments import FACTORIAL, GAINS, RECOVERIES

__all__ = ["recompute"]

RESAMPLES = 200
PAPER_RUNS = 1000
# Each takes the indices of a sample of runs.
Statistics = Callable[[np.ndarray], dict[str, float]]
_FEEDING = {"pulse_size", "prey_biomass", "attack_midpoint 3", "best_temperature"}
_RECRUITMENT = {"recruit_slope", "recruit_shape", "natural_mortality", "pulse_size"}
_RECRUITMENT |= {"prey_biomass", "efficiency_max", "efficiency_slope", "efficiency_midpoint"}
_RECRUITMENT |= {"best_temperature"}


def recompute(
    design: xr.Dataset, cohorts: xr.Dataset, varied: xr.Dataset, points: xr.Dataset, seed: int = 0
) -> dict[str, float | Estimate]:
    """Values by claim id, from the two sweeps, `experiments.cohorts` and `reference_points`."""
    values: dict[str, float | Estimate] = {"F1": float(points.f_msy), "F2": float(points.steepness)}
    rng = checks.generator(seed, drivers.RESAMPLING_STREAM)
    for statistics, result, paper_runs in (
        (_gains, design, PAPER_RUNS),
        (_rebuilding, design, PAPER_RUNS),
        (_feeding, cohorts, PAPER_RUNS),
        (_rankings, varied, None),
    ):
        # A stock that never rebuilds has no times; its claims then differ.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            values |= _estimates(statistics(result), result.sizes["run"], paper_runs, rng)
    return values


def _estimates(
    statistics: Statistics, runs: int, paper_runs: int | None, rng: np.random.Generator
) -> dict[str, Estimate]:
    """Bootstrap over runs. The allowance joins our error to that of the paper's own ensemble.

    Rankings, which have no `paper_runs`, get no allowance.
    """
    resampled = [statistics(rng.integers(runs, size=runs)) for _ in range(RESAMPLES)]
    estimates = {}
    for id_, value in statistics(np.arange(runs)).items():
        low, high = np.nanquantile([each[id_] for each in resampled], [0.025, 0.975])
        allowance = (high - low) / 2 * np.sqrt(1 + runs / paper_runs) if paper_runs else 0.0
        estimates[id_] = Estimate(value, low, high, allowance)
    return estimates


def _gains(design: xr.Dataset) -> Statistics:
    d = design.sel(fishing=FACTORIAL, movement=["Mig", "Mix"], prey=[1, 2, 3])
    order = ("fishing", "movement", "prey", ..., "run")
    weight = d.weight_gain.sel(spread=0).transpose(*order).values
    gains = d[list(GAINS)].to_dataarray().transpose("spread", "variable", *order).values

    def statistics(runs: np.ndarray) -> dict[str, float]:
        by_age = _quartiles(weight[..., runs])[1]
        lower, (middle, varied), upper = _quartiles(gains[..., runs])
        ssb, catch, recruits = middle
        w = by_age[0, 0]  # High F with migration: by prey and age.
        migration = ssb[:, 0] - ssb[:, 1]
        second = middle[..., 1:2] - middle[..., ::2]
        first = middle[..., 0] - middle[..., 2]
        return {
            "F4a": w[0, 0],
            "F4b": w[0, 1],
            "F5a": w[1].max(),
            "F5b": w[1].argmax(),
            "F6a": w[2].max(),
            "F6b": w[2].argmax(),
            "F7a": ssb.max(),
            "F7b": catch.max(),
            "F7c": recruits.max(),
            "F8a": migration.min(),
            "F8b": migration.max(),
            "F10a": recruits[0, 0, 0],
            "F10b": recruits[0, 0, 1],
            "F10c": recruits[0, 0, 2],
            "F11a": recruits[1:].max(),
            "F11b": (recruits[0] - recruits[1:]).min(),
            "F12": (by_age[:, 0] - by_age[:, 1]).max(),
            "F13": second.max(),
            "F14": second.min(),
            "F15a": first[:, 0].min(),
            "F15b": -first[:, 2].max(),
            "F16": np.ptp(by_age, axis=0).max(),
            "F24a": np.median((upper - lower)[1] / (upper - lower)[0]),
            "F24b": (varied - middle).mean(),
            "F27": (ssb - np.maximum(catch, recruits)).min(),
        }

    return statistics


def _quartiles(values: np.ndarray) -> np.ndarray:
    """Along the last axis. One sort is several times as fast as `np.quantile`."""
    ordered = np.sort(values, axis=-1)
    places = np.array([0.25, 0.5, 0.75]) * (values.shape[-1] - 1)
    below, above = np.floor(places).astype(int), np.ceil(places).astype(int)
    low, high = ordered[..., below], ordered[..., above]
    return np.moveaxis(low + (high - low) * (places - below), -1, 0)


def _rebuilding(design: xr.Dataset) -> Statistics:
    d = design.sel(spread=0, fishing=RECOVERIES, movement="Mig", prey=[1, 2, 3])
    times = d[["base_time", "pulse_time", "time_saved"]].to_dataarray()
    values = times.transpose("variable", "fishing", "prey", "run").values

    def statistics(runs: np.ndarray) -> dict[str, float]:
        base, pulsed, saved = values[..., runs]
        years, cut = np.nanmedian(base[:, 0], axis=-1), np.nanmedian(saved, axis=-1)
        chance = 100 * (base <= 14).mean(axis=-1)
        lift = 100 * (pulsed[0] <= 14).mean(axis=-1) - chance[0]
        within = np.arange(1, 11)[:, None, None]
        closed = 100 * ((pulsed[2] <= within).mean(axis=-1) - (base[2] <= within).mean(axis=-1))
        return {
            "F9a": years[2],
            "F9b": years[1],
            "F9c": years[0],
            "F17": chance[1, 0] - chance[0, 0],
            "F18a": lift.min(),
            "F18b": lift.max(),
            "F19": cut[:, ::2].max(),
            "F20a": cut[0, 1],
            "F20b": 100 * (saved[0, 1] > 0).mean(),
            "F21a": np.nanmin(saved),
            "F21b": np.nanmax(saved),
            "F22a": cut[2].max(),
            "F22b": closed.max(),
        }

    return statistics


def _feeding(cohorts: xr.Dataset) -> Statistics:
    level, peak = cohorts.feeding_level.transpose("run", ...).values, cohorts.peak_prey.values

    def statistics(runs: np.ndarray) -> dict[str, float]:
        mean = 100 * level[runs].mean(axis=0)
        return {"F3a": np.nanmin(mean), "F3b": np.nanmax(mean), "F23": peak[:, runs].mean()}

    return statistics


def _rankings(varied: xr.Dataset) -> Statistics:
    # Each parameter has values under its own process only.
    moved = [varied[name] - varied[f"standard_{name}"] for name in ("weight_gain", *GAINS)]
    values = np.array([each.sum("process").transpose("parameter", ..., "run") for each in moved])
    names = varied.parameter.values

    def statistics(runs: np.ndarray) -> dict[str, float]:
        largest = np.abs(values[..., runs].mean(axis=-1)).max(axis=(2, 3))

        def among_top(named: set[str], response: int) -> int:
            return len(named & set(names[np.argsort(-largest[response])[: len(named)]]))

        return {
            "F25a": among_top(_FEEDING, 1),
            "F25b": among_top(_FEEDING, 2),
            "F25c": among_top(_FEEDING, 0),
            "F25d": among_top(_RECRUITMENT, 3),
            "F26": 100 * (largest.max(axis=0) <= 3).mean(),
        }

    return statistics
