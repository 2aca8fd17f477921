"""Substitute time series for 1950-2002. None is the report's own."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fishnb import checks, ecosim, resources, results, tables
from fishnb.chesapeake import web
from fishnb.chesapeake.params import Params
from fishnb.errors import InputError
from fishnb.results import variable

__all__ = ["fit", "fitted_values", "read_production", "series", "settings"]

YEARS = np.arange(1950, 2003)
# The groups that have both a fishing history and an index.
SEARCHED = [web.RESIDENT_BASS, web.MIGRATORY_BASS, web.YOUNG_MENHADEN, web.MENHADEN, web.FLOUNDER]
# The stored F are over F at MSY. These factors are inferred: they give them round digits.
_BASS_FMSY, _FLOUNDER_FMSY = 0.175, 0.309
_PRODUCTION = {
    "year": ["yr"],
    "month": ["mo"],
    "production": [
        "primary production",
        "multiplier",
        "chlorophyll",
        "chlorophyll a",
        "chla",
        "value",
    ],
}


def shipped(name: str) -> pd.DataFrame:
    """One of the files in data/chesapeake, by year."""
    return pd.read_csv(resources.DATA / "chesapeake" / f"{name}.csv", index_col="year")


def coastal_biomass(stock: str) -> pd.Series:
    table = shipped("coast_relative_biomass")
    return table.b_over_bmsy[table.stock == stock]


def series(params: Params | None = None) -> ecosim.TimeSeries:
    """The drivers and indices of the historical run."""
    params, model = params or Params(), web.model()
    start = dict(zip(model.groups, model.biomass, strict=True))
    rows = [
        (f"{group}, F", "forced_fishing_mortality", group, 1.0, f)
        for group, f in _fishing(params).items()
    ]
    oysters = pd.Series(np.geomspace(start[web.OYSTER], params.oysters_2002, len(YEARS)), YEARS)
    rows.append(("Oysters, imposed", "forced_biomass", web.OYSTER, 1.0, oysters))
    # As a mere trend, the recovery fits best from a stock near extinction. So it gets a level.
    # One assessment serves both stanzas, so each has half of its weight.
    trend = coastal_biomass("striped_bass")
    trend *= params.bass_2002 / trend.iloc[-1]
    for name, group in (("Resident", web.RESIDENT_BASS), ("Migratory", web.MIGRATORY_BASS)):
        rows.append(
            (f"{name} bass, coastal trend", "absolute_biomass", group, 0.5, start[group] * trend)
        )
    rows += [(name, "relative_biomass", *rest) for name, rest in _indices().items()]
    parts = [
        values.dropna()
        .rename("value")
        .rename_axis("year")
        .reset_index()
        .assign(name=name, type=kind, group=group, weight=weight)
        for name, kind, group, weight, values in rows
    ]
    return ecosim.read_series(pd.concat(parts, ignore_index=True), model)


def settings(
    params: Params | None = None,
    production: str | Path = "",
    vulnerability: Mapping[str, float] | None = None,
    anomaly: Sequence[float] = (),
) -> dict[str, Any]:
    """The keywords of `ecosim.simulate` for 1950-2002.

    Phytoplankton production follows the file `production`, if any, times a yearly `anomaly`.
    """
    months = read_production(production).to_numpy() if production else np.ones(12 * len(YEARS))
    if len(anomaly):
        if checks.array("anomaly", anomaly, "[0, inf)").shape != YEARS.shape:
            raise InputError(f"anomaly needs one value for each of the {len(YEARS)} years.")
        months = months * np.repeat(anomaly, 12)
    forcing = {web.PHYTOPLANKTON: months}
    return {"series": series(params), "vulnerability": vulnerability, "production": forcing}


def fit(
    search: bool = True, knots: int = 6, params: Params | None = None, production: str | Path = ""
) -> xr.Dataset:
    """Fit the vulnerabilities of `SEARCHED`, if `search`, and a production anomaly with `knots`."""
    given = settings(params, production)
    found = ecosim.fit(
        web.model(),
        given.pop("series"),
        SEARCHED if search else [],
        knots,
        producers=[web.PHYTOPLANKTON],
        **given,
    )
    values = [found.vulnerability.get(group, ecosim.Params().vulnerability) for group in SEARCHED]
    bound = [group in found.at_bound for group in SEARCHED]
    variables = {
        "vulnerability": variable("predator", values, "1", "vulnerability"),
        "at_bound": variable("predator", bound, "1", "whether the search ended on a bound"),
        "anomaly": variable("year", found.anomaly, "1", "multiplier of phytoplankton production"),
        "ss": variable((), found.ss, "1", "sum of squares of the substitute series"),
        "aicc": variable((), found.aicc, "1", "corrected Akaike criterion"),
        "converged": variable((), found.converged, "1", "whether the search converged"),
    }
    coords = {"predator": SEARCHED, "year": YEARS}
    return results.dataset(variables, coords, search=search, knots=knots, params=params)


def fitted_values(found: xr.Dataset) -> dict[str, Any]:
    """One result of `fit` as plain keywords for `settings`."""
    vulnerability = found.vulnerability.to_series().round(4).to_dict()
    return {"vulnerability": vulnerability, "anomaly": found.anomaly.values.round(4).tolist()}


def _fishing(params: Params) -> dict[str, pd.Series]:
    base = web.fishing_mortality(web.model())
    coast = shipped("menhaden_coast").f_sum
    # The assessment starts in 1955. Its first five years are taken to be fished as 1950 was.
    effort = (coast / coast.loc[:1959].mean()).reindex(YEARS, fill_value=1.0)
    found = {group: base[group] * effort for group in (web.YOUNG_MENHADEN, web.MENHADEN)}
    bass = _BASS_FMSY * shipped("coast_relative_f").f_over_fmsy
    flounder = _FLOUNDER_FMSY * shipped("flounder_status").f_over_fmsy
    for group, f in (
        (web.RESIDENT_BASS, bass),
        (web.MIGRATORY_BASS, bass),
        (web.FLOUNDER, flounder),
    ):
        end = base[group] + params.early_fishing * (f.iloc[0] - base[group])
        early = np.interp(YEARS, [YEARS[0], f.index[0]], [base[group], end])
        found[group] = f.combine_first(pd.Series(early, YEARS))
    return found


def _indices() -> dict[str, tuple[str, float, pd.Series]]:
    """Each index's group, weight and values. As in the report, juvenile surveys weigh nothing."""
    menhaden = shipped("menhaden_coast")
    young = shipped("striped_bass_indices").bay_young_of_year.rename(lambda year: year - 1)
    return {
        "Menhaden, coastal fecundity": (web.MENHADEN, 1.0, menhaden.fecundity),
        "Menhaden, adult survey": (web.MENHADEN, 1.0, menhaden.mid_atlantic_adult_index),
        "Flounder, coastal biomass": (web.FLOUNDER, 1.0, shipped("flounder_status").b_over_bmsy),
        # These have no fishing history to drive them, so they are only drawn.
        "Weakfish, coastal biomass": (web.WEAKFISH, 0.0, coastal_biomass("weakfish")),
        "Croaker, coastal biomass": ("Atl. croaker", 0.0, coastal_biomass("croaker")),
        "Crabs, winter survey": (web.CRAB, 0.0, shipped("blue_crab_dredge").crabs),
        "Young bass, Bay survey": ("Striped bass YOY", 0.0, young),
    }


