"""The Ecosim scenarios and time series in EwE's database.

Rows that point at deleted groups or shapes, or at no feeding link, are passed over.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from fishnb.ecopath.formats.database import Database, Row
from fishnb.ecopath.scenario import OPTIONS, SETTINGS, Forcing, Scenario, Series

Names = Mapping[int, str]
Links = set[tuple[str, str]]
_SETTINGS = ("Pbmaxs", "FtimeMax", "FtimeAdjust", "MoPred", "RiskTime", "QmQo", "CmCo")
_SETTINGS_COLUMNS = dict(zip(SETTINGS, (*_SETTINGS, "SwitchPower"), strict=True))
_OPTION_COLUMNS = ("ForagingTimeLowerLimit", "NutBaseFreeProp", "NutPBmax")
_TARGETS = {1: "search", 2: "vulnerability", 3: "arena", 4: "vulnerability_and_arena"}


def distinct(names: list[str], kind: str) -> list[str]:
    """Names for rows that EwE tells apart by ID, and that may be blank or alike."""
    found: dict[str, None] = {}
    for number, name in enumerate(names, start=1):
        name = name or f"{kind} {number}"
        while name in found:
            name = f"{name} ({number})"
        found[name] = None
    return list(found)


def _by(rows: list[Row], column: str) -> dict[int, list[Row]]:
    found = defaultdict(list)
    for row in rows:
        found[row.integer(column)].append(row)
    return found


def _keyed(rows: list[Row], column: str) -> dict[int, Row]:
    return {key: own[0] for key, own in _by(rows, column).items()}


def scenarios(
    table: Database,
    groups: Names,
    fleets: Names,
    sets: Names,
    kinds: Mapping[str, float],
    links: Links,
) -> tuple[Scenario, ...]:
    rows = sorted(table("EcosimScenario"), key=lambda row: row.integer("ScenarioID"))
    if not rows:
        return ()
    parts = ["Group", "Fleet", "ForcingMatrix", "PredPreyShape"]
    parts += ["ShapeMedWeightsGroup", "ShapeMedWeightsFleet"]
    reader = _Reader(
        {part: _by(table(f"EcosimScenario{part}"), "ScenarioID") for part in parts},
        {
            kind: _keyed(table(f"EcosimShape{kind}"), "ShapeID")
            for kind in ("", "Time", "Mediation", "EggProd", "FishRate", "FishMort")
        },
        {
            sets[key]: row.integer("EggprodShapeID")
            for key, row in _keyed(table("EcosimStanzaShape"), "StanzaID").items()
            if key in sets
        },
        kinds,
        links,
    )
    names = distinct([row.text("ScenarioName") for row in rows], "Scenario")
    return tuple(
        reader.scenario(row, name, groups, fleets) for row, name in zip(rows, names, strict=True)
    )


@dataclass
class _Reader:
    parts: dict[str, dict[int, list[Row]]]
    shapes: dict[str, dict[int, Row]]
    eggs: dict[str, int]
    kinds: Mapping[str, float]
    links: Links

    def scenario(self, row: Row, name: str, groups: Names, fleets: Names) -> Scenario:
        own = {part: rows[row.integer("ScenarioID")] for part, rows in self.parts.items()}
        group_rows, fleet_rows = (
            {
                names[key]: each
                for key, each in _keyed(own[part], f"Ecopath{part}ID").items()
                if key in names
            }
            for part, names in (("Group", groups), ("Fleet", fleets))
        )
        # A scenario numbers the groups and fleets anew.
        local = {each.integer("GroupID"): group for group, each in group_rows.items()}
        local_fleets = {each.integer("FleetID"): fleet for fleet, each in fleet_rows.items()}
        return Scenario(
            name,
            years=max(row.integer("TotalTime", 100), 0),
            vulnerability={
                (prey, predator): each.number("vulnerability", 2)
                for each, prey, predator in _pairs(own["ForcingMatrix"], local)
                if (prey, predator) in self.links and each.number("vulnerability", 2) != 2
            },
            settings={
                key: {g: x for g, r in group_rows.items() if not math.isnan(x := r.number(column))}
                for key, column in _SETTINGS_COLUMNS.items()
            },
            options={
                key: x
                for key, column in zip(OPTIONS, _OPTION_COLUMNS, strict=True)
                if not math.isnan(x := row.number(column))
            },
            effort=self._monthly(fleet_rows, "FishRate"),
            fishing_mortality={
                group: values
                for group, values in self._monthly(group_rows, "FishMort").items()
                if any(values)
            },
            forcing=self._forcing(row, own, local, local_fleets),
        )

    def _monthly(self, rows: dict[str, Row], kind: str) -> dict[str, Any]:
        shapes = {
            k: self.shapes[kind].get(row.integer(f"{kind}ShapeID")) for k, row in rows.items()
        }
        return {k: values for k, row in shapes.items() if row and (values := row.values("zScale"))}

    def _forcing(
        self, row: Row, own: dict[str, list[Row]], groups: Names, fleets: Names
    ) -> tuple[Forcing, ...]:
        uses = [(row.integer("NutForcingShapeID"), "nutrient", "", "")]
        uses += [(shape, "eggs", name, "") for name, shape in self.eggs.items()]
        for each, prey, predator in _pairs(own["PredPreyShape"], groups):
            code = each.integer("FunctionType", 1)
            target = _TARGETS.get(code, f"code {code}")
            if prey == predator and self.kinds[prey] >= 1:
                target, predator = "import" if self.kinds[prey] == 2 else "production", ""
            uses.append((each.integer("ShapeID"), target, prey, predator))
        used = {use[0] for use in uses}
        uses += [(shape, "", "", "") for shape in sorted(self.shapes["Time"]) if shape not in used]
        stored = self.shapes["Time"] | self.shapes["EggProd"] | self.shapes["Mediation"]
        found = []
        for shape, target, prey, predator in uses:
            values = stored[shape].values("zScale") if shape in stored else []
            if not values or (not target and set(values) == {1}):
                continue
            weights = {
                names[key]: weight
                for part, names in (("Group", groups), ("Fleet", fleets))
                for each in own[f"ShapeMedWeights{part}"]
                if each.integer("ShapeID") == shape
                and (key := each.integer(f"{part}ID")) in names
                and (weight := each.number("MedWeights", 0))
            }
            found.append(
                Forcing(
                    stored[shape].text("Title"),
                    tuple(values),
                    target,
                    prey,
                    predator,
                    seasonal=self.shapes[""].get(shape, stored[shape]).flag("IsSeasonal"),
                    mediation=shape in self.shapes["Mediation"],
                    weights=weights,
                    base=stored[shape].integer("IMedBase"),
                )
            )
        return tuple(found)


def _pairs(rows: list[Row], groups: Names) -> Iterator[tuple[Row, str, str]]:
    for row in rows:
        prey, predator = row.integer("PreyID"), row.integer("PredID")
        if prey in groups and predator in groups:
            yield row, groups[prey], groups[predator]


def series(table: Database, groups: Names, fleets: Names) -> tuple[Series, ...]:
    rows = table("EcosimTimeSeries")
    if not rows:
        return ()
    datasets = _keyed(table("EcosimTimeSeriesDataset"), "DatasetID")
    of_group = _keyed(table("EcosimTimeSeriesGroup"), "TimeSeriesID")
    of_fleet = _keyed(table("EcosimTimeSeriesFleet"), "TimeSeriesID")
    found, blank = [], Row("", {})
    for row in sorted(rows, key=lambda row: (row.integer("DatasetID"), row.integer("Sequence"))):
        key, dataset = row.integer("TimeSeriesID"), datasets.get(row.integer("DatasetID"), blank)
        fleet = of_fleet.get(key, blank)
        found.append(
            Series(
                row.text("DatName"),
                row.integer("DatType"),
                tuple(math.nan if x == -9999 else x for x in row.values("TimeValues")),
                first_year=dataset.integer("FirstYear"),
                group=groups.get(of_group.get(key, fleet).integer("GroupID", -1), ""),
                fleet=fleets.get(fleet.integer("FleetID", -1), ""),
                weight=row.number("WtType", 1),
                monthly=dataset.integer("DataInterval") == 1,
                dataset=dataset.text("DatasetName"),
            )
        )
    return tuple(found)
