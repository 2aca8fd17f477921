"""The mass balance as a labelled result, and what to say when it fails."""

import warnings

import numpy as np
import xarray as xr

from fishnb import results
from fishnb.ecopath.flows import EE_TOLERANCE, Flows, solve
from fishnb.ecopath.model import Model

FLOW, RATE = "t km-2 yr-1", "yr-1"


class BalanceWarning(UserWarning):
    """A model is out of balance, or its inputs were not used as they stand."""


def balance(model: Model, *, warn: bool = True) -> xr.Dataset:
    """Solve B·PB·EE = predation + catch + accumulation + net emigration for every living group.

    A group with EE above 1 or negative respiration is False in `balanced`. The attribute `notes`
    says why, and what was done to the inputs; it is also a `BalanceWarning` if `warn`.
    """
    flows = solve(model)
    notes = "\n".join([*flows.notes, *problems(model, flows)])
    if notes and warn:
        warnings.warn(notes, BalanceWarning, stacklevel=2)
    living, consumers = model.living, model.consumers
    catch = flows.removals.sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        per_biomass = np.where(living & (flows.biomass > 0), 1 / flows.biomass, np.nan)
        pb, qb = np.where(living, flows.pb, np.nan), np.where(consumers, flows.qb, np.nan)
        pq, other = pb / qb, pb * (1 - flows.ee)
        net_efficiency = pq / (1 - model.unassimilated)
    by_predator, by_fleet = (x * per_biomass[:, None] for x in (flows.eaten, flows.removals))
    one, eaters, fleets = "group", ("group", "predator"), ("group", "fleet")
    variable = results.variable
    result = results.dataset(
        {
            "trophic_level": variable(one, flows.trophic_level, "1", "Trophic level"),
            "biomass": variable(one, flows.biomass, "t km-2", "Biomass"),
            "pb": variable(one, pb, RATE, "Production / biomass"),
            "qb": variable(one, qb, RATE, "Consumption / biomass"),
            "ee": variable(one, flows.ee, "1", "Ecotrophic efficiency"),
            "pq": variable(one, pq, "1", "Production / consumption"),
            "net_efficiency": variable(one, net_efficiency, "1", "Production / assimilation"),
            "omnivory": variable(one, omnivory(flows), "1", "Omnivory index"),
            "catch": variable(one, catch, FLOW, "Landings and dead discards"),
            "accumulation": variable(one, flows.accumulation, FLOW, "Biomass accumulation"),
            "net_migration": variable(
                one, flows.emigration - flows.immigration, FLOW, "Emigration less immigration"
            ),
            "respiration": variable(one, flows.respiration, FLOW, "Respiration"),
            "imported_food": variable(one, flows.imported, FLOW, "Food eaten outside the system"),
            "flow_to_detritus": variable(
                one, flows.to_detritus.sum(axis=1), FLOW, "Flow to detritus"
            ),
            "fishing_mortality": variable(one, catch * per_biomass, RATE, "Fishing mortality"),
            "predation_mortality": variable(
                one, by_predator.sum(axis=1), RATE, "Predation mortality"
            ),
            "other_mortality": variable(one, other, RATE, "Other mortality"),
            "type": variable(one, model.type.copy(), "1", "0 consumer, 1 producer, 2 detritus"),
            "balanced": variable(
                one, ~unbalanced(model, flows), "1", "EE within 0 to 1, respiration not negative"
            ),
            "diet": variable(eaters, flows.diet.copy(), "1", "Share of the predator's food"),
            "consumption": variable(eaters, flows.eaten, FLOW, "Amount eaten by the predator"),
            "predator_mortality": variable(eaters, by_predator, RATE, "Mortality by predator"),
            "landings": variable(fleets, model.landings.copy(), FLOW, "Landings"),
            "discards": variable(fleets, model.discards.copy(), FLOW, "Discards, dead or alive"),
            "fleet_mortality": variable(fleets, by_fleet, RATE, "Mortality by fleet"),
        },
        {"group": labels(model.groups), "predator": labels(model.groups)}
        | {"fleet": labels(model.fleets)},
        model=model.name,
    )
    result.attrs["notes"] = notes
    return result


def labels(names: tuple[str, ...] | list[str]) -> np.ndarray:
    """Names as a coordinate that is text even when there are none."""
    return np.array(names, dtype=str)


def omnivory(flows: Flows) -> np.ndarray:
    """The variance of the prey's trophic levels. Like EwE, it leaves diets short of the import."""
    level = flows.trophic_level
    return (flows.diet * (level[:, None] - level @ flows.diet) ** 2).sum(axis=0)


def unbalanced(model: Model, flows: Flows) -> np.ndarray:
    starved = model.detritus & (flows.waste < -EE_TOLERANCE * flows.eaten.sum(axis=1))
    return (abs(flows.ee - 0.5) > 0.5 + EE_TOLERANCE) | starved | _breathless(flows)


def _breathless(flows: Flows) -> np.ndarray:
    return flows.respiration < -EE_TOLERANCE * flows.biomass * flows.qb


def takers(model: Model, flows: Flows, i: int) -> list[tuple[str, str, float]]:
    """The kind, name and amount of every demand on a group's production, largest first."""
    demands = [("predator", model.groups[j], x) for j, x in enumerate(flows.eaten[i]) if x > 0]
    if model.living[i]:
        demands += [("fleet", *pair) for pair in zip(model.fleets, flows.removals[i], strict=True)]
        demands.append(("other", "accumulation", flows.accumulation[i]))
        demands.append(("other", "net emigration", flows.emigration[i] - flows.immigration[i]))
    return sorted((each for each in demands if each[2] > 0), key=lambda each: -each[2])


def problems(model: Model, flows: Flows) -> list[str]:
    """A sentence for each way in which a group is out of balance."""
    found, breathless = [], _breathless(flows)
    for i in np.flatnonzero(unbalanced(model, flows)).tolist():
        name, ee = model.groups[i], flows.ee[i]
        if ee > 1 + EE_TOLERANCE or model.detritus[i]:
            demands = takers(model, flows, i)
            total = sum(amount for _, _, amount in demands)
            # The three largest, and the largest fleet even if it is not among them.
            chosen = demands[:3] + [each for each in demands if each[0] == "fleet"][:1]
            shares = ", ".join(
                f"{who if kind == 'other' else f'{kind} {who!r}'} {amount / total:.0%}"
                for kind, who, amount in dict.fromkeys(chosen)
            )
            state = f"has EE {ee:.4g}" if ee > 1 else "has no inflow"
            found.append(f"{name!r} {state}: more is taken than produced ({shares}).")
        elif ee < -EE_TOLERANCE:
            found.append(
                f"{name!r} has EE {ee:.4g}: immigration and its fall in biomass exceed all losses."
            )
        if breathless[i]:
            found.append(
                f"{name!r} has negative respiration: its P/B of {flows.pb[i]:.4g} is more than the "
                f"{flows.qb[i] * (1 - model.unassimilated[i]):.4g} it assimilates."
            )
    return found
