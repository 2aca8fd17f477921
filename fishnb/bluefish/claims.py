"""The value that belongs beside each of the paper's claims, with its interval across runs."""

import functools
import math

import numpy as np
import xarray as xr

from fishnb.bluefish import experiments, summaries
from fishnb.bluefish.experiments import EXPERIMENT_3, VARIED_PREY, code, pair
from fishnb.claims import Estimate

__all__ = ["recompute"]

ByRun = dict[str, xr.DataArray]
_MONTHS = list(summaries.MONTHS)
TABLE_2 = {
    "T1": ("bass", _MONTHS),
    "T2": ("anchovy", _MONTHS[1:]),
    "T3": ("herring", _MONTHS),
    "T4": ("silverside", _MONTHS[1:]),
}


def recompute(
    seasons: xr.Dataset, timing: xr.Dataset, density: xr.Dataset, cohorts: xr.Dataset
) -> dict[str, float | Estimate]:
    """Values by claim id, from `experiments.baseline` and the sweeps of the three experiments."""
    by_run = _sizes(seasons) | _feeding(seasons) | _timing(timing) | _density(density)
    values = {id_: _estimate(each) for id_, each in (by_run | _cohorts(cohorts)).items()}
    lengths = summaries.monthly(seasons.nominal_length.isel(run=0))
    for id_, (prey, months) in TABLE_2.items():
        values |= {f"{id_}-{m}": float(lengths.sel(prey=prey, month=m)) for m in months}
    return values


def _estimate(by_run: xr.DataArray) -> float | Estimate:
    """The paper ran each scenario once, so the allowance is the prediction interval of one run."""
    mean, half = map(float, summaries.interval(by_run))
    if math.isnan(half):
        return mean
    return Estimate(mean, mean - half, mean + half, half * math.sqrt(int(by_run.count()) + 1))


def _at_largest(values: xr.DataArray, dim: str, sign: int = 1) -> xr.DataArray:
    """The runs of the case whose mean is largest. Maxima run by run would be biased by noise."""
    mean = (sign * summaries.interval(values)[0]).fillna(-np.inf)
    return values.isel({dim: int(np.argmax(mean.values))})


def _at_smallest(values: xr.DataArray, dim: str) -> xr.DataArray:
    return _at_largest(values, dim, -1)


def _lead(shares: xr.DataArray, prey: str) -> xr.DataArray:
    """A prey's share less the largest share of any other."""
    return shares.sel(prey=prey, drop=True) - shares.drop_sel(prey=prey).max("prey")


def _sizes(seasons: xr.Dataset) -> ByRun:
    last = seasons.isel(day=-1)
    late = experiments.snapshots(seasons).reindex(snapshot=[260]).isel(snapshot=0)
    late_summer = late.final_length.isel(fish=late.fish_cohort.values == "summer")
    return {
        "B1a": last.length.sel(cohort="spring"),
        "B1b": last.length.sel(cohort="summer"),
        "B2a": last.weight.sel(cohort="spring"),
        "B2b": last.weight.sel(cohort="summer"),
        "B6a": summaries.share(seasons, "spring", high=200),
        "B6b": summaries.share(seasons, "spring", low=260),
        "B7a": late_summer.min("fish"),
        "B7b": late_summer.max("fish"),
    }


def _feeding(seasons: xr.Dataset) -> ByRun:
    diet = summaries.monthly_diet(seasons)
    spring, summer = diet.sel(cohort="spring"), diet.sel(cohort="summer")
    water = summaries.monthly(100 * seasons.prey_density / seasons.prey_density.sum("prey"))
    ration = seasons.class_ration.sel(cohort="spring")
    heavy = ration.sel(weight_class=slice(50, None))
    sizes = summaries.size_range(seasons).sel(bluefish_size=slice(50, 200))
    anchovy, bass = sizes.sel(prey="anchovy"), sizes.sel(prey="bass")
    return {
        "B3a": summer.sel(month="Aug", prey="anchovy"),
        "B3b": _at_smallest(_lead(summer, "anchovy"), "month"),
        "B4a": _at_smallest(spring.sel(prey="herring"), "month"),
        "B4b": _at_largest(spring.sel(prey="herring"), "month"),
        "B4c": _at_smallest(summer.sel(prey="herring"), "month"),
        "B4d": _at_largest(summer.sel(prey="herring"), "month"),
        "B5a": _lead(spring, "bass").sel(month="Jun"),
        "B5b": _at_largest(_lead(spring, "anchovy").sel(month=["Jul", "Aug"]), "month"),
        "B5c": _lead(spring, "silverside").sel(month="Sep"),
        "B8a": _at_smallest(heavy, "weight_class"),
        "B8b": _at_largest(heavy, "weight_class"),
        "B8c": ration.isel(weight_class=0, drop=True) - ration.sel(weight_class=25, drop=True),
        "B9a": _lead(water, "bass").sel(month="Jun"),
        "B9b": _lead(water, "silverside").sel(month="Sep"),
        "B10a": _at_largest(anchovy.smallest, "bluefish_size"),
        "B10b": _at_largest(bass.smallest, "bluefish_size"),
        "B10c": _at_smallest(bass.largest, "bluefish_size"),
        "B10d": _at_largest(bass.largest, "bluefish_size"),
    }


