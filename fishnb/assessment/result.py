"""A fit as a labelled Dataset, with what a reader should be told about it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fishnb import results
from fishnb.assessment import kernel, search
from fishnb.assessment.stock import Stock
from fishnb.errors import InputError
from fishnb.results import variable

BOUNDS = ["low", "high"]
# A profile interval wider than this factor says next to nothing.
WIDEST = 100
# Units and long names. {} is the unit of catch.
LABELS = {
    "capacity": ("{}", "carrying capacity K"),
    "r": ("1/yr", "intrinsic rate of increase r"),
    "depletion": ("1", "first year over unfished"),
    "consumption": ("{} per predator and yr", "greatest consumption c"),
    "half_saturation": ("{}", "half-saturation biomass A"),
    "unfished_biomass": ("{}", "unfished biomass"),
    "compensation": ("1", "recruitment compensation κ"),
    "length_selected": ("cm", "length at half selection"),
    "selectivity_slope": ("1/cm", "slope of selectivity"),
    "steepness": ("1", "steepness"),
    "unfished_recruits": ("{} per kg", "unfished recruits R₀"),
    "msy": ("{}", "maximum sustainable yield"),
    "f_msy": ("1/yr", "F at MSY"),
    "b_msy": ("{}", "biomass at MSY"),
    "biomass": ("{}", "biomass"),
    "spawning_biomass": ("{}", "spawning biomass"),
    "vulnerable_biomass": ("{}", "vulnerable biomass"),
    "recruits": ("{} per kg", "recruits"),
    "fishing_mortality": ("1/yr", "fishing mortality F"),
    "predation_mortality": ("1/yr", "predation mortality M"),
    "total_mortality": ("1/yr", "fishing and predation mortality Z"),
    "removed": ("{}", "catch that the model removes"),
    "b_over_bmsy": ("1", "biomass over that at MSY"),
    "f_over_fmsy": ("1", "F over that at MSY"),
}


def outcomes(thetas: np.ndarray, d: kernel.Data) -> tuple[np.ndarray, np.ndarray]:
    """For each theta, its trajectory and its reference points."""
    paths = [kernel.trajectory(theta, d)[0] for theta in thetas]
    return np.array(paths), np.array([kernel.reference_points(theta, d) for theta in thetas])


def series(method: str, paths: np.ndarray, points: np.ndarray) -> dict[str, np.ndarray]:
    """Each method's yearly results, by theta and year."""
    rows = {"biomass": kernel.BIOMASS, "fishing_mortality": kernel.FISHING}
    rows["removed"] = kernel.REMOVED
    if method == "stock_reduction":
        rows |= {"spawning_biomass": kernel.SPAWNING, "vulnerable_biomass": kernel.VULNERABLE}
        rows["recruits"] = kernel.RECRUITS
    found = {name: paths[:, row] for name, row in rows.items()}
    if method == "predator_prey":
        found["predation_mortality"] = paths[:, kernel.PREDATION]
        found["total_mortality"] = paths[:, kernel.PREDATION] + paths[:, kernel.FISHING]
    found["b_over_bmsy"] = paths[:, kernel.SPAWNING] / points[:, 2:]
    found["f_over_fmsy"] = paths[:, kernel.FISHING] / points[:, 1:2]
    return found


def with_intervals(
    found: Mapping[str, np.ndarray], method: str, units: str, level: float
) -> dict[str, xr.Variable]:
    """Each quantity from its first row, and `<name>_interval` from the other rows."""
    variables = {}
    for name, values in found.items():
        unit, label = LABELS[name]
        if method == "stock_reduction" and name in ("b_msy", "b_over_bmsy"):
            label = f"spawning {label}"
        unit, dims = unit.format(units), ("year",)[: values.ndim - 1]
        ends = np.full((2, *values.shape[1:]), np.nan)
        if len(values) > 2:
            # These positions leave the stated share outside on average, however few the draws.
            tails = [(1 - level) / 2, (1 + level) / 2]
            ends = np.quantile(values[1:], tails, axis=0, method="weibull")
        variables[name] = variable(dims, values[0], unit, label)
        about = f"{100 * level:g}% bootstrap interval of {label}"
        variables[f"{name}_interval"] = variable(("bound", *dims), ends, unit, about)
    return variables


