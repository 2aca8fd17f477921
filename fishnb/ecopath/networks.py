"""Indices of a balanced web: trophic impacts, keystoneness, cycling and ascendency."""

import numpy as np
import pandas as pd
import xarray as xr

from fishnb import checks, results
from fishnb.ecopath.balancing import FLOW, labels, omnivory, overdrawn, unbalanced
from fishnb.ecopath.equations import named
from fishnb.ecopath.flows import Flows, discard_fate, solve
from fishnb.ecopath.model import Model
from fishnb.ecopath.uncertainty import pedigree
from fishnb.errors import InputError
from fishnb.results import variable

LEVELS = 10


def _shares(amounts: np.ndarray, axis: int) -> np.ndarray:
    total = amounts.sum(axis=axis, keepdims=True)
    return amounts / np.where(total > 0, total, 1)


def _inverse(matrix: np.ndarray, what: str) -> np.ndarray:
    try:
        return np.linalg.inv(np.eye(len(matrix)) - matrix)
    except np.linalg.LinAlgError:
        raise InputError(f"The web has a closed loop, so it has no {what}.") from None


def _impact(model: Model, flows: Flows, conventions: str) -> tuple[np.ndarray, np.ndarray]:
    """The direct and the total impact of each group and fleet (rows) on each other."""
    is_rpath = checks.choice("conventions", conventions, ("ewe", "rpath")) == "rpath"
    n, size = len(model.groups), len(model.groups) + len(model.fleets)
    gain, loss = np.zeros((2, size, size))
    gain[:n, :n] = _shares(flows.diet, 0) if is_rpath else flows.diet
    gain[:n, n:] = _shares(flows.removals if is_rpath else model.landings, 0)
    loss[:n] = _shares(np.hstack([flows.eaten, flows.removals]), 1)
    direct = gain - loss.T
    return direct, _inverse(direct, "mixed trophic impact") - np.eye(size)


def impacts(model: Model, conventions: str = "ewe") -> xr.Dataset:
    """Mixed trophic impact (I − q)⁻¹ − I of every group and fleet on every other.

    The direct impact q is the impacting group's share of the impacted one's diet, less its share
    of the predation and catch on it. "rpath" leaves imported food out of diets and counts
    discards in a fleet's diet; "ewe" does neither.
    """
    direct, total = _impact(model, solve(model), conventions)
    fleets = [f"{name} (fleet)" if name in model.groups else name for name in model.fleets]
    names, dims = labels([*model.groups, *fleets]), ("impacting", "impacted")
    return results.dataset(
        {
            "impact": variable(dims, total, "1", "Mixed trophic impact"),
            "direct": variable(dims, direct, "1", "Direct impact"),
        },
        dict.fromkeys(dims, names),
        model=model.name,
        conventions=conventions,
    )


def keystoneness(model: Model) -> xr.Dataset:
    """Each living group's overall effect ε on the others, set against its share b of biomass.

    `libralato` is log10(ε(1 − b)), `power` is log10(ε/b), and `valls` is log10(ε × rank), where
    the largest biomass ranks 1.
    """
    flows = solve(model)
    at = np.flatnonzero(model.living)
    impact = _impact(model, flows, "ewe")[1][np.ix_(at, at)]
    np.fill_diagonal(impact, 0)
    effect, share = np.sqrt((impact**2).sum(axis=1)), _shares(flows.biomass[at], 0)
    rank = pd.Series(share).rank(ascending=False).to_numpy()
    with np.errstate(divide="ignore", invalid="ignore"):
        indices = np.log10(effect * np.array([1 - share, 1 / share, rank]))
    return results.dataset(
        {
            "overall_effect": variable("group", effect, "1", "Overall effect on other groups"),
            "biomass_share": variable("group", share, "1", "Share of living biomass"),
            "libralato": variable("group", indices[0], "1", "Keystoneness (Libralato et al.)"),
            "power": variable("group", indices[1], "1", "Keystoneness (Power et al.)"),
            "valls": variable("group", indices[2], "1", "Keystoneness (Valls et al.)"),
        },
        {"group": labels(model.groups)[at]},
        model=model.name,
    )


def flow_matrix(model: Model, flows: Flows) -> np.ndarray:
    """Flows from row to column. After the groups come outside (import, export) and respiration.

    Growth of a stock counts as export and its decline as import. Photosynthesis is no entry.
    """
    n, pools = len(model.groups), np.flatnonzero(model.detritus)
    matrix = np.zeros((n + 2, n + 2))
    dead = (model.discards * model.discard_mortality) @ discard_fate(model) * model.living[:, None]
    matrix[:n, :n] = flows.eaten
    matrix[:n, pools] += flows.to_detritus + dead
    matrix[n, :n] = flows.imported
    # EwE lets discards that survive feed detritus too, so that part comes from outside.
    matrix[n, pools] = flows.discards_to_detritus.sum(axis=0) - dead.sum(axis=0)
    leaving = flows.waste - flows.to_detritus.sum(axis=1)
    caught = flows.removals.sum(axis=1) - dead.sum(axis=1)
    matrix[:n, n] = leaving + caught * model.living
    moved = flows.emigration - flows.immigration - model.detritus_import
    for net in (moved, flows.accumulation * model.living):
        matrix[:n, n] += np.maximum(net, 0)
        matrix[n, :n] += np.maximum(-net, 0)
    matrix[:n, n + 1] = flows.respiration
    return np.maximum(matrix, 0)


