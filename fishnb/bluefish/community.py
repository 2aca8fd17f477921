"""A prey species and a bluefish cohort, and those of the lower Hudson River."""

from dataclasses import MISSING, dataclass
from typing import Any

import numpy as np

from fishnb import checks, params
from fishnb.errors import InputError
from fishnb.params import field

Values = tuple[float, ...]
EARLIEST, LATEST = -366, 732
DAYS = f"[{EARLIEST}, {LATEST}]"
SHAPES = "[0.001, 10000]"
MAX_SUBCOHORTS = 400
_POSITIVE, _NOT_NEGATIVE = "(0, inf)", "[0, inf)"
_BORROWED = "borrowed from FishBase"


@dataclass(frozen=True, kw_only=True)
class Prey:
    """A prey species, which arrives as subcohorts.

    `arrival` has one day per subcohort; `density` and `length` have as many values, or one for
    all. A prey of L cm weighs `weight_factor` × `weight_scale` × L^`weight_exponent` grams, and
    is caught with probability `capture_intercept` − `capture_slope` × its share of the bluefish's
    length. Fields that are left out take the values of bay anchovy, with a `weight_factor` of 1.

    `patchiness` is the shape of a gamma distribution, smaller for patchier prey; or a sequence
    of survey catches, zeros included, which are divided by their mean; or None for even prey.
    """

    name: str
    arrival: tuple[int, ...] = field(MISSING, "day", "day of the year, by subcohort", DAYS)
    density: Values = field(MISSING, "1/m³", "density on arrival", "[0, 1e6]")
    length: Values = field(
        MISSING, "mm", "mean length on arrival", "[1, 1000]", "calibrated to Table 2"
    )
    length_cv: float = field(0.26, "1", "its s.d. over its mean", "[0, 2]", symbol="CV")
    min_length: float = field(10.0, "mm", "shorter draws are raised to this", "[1, inf)", "assumed")
    growth: float = field(0.55, "mm/day", "growth", "[0, 20]")
    mortality: float = field(0.01, "1/day", "share lost to other causes", "[0, 1]")
    weight_scale: float = field(0.006892, "g", "weight at 1 cm", _POSITIVE, _BORROWED)
    weight_exponent: float = field(3.252, "1", "its rise with length", "[1, 5]", _BORROWED)
    weight_factor: float = field(
        1.0, "1", "multiplies that weight", "[0.01, 100]", "calibrated, unless 1"
    )
    calories: float = field(1416.0, "cal/g", "energy in wet weight", "[50, 10000]")
    capture_intercept: float = field(1.01, "1", "capture of the smallest prey", _NOT_NEGATIVE)
    capture_slope: float = field(0.98, "1", "its fall with relative length", _NOT_NEGATIVE)
    size_limit: float | None = field(
        None, "1", "relative length from which none is caught", _POSITIVE, "assumed"
    )
    patchiness: float | Values | None = field(
        0.5, "1", "gamma shape, or survey catches", SHAPES, "calibrated"
    )

    def __post_init__(self) -> None:
        _validate(self, ("density", "length"), patchiness=_patchiness)
        at_10_cm = self.weight_scale * 10**self.weight_exponent
        if not 0.2 <= at_10_cm <= 200:
            raise InputError(
                f"{self.name}: weight_scale and weight_exponent make a 10 cm fish weigh "
                f"{at_10_cm:.3g} g. They take length in cm and give grams."
            )

    _repr_html_ = params.html


@dataclass(frozen=True, kw_only=True)
class Cohort:
    """A cohort of bluefish. Its `fish` are shared among the arrival days by density."""

    name: str
    arrival: tuple[int, ...] = field(MISSING, "day", "day of the year, by subcohort", DAYS)
    density: Values = field(MISSING, "1/m³", "density on arrival", "[0, 1000]")
    length: Values = field(MISSING, "mm", "mean length on arrival", "[10, 1000]")
    length_sd: float = field(7.0, "mm", "its standard deviation", "[0, 200]")
    fish: int = field(300, "1", "model fish, each worth some real ones", "[1, 1e6]")

    def __post_init__(self) -> None:
        _validate(self, ("density", "length"))

    _repr_html_ = params.html


