"""A plan's drivers and mediation as the kernel's tables."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fishnb.ecopath import Model
from fishnb.ecosim import kernel
from fishnb.ecosim.params import EFFECTS
from fishnb.ecosim.plan import Key, Plan
from fishnb.ecosim.web import Web

_FORCED = {
    "fishing_mortality": kernel.FISHING,
    "catch": kernel.CATCH,
    "biomass": kernel.BIOMASS,
    "total_mortality": kernel.MORTALITY,
}
_ON_LINKS = {
    "search_rate": kernel.SEARCH,
    "exchange_rate": kernel.EXCHANGE,
    "arena_area": kernel.AREA,
}


def from_start(months: np.ndarray) -> np.ndarray:
    """Monthly values on the time axis, whose first point takes the first month's."""
    return np.concatenate([months[:1], months])


class Fleets:
    """What the fleets would take each month from the balanced biomasses."""

    def __init__(self, model: Model, plan: Plan) -> None:
        self.effort = np.ones((12 * plan.years, len(model.fleets)))
        self._base = {
            "removals": model.landings + model.discards * model.discard_mortality,
            "landings": model.landings,
            "discards": model.discards,
        }
        self._changed: dict[tuple[int, int], dict[str, np.ndarray]] = {}
        for (name, key), values in plan.drivers.items():
            if name == "effort":
                self.effort[:, model.fleet_index(str(key))] = values
            elif name.startswith("discard_"):
                at = model.index(key[0]), model.fleet_index(key[1])
                total = model.landings[at] + model.discards[at]
                share, dying = (
                    np.nan_to_num(plan.drivers.get((kind, key), base), nan=base)
                    for kind, base in (
                        ("discard_share", model.discards[at] / total),
                        ("discard_mortality", model.discard_mortality[at]),
                    )
                )
                self._changed[at] = {
                    "removals": total * (1 - share + share * dying),
                    "landings": total * (1 - share),
                    "discards": total * share,
                }

    def by_fleet(self, what: str, scale: np.ndarray) -> np.ndarray:
        """Removals, landings or discards by time, fleet and group, times `scale[time, group]`."""
        effort = from_start(self.effort)
        amounts = scale[:, None] * np.ascontiguousarray(self._base[what].T)
        for (i, f), changed in self._changed.items():
            months = np.broadcast_to(changed[what], len(self.effort))
            amounts[:, f, i] = scale[:, i] * from_start(months)
        amounts *= effort[:, :, None]
        return amounts

    def total(self, what: str, weights: np.ndarray | float = 1.0) -> np.ndarray:
        """One of the three by month and group, summed over fleets, each with its weight."""
        effort = self.effort * weights
        amounts = effort @ self._base[what].T
        for (i, f), changed in self._changed.items():
            amounts[:, i] += effort[:, f] * (changed[what] - self._base[what][i, f])
        return amounts

    @property
    def steady(self) -> bool:
        return not self._changed and bool((self.effort == 1).all())


@dataclass(frozen=True)
class Tables:
    """`values` has a row a month and a column for each record of `drivers`."""

    drivers: np.ndarray
    values: np.ndarray
    effects: tuple[np.ndarray, ...]
    production: dict[Key, int]  # The column that forces each producer.


def tabulate(model: Model, plan: Plan, web: Web, fleets: Fleets) -> Tables:
    columns: list[tuple[int, int, np.ndarray]] = []
    modifiers, production = [], {}
    factors = len(plan.mediation)

    def factor(values: np.ndarray) -> int:
        nonlocal factors
        columns.append((kernel.FACTOR, factors, values))
        factors += 1
        return factors - 1

    def links(key: Any) -> np.ndarray:
        """The link's index, or none if a group without biomass leaves it without flow."""
        prey, predator = map(model.index, key)
        return np.flatnonzero((web.prey == prey) & (web.predator == predator))

    if not fleets.steady:
        removal = fleets.total("removals")
        columns += [
            (kernel.REMOVAL, int(i), removal[:, i])
            for i in np.flatnonzero(removal.any(0) | (web.groups["removal"] > 0))
        ]
        for pool in np.flatnonzero(web.discard_fate.any(axis=0)):
            amounts = fleets.total("discards", web.discard_fate[:, pool])
            for k in np.flatnonzero(web.routes["target"] == pool).tolist():
                arriving = amounts[:, web.routes["source"][k]]
                if web.routes["discards"][k] or arriving.any():
                    columns.append((kernel.DISCARDS, int(k), arriving))
    for (name, key), values in plan.drivers.items():
        if name in _FORCED:
            columns.append((_FORCED[name], model.index(str(key)), np.nan_to_num(values, nan=-1)))
        elif name == "production":
            production[key] = len(columns)
            modifiers.append((kernel.PRODUCTION, model.index(str(key)), factor(values)))
        elif name in _ON_LINKS:
            modifiers += [(_ON_LINKS[name], k, factor(values)) for k in links(key)]
        elif name == "nutrient":
            columns.append((kernel.NUTRIENT, 0, values))
        elif name == "eggs":
            groups = next(each.groups for each in model.stanzas if each.name == key)
            columns += [(kernel.EGGS, model.index(group), values) for group in groups]
        elif name == "detritus_import":
            i = model.index(str(key))
            extra = (values - 1) * model.detritus_import[i] * plan.conventions.detritus_import
            columns.append((kernel.IMPORT, i, web.groups["immigration"][i] + extra))

    mediators: list[tuple[int, int, float]] = []
    curves, points = [], np.zeros((2, 0))
    for each in plan.mediation:
        terms = [
            (model.index(name), 0, weight * web.groups["biomass"][model.index(name)])
            if name in model.groups
            else (factor(fleets.effort[:, model.fleet_index(name)]), 1, weight)
            for name, weight in dict(each.mediator).items()  # type: ignore[arg-type]
        ]
        base = sum(term[2] for term in terms)
        if base == 0:
            continue
        curves.append(
            (
                points.shape[1],
                points.shape[1] + len(each.x),
                len(mediators),
                len(mediators) + len(terms),
            )
        )
        mediators += [(index, is_factor, weight / base) for index, is_factor, weight in terms]
        points = np.hstack([points, [each.x, np.divide(each.y, np.interp(1, each.x, each.y))]])
        kind = EFFECTS.index(each.acts_on)
        on_link = kind != kernel.PRODUCTION
        targets = links((each.prey, each.predator)) if on_link else [model.index(each.prey)]
        modifiers += [(kind, target, len(curves) - 1) for target in targets]

    values = np.empty((12 * plan.years, len(columns)))
    for k, column in enumerate(columns):
        values[:, k] = column[2]
    effects = (
        np.array(modifiers, kernel.MODIFIER),
        np.ones(factors),
        np.array(curves, kernel.CURVE),
        np.array(mediators, kernel.MEDIATOR),
        np.ascontiguousarray(points),
    )
    return Tables(np.array([c[:2] for c in columns], kernel.DRIVER), values, effects, production)