def network(model: Model) -> xr.Dataset:
    """Totals and indices of the whole web, and its flows by whole-number trophic `level`."""
    flows = solve(model)
    if (over := overdrawn(model, flows)).any():
        names = named(model, over)
        raise InputError(f"Network indices need a balance, and EE is above 1 for {names}.")
    return _network(model, flows)


def summary(model: Model) -> xr.Dataset:
    """Single numbers for comparing models. The network's are NaN where `network` refuses."""
    flows = solve(model)
    highest = flows.ee[model.living].max(initial=0)
    counts = {
        "groups": (len(model.groups), "Groups"),
        "fleets": (len(model.fleets), "Fleets"),
        "unbalanced": (unbalanced(model, flows).sum(), "Groups out of balance"),
        "highest_ee": (highest, "Highest EE of a living group"),
        "highest_trophic_level": (flows.trophic_level.max(), "Highest trophic level"),
    }
    with np.errstate(all="ignore"):
        indices = _network(model, flows).drop_dims("level").where(not overdrawn(model, flows).any())
    own = {key: variable((), x, "1", name) for key, (x, name) in counts.items()}
    own["pedigree_index"] = pedigree(model)["pedigree_index"].variable
    return results.dataset({**own, **indices.data_vars}, {}, model=model.name)


def _network(model: Model, flows: Flows) -> xr.Dataset:
    n, matrix = len(model.groups), flow_matrix(model, flows)
    total, outflow = matrix.sum(), matrix.sum(axis=1)
    returns = _inverse(_shares(matrix, 1)[:n, :n], "cycling index").diagonal()
    i, j = np.nonzero(matrix)
    links = matrix[i, j]
    ascendency = links @ np.log2(links / outflow[i] * total / matrix.sum(axis=0)[j])
    capacity = -links @ np.log2(links / total)
    catch = flows.removals.sum(axis=1)
    consumption = flows.eaten.sum(axis=0) + flows.imported
    eats = consumption > 0
    weights = np.log(consumption[eats] / consumption[eats].min(initial=np.inf))
    weights = weights if weights.any() else weights + 1
    production = np.where(model.living, flows.biomass * flows.pb, 0)
    throughput, efficiency = _by_level(model, flows, consumption, production)
    with np.errstate(divide="ignore", invalid="ignore"):
        scalars = {
            "throughput": (total, FLOW, "Total system throughput"),
            "consumption": (consumption.sum(), FLOW, "Total consumption"),
            "exports": (matrix[:, n].sum(), FLOW, "Total exports"),
            "respiration": (matrix[:, n + 1].sum(), FLOW, "Total respiration"),
            "to_detritus": (matrix[:, :n][:, model.detritus].sum(), FLOW, "Flows into detritus"),
            "primary_production": (production @ model.type, FLOW, "Net primary production"),
            "catch": (catch.sum(), FLOW, "Total catch"),
            "catch_trophic_level": (
                catch @ flows.trophic_level / catch.sum(),
                "1",
                "Mean trophic level of the catch",
            ),
            "system_omnivory": (
                weights @ omnivory(flows)[eats] / weights.sum(),
                "1",
                "System omnivory index",
            ),
            "transfer_efficiency": (
                np.cbrt(efficiency[1:4].prod()),
                "1",
                "Mean transfer efficiency, levels 2 to 4",
            ),
            "finn_cycling": (outflow[:n] @ (1 - 1 / returns) / total, "1", "Finn's cycling index"),
            "path_length": (total / matrix[:, n:].sum(), "1", "Finn's mean path length"),
            "ascendency": (ascendency, f"{FLOW} bit", "Ascendency"),
            "overhead": (capacity - ascendency, f"{FLOW} bit", "Overhead"),
            "capacity": (capacity, f"{FLOW} bit", "Development capacity"),
            "relative_ascendency": (ascendency / capacity, "1", "Ascendency / capacity"),
        }
    return results.dataset(
        {key: variable((), *parts) for key, parts in scalars.items()}
        | {
            "level_throughput": variable("level", throughput, FLOW, "Throughput of the level"),
            "level_efficiency": variable("level", efficiency, "1", "Share eaten or caught"),
        },
        {"level": np.arange(1, LEVELS + 1)},
        model=model.name,
    )


def _by_level(
    model: Model, flows: Flows, consumption: np.ndarray, production: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Throughput and transfer efficiency, with each group split among levels by its diet."""
    passed = flows.eaten.sum(axis=1) + flows.removals.sum(axis=1)
    grown = np.where(model.living, production * model.type, 0)
    grown[model.detritus] = flows.detritus_inflow
    intake = grown + consumption
    # A group that eats only imported food is a base of the web too.
    fed = np.divide(consumption, intake, out=np.zeros_like(intake), where=flows.eaten.any(axis=0))
    shares, diet = [1 - fed], _shares(flows.diet, 0) * fed
    for _ in range(LEVELS - 1):
        shares.append(shares[-1] @ diet)
    throughput = shares @ intake
    gaps = np.full(LEVELS, np.nan)
    return throughput, np.divide(shares @ passed, throughput, out=gaps, where=throughput > 0)