def build(
    stock: Stock,
    problem: search.Problem,
    names: list[str],
    best: search.Optimum,
    profiles: Mapping[int, search.Profile],
    draws: np.ndarray,
    seed: int,
    record: dict[str, Any],
) -> xr.Dataset:
    d, method, level = problem.data, record["method"], record["level"]
    thetas = np.vstack([best.theta, draws])
    paths, points = outcomes(thetas, d)
    values = np.exp(thetas[:, : len(names)])
    found = dict(zip([*names, "msy", "f_msy", "b_msy"], [*values.T, *points.T], strict=True))
    if method == "stock_reduction":
        found["steepness"] = values[:, 1] / (4 + values[:, 1])
        found["unfished_recruits"] = paths[:, kernel.RECRUITS, 0] / values[:, 2]
    found |= series(method, paths, points)
    variables = with_intervals(found, method, stock.units, level)
    variables |= _observations(stock, problem, best) | _profiles(problem, names, best, profiles)
    variables["profile_limit"] = variable(
        (), search.threshold(problem, level), "1", "rise in deviance that ends a profile interval"
    )
    variables["draws"] = variable(
        ("draw", "parameter"), values[1:], "as each parameter", "bootstrap estimates"
    )
    for name in ("b_over_bmsy", "f_over_fmsy"):
        label = f"the last year's {variables[name].attrs['long_name']}"
        variables[f"last_{name}"] = variable("draw", found[name][1:, -1], "1", label)
    coords = {"year": stock.year, "index": list(stock.indices), "parameter": names, "bound": BOUNDS}
    if method == "predator_prey":
        variables["predator"] = variable("year", d.predator, "as given", "predator biomass")
    if d.samples.size:
        coords["age"] = d.first_age + np.arange(d.samples.shape[1])
        expected = kernel.predictions(best.theta, d)[1] * d.samples.sum(axis=1, keepdims=True)
        variables["aged"] = variable(("year", "age"), d.samples, "fish", "fish aged")
        variables["expected_aged"] = variable(("year", "age"), expected, "fish", "fish expected")
    fit = results.dataset(variables, coords, seed=seed, **record)
    short = stock.year[paths[0, kernel.DEFICIT] > 0]
    notes = [*stock.notes, *_notes(fit, best.converged, short)]
    return fit.assign_attrs(stock=stock.name, notes="\n".join(notes))


def _observations(
    stock: Stock, problem: search.Problem, best: search.Optimum
) -> dict[str, xr.Variable]:
    residual, log_q, predicted = search.residuals(problem, best.theta)
    counts, left = problem.degrees_of_freedom()
    squares, both = np.nansum(residual**2, axis=1), ("index", "year")
    sigma = np.sqrt(squares / counts * counts.sum() / left)
    return {
        "catch": variable("year", problem.data.catch, stock.units, "catch"),
        "observed": variable(both, list(stock.indices.values()), "as given", "observed index"),
        "predicted": variable(both, np.exp(predicted), "as given", "predicted index"),
        "residual": variable(both, residual, "1", "ln(observed / predicted)"),
        "catchability": variable("index", np.exp(log_q), "index per stock", "catchability q"),
        "sigma": variable("index", sigma, "1", "standard deviation of the log residuals"),
        "sum_of_squares": variable((), squares.sum(), "1", "sum of squared log residuals"),
        "objective": variable((), best.objective, "1", "negative log-likelihood with the prior"),
    }