def _validate(group: Any, by_subcohort: tuple[str, ...], **own: Any) -> None:
    """Check and freeze the fields, naming the group in any error. `own` are special checks."""
    if not isinstance(group.name, str) or not group.name.strip():
        raise InputError(f"A prey or cohort needs a name, not {group.name!r}.")
    checked = {}
    try:
        for name, about in group.__dataclass_fields__.items():
            value, valid = getattr(group, name), about.metadata.get("valid")
            if name in own:
                checked[name] = own[name](value)
            elif name == "arrival":
                days = _series(name, value, valid)
                checks.integer("The number of arrival days", len(days), f"[1, {MAX_SUBCOHORTS}]")
                checked[name] = tuple(checks.integer(name, day, valid) for day in days)
            elif name in by_subcohort:
                values, count = _series(name, value, valid), len(checked["arrival"])
                if len(values) not in (1, count):
                    raise InputError(
                        f"{name} needs one value or {count} (arrival days), not {len(values)}."
                    )
                checked[name] = values * (count // len(values))
            elif valid and not (value is None and about.default is None):
                check = checks.integer if isinstance(about.default, int) else checks.number
                checked[name] = check(name, value, valid)
    except InputError as error:
        raise InputError(f"{group.name}: {error}") from None
    for name, value in checked.items():
        object.__setattr__(group, name, value)


def _series(name: str, values: Any, valid: str) -> Values:
    numbers = checks.array(name, values, valid)
    if numbers.ndim > 1:
        raise InputError(f"{name} must be a number or one row of numbers.")
    return tuple(np.atleast_1d(numbers).tolist())


def _patchiness(value: Any) -> float | Values | None:
    if value is None:
        return None
    if not isinstance(value, list | tuple) and np.ndim(value) == 0:
        return checks.number("patchiness", value, SHAPES)
    catches = _series("patchiness", value, "[0, 1e100]")
    if len(catches) < 2 or not any(catches):
        raise InputError("patchiness needs at least two survey catches, and one above zero.")
    return catches


HUDSON_PREY = (
    Prey(
        name="bass",
        arrival=tuple(range(165, 193, 3)),
        density=(0.11, 0.11, 0.11, 0.09, 0.09, 0.07, 0.07, 0.05, 0.05, 0.05),
        length=(20,) * 5 + (25,) * 5,
        length_cv=0.38,
        growth=0.8,
        weight_scale=0.00677,
        weight_exponent=3.095,
        weight_factor=2.5,
        calories=1500,
        capture_intercept=0.70,
        capture_slope=1.34,
    ),
    Prey(
        name="anchovy",
        arrival=tuple(range(180, 271, 10)),
        density=(0.8, 1.1, 1.1, 0.9, 0.6, 0.3, 0.2, 0.1, 0.1, 0.1),
        length=(20,),
        weight_factor=0.49,
    ),
    Prey(
        name="silverside",
        arrival=tuple(range(180, 261, 10)),
        density=(0.06, 0.10, 0.14, 0.14, 0.14, 0.14, 0.12, 0.12, 0.12),
        length=(60,) * 3 + (65,) * 3 + (70,) * 3,
        growth=0.5,
        weight_scale=0.00602,
        weight_exponent=3.023,
        calories=1752,
        capture_intercept=0.70,
        capture_slope=0.94,
        patchiness=0.01,
    ),
    Prey(
        name="herring",
        arrival=tuple(range(175, 212, 4)),
        density=(0.07, 0.07, 0.07, 0.05, 0.05, 0.04, 0.04, 0.04, 0.04, 0.03),
        length=(35,) * 5 + (40,) * 5,
        length_cv=0.15,
        growth=0.5,
        weight_scale=0.0065,
        weight_exponent=2.959,
        calories=1590,
        capture_intercept=1.12,
        capture_slope=1.66,
    ),
)
HUDSON_COHORTS = (
    Cohort(name="spring", arrival=(169, 174, 179), density=(0.003, 0.004, 0.003), length=(60,)),
    Cohort(name="summer", arrival=(212, 217, 222), density=(0.003, 0.004, 0.003), length=(50,)),
)
