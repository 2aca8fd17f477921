"""Integral mortality along a ramp: does a stock compensate through growth or through mortality?"""

import math

import numpy as np
import pandas as pd
import xarray as xr

from fishnb import results
from fishnb.errors import InputError
from fishnb.results import variable
from fishnb.size_spectrum import analysis, rates
from fishnb.size_spectrum.params import Params

__all__ = ["changes", "choose", "integral_mortality"]

_LEAST_SURPLUS = 0.001  # Per year. A starving fish would otherwise make the integral infinite.
VERSIONS = {
    "growth_fixed": "natural, with growth and fecundity at their averages",
    "mortality_fixed": "natural, with mortality at its average",
    "natural": "natural",
    "total": "with the added mortality",
}


def choose(found: xr.Dataset) -> xr.Dataset:
    """From `analysis.stocks`, the one in Figure 1g, or else the example of the nearest type."""
    shown, place = analysis.examples(found), analysis.TYPES.index
    gaps = [abs(place(name) - place("blurred Ricker")) for name in shown.type.values]
    return shown.isel(stock=np.argmin(gaps))


def integral_mortality(ramp: xr.Dataset) -> xr.Dataset:
    """Equations A1 to A3 for a result of `ramp(..., spectra=True)`.

    `integral` runs over `version` and `time`. Its `integrand`, mass × mortality over the sum of
    growth and reproduction, runs over `mass` too.
    """
    if "growth" not in ramp or "added_mortality" not in ramp:
        raise InputError("integral_mortality needs the result of ramp(..., spectra=True).")
    # The window may be a function, which is stored by name only, and it plays no part here.
    p = Params(**results.parameters(ramp)["params"] | {"window": "tailed"})
    asymptote = np.array([ramp.asymptotic_mass.item()])
    ramp = ramp.isel(mass=slice(rates.bin_count(p, asymptote)[0] - 1))
    surplus = ((ramp.growth + ramp.reproduction) / ramp.mass).values.clip(_LEAST_SURPLUS)
    mortality = ramp.natural_mortality.values.astype(float)
    integrand = np.array(
        [
            mortality / surplus.mean(axis=0),
            mortality.mean(axis=0) / surplus,
            mortality / surplus,
            (mortality + ramp.added_mortality.values[:, None]) / surplus,
        ]
    )
    integral = math.log(p.bin_ratio) * integrand.sum(axis=-1)
    data = {
        "integrand": variable(
            ("version", "time", "mass"), integrand, "1", "physiological mortality"
        ),
        "integral": variable(("version", "time"), integral, "1", "integral mortality"),
        "maturity": variable("mass", rates.maturity(p, asymptote)[0, :-1], "1", "share mature"),
        "ssb": ramp.ssb,
        "added_mortality": ramp.added_mortality,
    }
    return xr.Dataset(data, {"version": list(VERSIONS), "mass": ramp.mass}, ramp.attrs)


def ends(values: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """The means over the first and the last tenth of the ramp."""
    tenth = max(1, values.sizes["time"] // 10)
    first, last = values.isel(time=slice(tenth)), values.isel(time=slice(-tenth, None))
    return first.mean("time"), last.mean("time")


def changes(regulation: xr.Dataset) -> pd.DataFrame:
    """Each version of integral mortality in the first and the last tenth of the ramp."""
    first, last = (end.values for end in ends(regulation.integral))
    columns = {"first tenth": first, "last tenth": last, "change %": 100 * (last / first - 1)}
    return pd.DataFrame(columns, pd.Index(VERSIONS.values(), name="integral mortality"))