def read_production(path: str | Path) -> pd.Series:
    """A multiplier of primary production for each month of 1950-2002, by year and month.

    The table has columns `year`, `month` (1-12; leave it out for yearly values) and `production`,
    in any unit. Values are divided by their mean in 1950, the year that is balanced.
    """
    table = tables.read_columns(path, _PRODUCTION, required=["year", "production"])
    years, values = table.numbers("year", required=True), table.numbers("production", "[0, 1e30]")
    months = table.numbers("month", "[1, 12]", required=True)
    grid, seen = np.full((len(YEARS), 12), np.nan), set()
    for row, (year, month) in enumerate(zip(years, np.nan_to_num(months), strict=True)):
        if year % 1 or month % 1:
            raise table.error(row, "years and months must be whole numbers.")
        if (year, month) in seen:
            when = f"month {month:.0f} of {year:.0f}" if month else f"{year:.0f}"
            raise table.error(row, f"{when} is repeated.")
        seen.add((year, month))
        if year in YEARS:
            grid[int(year) - YEARS[0], int(month) - 1 if month else slice(None)] = values[row]
    for year, month in np.argwhere(np.isnan(grid)):
        raise InputError(
            f"{path} has no production for month {month + 1} of {YEARS[year]}. "
            f"It must cover {YEARS[0]} to {YEARS[-1]}."
        )
    if not grid[0].any():
        raise InputError(f"{path}: production is 0 throughout {YEARS[0]}, the year of reference.")
    index = pd.MultiIndex.from_product([YEARS, range(1, 13)], names=["year", "month"])
    return pd.Series(grid.ravel() / grid[0].mean(), index, name="production")
