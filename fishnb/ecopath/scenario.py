"""What a model file stores for Ecosim. Everything is keyed by name, never by position."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass, field
from typing import Any, NoReturn

from fishnb import checks

SETTINGS = (
    "max_pb",
    "max_feeding_time",
    "feeding_time_rate",
    "sensitive_mortality",
    "risk_time",
    "qmax_q0",
    "handling",
    "switching",
)
OPTIONS = ("min_feeding_time", "free_nutrient", "max_pb_nutrient")


class Frozen(dict):
    """A dictionary that cannot be changed and, unlike a mapping proxy, can be pickled."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("A model cannot be changed in place. Use dataclasses.replace.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict]]:
        return Frozen, (dict(self),)


def _numbers(name: str, values: Mapping[Any, float]) -> Frozen:
    return Frozen({key: checks.number(f"{name} of {key!r}", x) for key, x in values.items()})


def _shape(name: str, values: Any) -> tuple[float, ...]:
    return tuple(checks.array(name, values).ravel().tolist())


@dataclass(frozen=True)
class Forcing:
    """A multiplier and one place where it applies.

    values: one a month; for a `mediation`, a curve of the biomasses and efforts in `weights`,
        whose point number `base` is the balanced state.
    applies_to: "production" or "import" of the group `prey`; "search", "vulnerability", "arena"
        or "vulnerability_and_arena" of the link from `prey` to `predator`; "eggs" of the stanzas
        named in `prey`; "nutrient"; or "" for a shape that is stored and not used.
    """

    name: str
    values: tuple[float, ...] = field(repr=False)
    applies_to: str = ""
    prey: str = ""
    predator: str = ""
    seasonal: bool = False
    mediation: bool = False
    weights: Mapping[str, float] = field(default_factory=dict)
    base: int = 0

    def __post_init__(self) -> None:
        vars(self).update(
            values=_shape(f"The forcing {self.name!r}", self.values),
            weights=_numbers("The mediation weight", self.weights),
        )


@dataclass(frozen=True)
class Scenario:
    """A stored Ecosim scenario.

    vulnerability: by (prey, predator). A link that is absent has EwE's default of 2.
    settings: for each of `SETTINGS` that is stored, its value by group. options: see `OPTIONS`.
    effort: monthly relative effort by fleet.
    fishing_mortality: the monthly F that EwE last stored, by group.
    """

    name: str
    years: int = 100
    vulnerability: Mapping[tuple[str, str], float] = field(default_factory=dict, repr=False)
    settings: Mapping[str, Mapping[str, float]] = field(default_factory=dict, repr=False)
    options: Mapping[str, float] = field(default_factory=dict, repr=False)
    effort: Mapping[str, tuple[float, ...]] = field(default_factory=dict, repr=False)
    fishing_mortality: Mapping[str, tuple[float, ...]] = field(default_factory=dict, repr=False)
    forcing: tuple[Forcing, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        for key in self.options:
            checks.choice("scenario option", key, OPTIONS)
        vars(self).update(
            years=checks.integer(f"The years of scenario {self.name!r}", self.years),
            vulnerability=_numbers("The vulnerability", self.vulnerability),
            settings=Frozen(
                (checks.choice("group setting", key, SETTINGS), _numbers(key, values))
                for key, values in self.settings.items()
                if values
            ),
            options=_numbers("The value", self.options),
            forcing=tuple(self.forcing),
        )
        for key in ("effort", "fishing_mortality"):
            shapes = getattr(self, key).items()
            vars(self)[key] = Frozen((k, _shape(f"The {key} of {k!r}", v)) for k, v in shapes)


@dataclass(frozen=True)
class Series:
    """A time series stored with a model. `code` is EwE's type number, and a gap is NaN."""

    name: str
    code: int
    values: tuple[float, ...] = field(repr=False)
    first_year: int = 0
    group: str = ""
    fleet: str = ""
    weight: float = 1.0
    monthly: bool = False
    dataset: str = ""

    def __post_init__(self) -> None:
        # One shared NaN, so that equal series compare equal.
        vars(self)["values"] = tuple(math.nan if math.isnan(x) else float(x) for x in self.values)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Series, astuple(self)