def _timing(design: xr.Dataset) -> ByRun:
    factors = [f"{prey}_shift" for prey in VARIED_PREY]
    early, base, late = experiments.timing_cases(design)
    others = design.length.stack(case=factors).isel(case=slice(1, -1))
    others = others.drop_vars(["case", *factors])
    beyond = xr.concat([others - early.length, late.length - others], "case")
    values = {
        "E1c-short": summaries.share(late, "spring", high=200),
        "E1c-long": summaries.share(late, "spring", low=260),
    }
    for id_, cohort in (("E1a", "spring"), ("E1b", "summer")):
        first, usual, last = (each.length.sel(cohort=cohort) for each in (early, base, late))
        values |= {
            f"{id_}-early": first,
            f"{id_}-late": last,
            f"{id_}-gain": first - usual,
            f"{id_}-loss": usual - last,
            f"{id_}-others": _at_largest(beyond.sel(cohort=cohort), "case"),
        }
    return values


def _density(design: xr.Dataset) -> ByRun:
    base, half, offset = experiments.density_cases(design)
    spring, summer = ((base.length - half.length).sel(cohort=c) for c in ("spring", "summer"))
    return {
        "E2a": summer,
        "E2a-loss": summer,
        "E2b": (offset.length - half.length).sel(cohort="summer"),
        "E2c-loss": summer - spring,
        "E2c-skew": _median_minus_mean(half, "spring"),
    }


def _median_minus_mean(result: xr.Dataset, cohort: str) -> xr.DataArray:
    median = summaries.quantiles(result, cohort, [0.5]).squeeze("level", drop=True)
    return median - result.length.sel(cohort=cohort)


def _cohorts(design: xr.Dataset) -> ByRun:
    summer = functools.partial(experiments.summer_length, design)
    advantage = functools.partial(experiments.early_minus_late, design)

    def largest_change(cohort: str, cases: list[str], references: list[str]) -> xr.DataArray:
        length = design.length.sel(cohort=cohort)
        moved, fixed = (length.sel(scenario=x).drop_vars("scenario") for x in (cases, references))
        return _at_largest(xr.concat([moved - fixed, fixed - moved], "scenario"), "scenario")

    base = summer(code())
    early, late = pair("0,0")
    dense, dense_late = pair("+,0"), pair("+,L")
    uncrowded = [(code(f"{a},0", f"{b},0"), code(f"{a},0")) for a in "0-" for b in "-+"]
    timed = [(code(f"0,{a}", f"0,{b}"), code("0,0", f"0,{b}")) for a in "EL" for b in "EL"]
    later = EXPERIMENT_3["3b"] + EXPERIMENT_3["3c"]
    return {
        "E3.1": base - summer(code("+,0")),
        "E3.2": summer(code("+,0", "+,0")),
        "E3.3": largest_change("summer", [code("+,0", "-,0")], [code()]),
        "E3.4": largest_change("summer", *map(list, zip(*uncrowded, strict=True))),
        "E3.5-early": summer(early) - base,
        "E3.5-late": base - summer(late),
        "E3.5b": largest_change("summer", *map(list, zip(*timed, strict=True))),
        "E3.6": advantage("-,0"),
        "E3.7-early": summer(dense[0]),
        "E3.7-late": summer(dense[1]),
        "E3.7-order": advantage("+,0"),
        "E3.7-skew": -_median_minus_mean(design.sel(scenario=dense[0]), "summer"),
        "E3.8-early": summer(dense_late[0]),
        "E3.8-late": summer(dense_late[1]),
        "E3.8-order": advantage("+,L"),
        "E3.9-sparse": advantage("+,0", "-"),
        "E3.9-early": advantage("+,E"),
        "E3.10a": largest_change("spring", EXPERIMENT_3["3a"], [code()] * len(EXPERIMENT_3["3a"])),
        "E3.10b": largest_change("spring", later, [code()] * len(later)),
    }
