"""What an age-structured assessment must be told about the fish."""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from typing import Any

import numpy as np
from scipy.special import expit

from fishnb import checks, params
from fishnb.errors import InputError
from fishnb.params import field

_POSITIVE = "(0, inf)"


@dataclass(frozen=True)
class LifeHistory:
    """Growth, maturity, selectivity and natural mortality.

    Length is L∞ (1 - exp(-k (age - t0))) and weight a L^b. Maturity and selectivity are logistic
    in length, 1 / (1 + exp(-g (L - Lh))) (equation 10). Any one unit of length will do.
    """

    natural_mortality: float = field(MISSING, "1/yr", "natural mortality", "(0, 5]", "given", "M")
    asymptotic_length: float = field(MISSING, "cm", "asymptotic length", _POSITIVE, "given", "L∞")
    growth_rate: float = field(MISSING, "1/yr", "von Bertalanffy rate", _POSITIVE, "given", "k")
    length_mature: float = field(MISSING, "cm", "length at half maturity", _POSITIVE, "given", "Lh")
    maturity_slope: float = field(MISSING, "1/cm", "slope of maturity", _POSITIVE, "given", "g")
    length_selected: float = field(
        MISSING, "cm", "length at half selection", _POSITIVE, "given", "Lh"
    )
    selectivity_slope: float = field(
        MISSING, "1/cm", "slope of selectivity", _POSITIVE, "given", "g"
    )
    age_at_zero_length: float = field(0.0, "yr", "age at length 0", "[-20, 5]", "assumed", "t0")
    weight_scale: float = field(1e-5, "kg", "weight at length 1", _POSITIVE, "assumed", "a")
    weight_power: float = field(3.0, "1", "exponent of weight", "[1, 5]", "assumed", "b")
    oldest_age: int = field(20, "yr", "age of the plus group", "[1, 200]", "assumed", "A")

    def __post_init__(self) -> None:
        params.validate(self)
        largest = self.length(self.oldest_age)
        for name in ("length_mature", "length_selected"):
            if getattr(self, name) >= largest:
                raise InputError(
                    f"{name} is {getattr(self, name):g}, but the oldest fish, aged "
                    f"{self.oldest_age}, reach only {largest:.4g}."
                )

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "LifeHistory":
        """From values by name, saying which are misspelt or missing."""
        needed = {each.name: each.default is MISSING for each in fields(cls)}
        for name in values:
            checks.choice("life-history value", name, needed)
        lacking = [name for name in needed if needed[name] and name not in values]
        if lacking:
            raise InputError(f"The life history needs {', '.join(lacking)}.")
        return cls(**values)

    def length(self, age: Any) -> Any:
        years = np.maximum(np.subtract(age, self.age_at_zero_length), 0)
        return self.asymptotic_length * -np.expm1(-self.growth_rate * years)

    def at_age(self) -> np.ndarray:
        """Rows of length, weight and maturity, from age 0 to the plus group."""
        length = self.length(np.arange(self.oldest_age + 1))
        mature = expit(self.maturity_slope * (length - self.length_mature))
        return np.array([length, self.weight_scale * length**self.weight_power, mature])

    def replace(self, **changes: Any) -> "LifeHistory":
        return params.replace(self, changes)

    _repr_html_ = params.html
