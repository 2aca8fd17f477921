"""Everything that a run is told, checked against the model and gathered in one place.

Later sources replace earlier ones: the run that is continued, a stored scenario, time series,
then keywords.
"""

import dataclasses
import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr

from fishnb import checks, results
from fishnb.ecopath import Forcing, Model, Scenario
from fishnb.ecopath.model import require_model
from fishnb.ecosim import schedule
from fishnb.ecosim.params import CONVENTIONS, EFFECTS, Conventions, Mediation, Params
from fishnb.ecosim.series import TimeSeries, as_series
from fishnb.errors import InputError, unknown

MAX_YEARS = 10_000
DEFAULTS = Params()
VALID = {each.name: each.metadata["valid"] for each in dataclasses.fields(Params)}
WHOLE_MODEL = ("min_feeding_time", "free_nutrient")
_PARAM_KINDS = {"max_pb": "producer", "qmax_q0": "group"}  # The others belong to consumers.
# What each driver is keyed by, and its value when nothing is forced.
DRIVERS = {
    "effort": ("fleet", 1.0),
    "fishing_mortality": ("group", math.nan),
    "catch": ("group", math.nan),
    "biomass": ("group", math.nan),
    "total_mortality": ("living group", math.nan),
    "production": ("producer", 1.0),
    "nutrient": ("", 1.0),
    "eggs": ("set of stanzas", 1.0),
    "detritus_import": ("detritus group", 1.0),
    "discard_share": ("fishery", math.nan),
    "discard_mortality": ("fishery", math.nan),
    "search_rate": ("link", 1.0),
    "exchange_rate": ("link", 1.0),
    "arena_area": ("link", 1.0),
}
_STORED = {
    "production": ("production",),
    "import": ("detritus_import",),
    "nutrient": ("nutrient",),
    "eggs": ("eggs",),
    "search": ("search_rate",),
    "vulnerability": ("exchange_rate",),
    "arena": ("arena_area",),
    "vulnerability_and_arena": ("exchange_rate", "arena_area"),
}
_OTHERS = ("conventions", "mediation", "scenario", "series", "start", "steps")
Key = str | tuple[str, str]