def _profiles(
    problem: search.Problem,
    names: list[str],
    best: search.Optimum,
    profiles: Mapping[int, search.Profile],
) -> dict[str, xr.Variable]:
    curves = np.full((2, len(names), 2 * search.PROFILE_STEPS + 1), np.nan)
    ends, status = np.full((len(names), 2), np.nan), ["fixed"] * len(names)
    for i, profile in profiles.items():
        curves[:, i] = np.exp(profile.values), profile.deviance
        ends[i] = np.exp(profile.interval)
        if min(best.theta[i] - problem.low[i], problem.high[i] - best.theta[i]) < 1e-3:
            status[i] = "on a bound"
        else:
            status[i] = (
                "not identified" if np.ptp(profile.interval) > np.log(WIDEST) else "estimated"
            )
    along, own = ("parameter", "step"), "as each parameter"
    return {
        "status": variable("parameter", status, "", "how well the data set each parameter"),
        "profile_value": variable(along, curves[0], own, "value held"),
        "profile_deviance": variable(along, curves[1], "1", "twice the rise in the objective"),
        "profile_interval": variable(("parameter", "bound"), ends, own, "profile interval"),
    }


def _notes(fit: xr.Dataset, converged: bool, short: np.ndarray) -> list[str]:
    notes = [] if converged else ["The search did not converge."]
    statuses = zip(
        fit.parameter.values, fit.status.values, fit.profile_interval.values, strict=True
    )
    for name, status, (low, high) in statuses:
        if status == "on a bound":
            notes.append(f"{name} sits on a bound of the search, {float(fit[name]):.3g}.")
        elif status == "not identified":
            sides = " or ".join(["lower"] * int(low == 0) + ["upper"] * int(np.isinf(high)))
            why = f"has no {sides} end" if sides else f"spans a factor of over {WIDEST}"
            notes.append(f"{name} is not identified: its profile interval {why}.")
    if notes:
        notes.append("So the bootstrap intervals may be too narrow. Look at the profiles.")
    if len(short):
        notes.append(f"The stock cannot supply its losses in {len(short)} years, from {short[0]}.")
    if results.parameters(fit).get("catch_equation") == "printed":
        share = float(fit.removed.values.sum() / fit.catch.values.sum())
        notes.append(f"The printed equation 12 removes {share:.0%} of the catch.")
    if fit.f_msy > 0.999 * kernel.MAX_F:
        notes.append(f"Yield still rises at F = {kernel.MAX_F:g}, so MSY is taken there.")
    if "aged" in fit and fit.aged.values.sum(axis=1).max() > 1000:
        notes.append("Age samples of over 1000 fish outweigh the indices. Use effective sizes.")
    for name, residual in zip(fit["index"].values, fit.residual.values, strict=True):
        z = residual[np.isfinite(residual)]
        if z.std() < 10 * kernel.MIN_SIGMA:
            notes.append(f"{name} is fitted almost exactly, which is rare for observations.")
        elif z[1:] @ z[:-1] / (z @ z) > 2 / np.sqrt(len(z)):
            notes.append(f"Residuals of {name} run in streaks; the intervals assume they do not.")
    return notes


def settings(fit: xr.Dataset) -> dict[str, Any]:
    """The settings of a fit. Anything else is refused."""
    if not isinstance(fit, xr.Dataset) or "draws" not in fit:
        raise InputError("fit must come from schaefer, predator_prey or stock_reduction.")
    return results.parameters(fit)


def summary(fit: xr.Dataset) -> pd.DataFrame:
    """Parameters, reference points and the last year's state, with their intervals."""
    settings(fit)
    last, rows = fit.isel(year=-1), {}
    others = ["steepness", "unfished_recruits", "msy", "f_msy", "b_msy", "biomass"]
    others += ["fishing_mortality", "b_over_bmsy", "f_over_fmsy"]
    for name in [*fit.parameter.values, *(each for each in others if each in fit)]:
        label = fit[name].long_name + (f" in {int(last.year)}" if fit[name].ndim else "")
        ends, profile, status = last[f"{name}_interval"].values, [np.nan] * 2, ""
        if name in fit.parameter:
            own = fit.sel(parameter=name)
            profile, status = own.profile_interval.values, own.status.item()
        ends = np.full(2, np.nan) if status == "fixed" else ends
        rows[label] = [float(last[name]), *ends, *profile, fit[name].units, status]
    columns = ["estimate", "low", "high", "profile low", "profile high", "unit", "status"]
    return pd.DataFrame(list(rows.values()), pd.Index(rows, name="quantity"), columns)