@dataclass
class Plan:
    """`drivers` holds monthly values by kind and name, and `params` values by name and group."""

    model: Model
    years: int
    first: float = 0.0
    first_year: int | None = None  # On the calendar.
    steps: int = 1
    conventions: Conventions = CONVENTIONS["ewe"]
    vulnerability: dict[tuple[str, str], float] = field(default_factory=dict)
    params: dict[str, Any] = field(default_factory=dict)
    drivers: dict[tuple[str, Key], np.ndarray] = field(default_factory=dict)
    mediation: list[Mediation] = field(default_factory=list)
    series: TimeSeries | None = None
    start: xr.Dataset | None = None

    def by_group(self, name: str) -> np.ndarray:
        values = np.full(len(self.model.groups), getattr(DEFAULTS, name))
        for group, value in self.params.get(name, {}).items():
            values[self.model.index(group)] = value
        return values

    def record(self) -> dict[str, Any]:
        """The plan as plain values, from which a later run can continue."""
        return {
            "model": self.model.name,
            "years": self.years,
            "end": self.first + self.years,
            "first_year": self.first_year,
            "steps": self.steps,
            "conventions": self.conventions,
            "vulnerability": [[*link, value] for link, value in self.vulnerability.items()],
            "params": self.params,
            "drivers": [[*key, schedule.compact(x)] for key, x in self.drivers.items()],
            "mediation": self.mediation,
        }

    def names(self, kind: str) -> list[Any]:
        """Everything of one kind in the model."""
        model = self.model
        if kind in ("link", "fishery"):
            pairs = model.diet if kind == "link" else model.landings + model.discards
            second = model.groups if kind == "link" else model.fleets
            return [(model.groups[i], second[j]) for i, j in np.argwhere(pairs > 0).tolist()]
        if kind in ("fleet", "set of stanzas", ""):
            sets = [each.name for each in model.stanzas]
            return {"fleet": list(model.fleets), "set of stanzas": sets, "": [""]}[kind]
        chosen = {
            "group": model.type >= 0,
            "living group": model.living,
            "producer": model.living & (model.type > 0),
            "consumer": model.consumers,
            "detritus group": model.detritus,
        }[kind]
        return [model.groups[i] for i in np.flatnonzero(chosen)]

    def check(self, kind: str, key: Any) -> Key:
        """`key`, if it names something of that kind."""
        model = self.model
        if kind not in ("link", "fishery"):
            if not isinstance(key, str) or key not in (known := self.names(kind)):
                raise unknown(kind, key, self.names(kind))
            return known[known.index(key)]
        if not (isinstance(key, tuple) and len(key) == 2):
            pair = "(prey, predator)" if kind == "link" else "(group, fleet)"
            raise InputError(f"A {kind} is named as {pair}, not as {key!r}.")
        i = model.index(key[0])
        if kind == "link":
            exists = model.diet[i, model.index(key[1])] > 0
        else:
            j = model.fleet_index(key[1])
            exists = model.landings[i, j] + model.discards[i, j] > 0
        if not exists:
            verb = "eat" if kind == "link" else "catch"
            raise InputError(f"{key[1]!r} does not {verb} {key[0]!r} in this model.")
        return str(key[0]), str(key[1])

    def set_vulnerability(self, given: Any) -> None:
        links = self.names("link")
        if not _keyed(given):
            value = checks.number("vulnerability", given, VALID["vulnerability"])
            self.vulnerability = dict.fromkeys(links, value)
            return
        # A single link's value wins over its predator's, whatever the order.
        for key, value in sorted(given.items(), key=lambda item: isinstance(item[0], tuple)):
            key = self.check("link" if isinstance(key, tuple) else "consumer", key)
            value = checks.number(f"The vulnerability of {key!r}", value, VALID["vulnerability"])
            chosen = [key] if isinstance(key, tuple) else [x for x in links if x[1] == key]
            self.vulnerability.update(dict.fromkeys(chosen, value))

    def set_param(self, name: str, given: Any) -> None:
        kind = _PARAM_KINDS.get(name, "consumer")
        if name in WHOLE_MODEL:
            self.params[name] = checks.number(name, given, VALID[name])
        elif _keyed(given):
            self.params[name] = self.params.get(name, {}) | {
                self.check(kind, key): checks.number(f"{name} of {key!r}", value, VALID[name])
                for key, value in given.items()
            }
        else:
            value = checks.number(name, given, VALID[name])
            self.params[name] = dict.fromkeys(self.names(kind), value)

    def set_driver(self, name: str, given: Any) -> None:
        kind, rest = DRIVERS[name]
        if _keyed(given) and all(isinstance(key, str | tuple) for key in dict(given)):
            targets = [(self.check(kind, k), f"The {name} of {k!r}", x) for k, x in given.items()]
        elif math.isnan(rest):
            raise InputError(f"{name} must say what it forces: {{{kind}: values}}.")
        else:
            targets = [(key, name, given) for key in self.names(kind)]
            # All the effort of no fleets is no mistake, but it must still be an effort.
            schedule.monthly(name, given, self.years, self.first, rest)
            if not targets and name != "effort":
                raise InputError(f"{name} has nothing to act on: the model has no {kind}.")
        for key, label, x in targets:
            before = self.drivers.get((name, key))
            self.drive(name, key, schedule.monthly(label, x, self.years, self.first, rest, before))

    def drive(self, name: str, key: Key, values: np.ndarray) -> None:
        if name.startswith("discard_") and (values > 1).any():
            raise InputError(f"The {name} of {key!r} must be at most 1.")
        self.drivers[name, key] = values


def _keyed(given: Any) -> bool:
    return hasattr(given, "items")


def make_plan(model: Model, years: int | None, settings: Mapping[str, Any]) -> Plan:
    """The plan for the keywords of `simulate`. A keyword that is None counts as not given."""
    require_model(model)
    for name in settings:
        if name not in (*VALID, *DRIVERS, *_OTHERS):
            raise unknown("keyword", name, [*DRIVERS, *VALID, *_OTHERS])
    given = {name: value for name, value in settings.items() if value is not None}
    stored = _find_scenario(model, given["scenario"]) if "scenario" in given else None
    series = as_series(given["series"], model) if "series" in given else None
    if years is None:
        years = series.years if series else stored.years if stored else 100
    plan = Plan(model, checks.integer("years", years, f"[1, {MAX_YEARS}]"), series=series)
    if "start" in given:
        _continue(plan, given["start"])
    if stored:
        _apply_scenario(plan, stored)
    if series:
        if plan.first_year not in (None, series.first_year):
            raise InputError(
                f"The run goes on from {plan.first_year}, but the series start in "
                f"{series.first_year}. Leave them out, or read them with that first_year."
            )
        plan.first_year = series.first_year
        for (name, key), values in series.drivers(plan.years).items():
            plan.drive(name, plan.check(DRIVERS[name][0], key), values)
    earlier = dict(plan.drivers)
    for name, value in given.items():
        if name in DRIVERS:
            plan.set_driver(name, value)
        elif name == "vulnerability":
            plan.set_vulnerability(value)
        elif name in VALID:
            plan.set_param(name, value)
    _settle_rivals(plan, earlier)
    if "mediation" in given:
        listed = given["mediation"]
        plan.mediation = list(listed) if isinstance(listed, list | tuple) else [listed]
    for each in plan.mediation:
        _check_mediation(plan, each)
    chosen = given.get("conventions", plan.conventions)
    if not isinstance(chosen, Conventions):
        chosen = CONVENTIONS[checks.choice("conventions", chosen, CONVENTIONS)]
    plan.conventions = chosen
    plan.steps = checks.integer("steps", given.get("steps", plan.steps), "[1, 256]")
    return plan


def _settle_rivals(plan: Plan, earlier: Mapping[Any, np.ndarray]) -> None:
    """A group has a forced F or a forced catch in any month, and the newer one wins."""
    for name, group in list(plan.drivers):
        keys = ("catch", group), ("fishing_mortality", group)
        if name != "catch" or keys[1] not in plan.drivers:
            continue
        both = np.isfinite(plan.drivers[keys[0]] + plan.drivers[keys[1]])
        old = [key for key in keys if earlier.get(key) is plan.drivers[key]]
        if len(old) == 1:
            plan.drivers[old[0]] = np.where(both, np.nan, plan.drivers[old[0]])
        elif both.any():
            raise InputError(
                f"{group!r} has both a forced catch and a forced fishing mortality at time "
                f"{plan.first + both.argmax() / 12:.4g}. Keep one."
            )


def _check_mediation(plan: Plan, each: Any) -> None:
    if not isinstance(each, Mediation):
        raise InputError(f"mediation must be an ecosim.Mediation or a list of them, not {each!r}.")
    if each.acts_on == "production":
        plan.check("producer", each.prey)
    else:
        plan.check("link", (each.prey, each.predator))
    for name in each.mediator:
        checks.choice("mediator", name, (*plan.model.groups, *plan.model.fleets))


def _continue(plan: Plan, start: Any) -> None:
    """Take over a run's settings. Each of its drivers repeats its last year."""
    if not isinstance(start, xr.Dataset) or "state" not in start or "time" not in start.dims:
        raise InputError("start must be a whole result of ecosim.simulate.")
    old = results.parameters(start)
    if start.time.values[-1] != old["end"]:
        raise InputError(
            f"start must keep its last time, {old['end']:g}: a run goes on from there."
        )
    if tuple(start.group.values) != plan.model.groups:
        raise InputError("start must be a run of the same model, with all its groups.")
    plan.start, plan.first, plan.steps = start, old["end"], old["steps"]
    if old["first_year"] is not None:
        plan.first_year = old["first_year"] + old["years"]
    plan.conventions, plan.params = Conventions(**old["conventions"]), old["params"]
    plan.vulnerability = {(prey, predator): v for prey, predator, v in old["vulnerability"]}
    plan.mediation = [Mediation(**each) for each in old["mediation"]]
    for name, key, values in old["drivers"]:
        last = np.repeat(np.array(values, dtype=float), 12 * old["years"] // len(values))[-12:]
        key = plan.check(DRIVERS[name][0], tuple(key) if isinstance(key, list) else key)
        plan.drive(name, key, np.tile(last, plan.years))


def _find_scenario(model: Model, wanted: Any) -> Scenario:
    if isinstance(wanted, Scenario):
        return wanted
    names = [each.name for each in model.scenarios]
    if (
        isinstance(wanted, Integral)
        and not isinstance(wanted, bool)
        and 0 <= int(wanted) < len(names)
    ):
        return model.scenarios[int(wanted)]
    return model.scenarios[names.index(checks.choice("scenario", wanted, names))]


def _apply_scenario(plan: Plan, stored: Scenario) -> None:
    """A file holds values for every pair and group; those that can have no effect are dropped."""
    links = set(plan.names("link"))
    try:
        # EwE writes 0 for a link that was added after the scenario, and runs it at the default.
        plan.set_vulnerability({k: v for k, v in stored.vulnerability.items() if k in links and v})
        for name, values in stored.settings.items():
            known = plan.names(_PARAM_KINDS.get(name, "consumer"))
            plan.set_param(name, {k: v for k, v in values.items() if k in known})
        for name in WHOLE_MODEL:
            if stored.options.get(name):
                plan.set_param(name, stored.options[name])
        for fleet, shape in stored.effort.items():
            if shape:
                plan.set_driver("effort", {fleet: _stored_months(shape, plan.years)})
        stacked: dict[tuple[str, Any], np.ndarray] = {}
        for each in stored.forcing:
            _apply_forcing(plan, each, links, stacked)
        for (name, key), months in stacked.items():
            plan.set_driver(name, {key: months})
    except InputError as error:
        raise InputError(f"In the stored scenario {stored.name!r}: {error}") from None


def _stored_months(shape: tuple[float, ...], years: int) -> np.ndarray:
    """A shape that ends early keeps its last value."""
    months = np.array(shape[: 12 * years])
    return np.pad(months, (0, 12 * years - len(months)), "edge")


def _apply_forcing(plan: Plan, each: Forcing, links: set[Any], stacked: dict[Any, Any]) -> None:
    if (
        not each.applies_to
        or not each.values
        or (each.mediation and not any(each.weights.values()))
    ):
        return
    if each.applies_to not in (EFFECTS if each.mediation else _STORED):
        warnings.warn(
            f"The stored function {each.name!r} acts on {each.applies_to}, which is not "
            "simulated. The run goes without it.",
            stacklevel=5,
        )
        return
    kind = DRIVERS[_STORED[each.applies_to][0]][0]
    key: Key = (each.prey, each.predator) if kind == "link" else each.prey if kind else ""
    if kind == "link" and key not in links:
        return
    if each.mediation:
        x = np.arange(1, len(each.values) + 1) / (each.base or max(len(each.values) // 3, 1))
        plan.mediation.append(
            Mediation(
                each.weights, x.tolist(), each.values, each.prey, each.predator, each.applies_to
            )
        )
        return
    shape = each.values[:12] * plan.years if each.seasonal else each.values
    for name in _STORED[each.applies_to]:
        stacked[name, key] = stacked.get((name, key), 1) * _stored_months(shape, plan.years)
