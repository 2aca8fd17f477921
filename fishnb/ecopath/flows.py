"""One model's balance as plain arrays: the living groups, then detritus and trophic levels."""

from dataclasses import dataclass

import numpy as np

from fishnb.ecopath.equations import LABELS, Equations, Solution
from fishnb.ecopath.model import Model, require_model
from fishnb.errors import InputError

EE_TOLERANCE = 1e-6  # Files hold single precision.


@dataclass(frozen=True)
class Flows:
    """A solved model. Arrays run over groups unless stated, and flows are in t/km²/yr."""

    biomass: np.ndarray  # NaN for detritus that has none stated
    pb: np.ndarray
    qb: np.ndarray
    ee: np.ndarray
    trophic_level: np.ndarray
    respiration: np.ndarray
    accumulation: np.ndarray
    immigration: np.ndarray
    emigration: np.ndarray
    diet: np.ndarray  # [prey, predator], as used
    diet_import: np.ndarray
    eaten: np.ndarray  # [prey, predator]
    imported: np.ndarray  # food from outside
    removals: np.ndarray  # [group, fleet]: landings and dead discards
    waste: np.ndarray  # other mortality and unassimilated food, or a pool's surplus
    to_detritus: np.ndarray  # [group, pool]
    discards_to_detritus: np.ndarray  # [fleet, pool]
    detritus_inflow: np.ndarray  # [pool]
    notes: tuple[str, ...]  # what was done to the inputs


def solve(model: Model) -> Flows:
    """The numbers behind `balance`, without labels or warnings, for code that needs them often."""
    return flows_of(Equations(require_model(model)))


def flows_of(equations: Equations) -> Flows:
    model = equations.model
    found = Solution(*(values[0] for values in equations.solve(equations.inputs)))
    _refuse_impossible(equations, found)
    notes = [*equations.notes, *_overdetermined(equations, found)]
    pools = np.flatnonzero(model.detritus)
    alive = np.where(model.living, found.biomass, 0.0)
    consumption = alive * found.qb
    dying = np.zeros(len(alive))
    np.multiply(alive * found.pb, 1 - found.ee, out=dying, where=np.isfinite(found.ee))
    waste = dying + consumption * model.unassimilated
    fate = model.detritus_fate
    to_detritus = waste[:, None] * fate
    discard_fate = model.discard_fate
    if len(pools) == 1 and not discard_fate.any():
        discard_fate = np.ones_like(discard_fate)
    discarded = model.discards.sum(axis=0)[:, None] * discard_fate
    inflow = to_detritus.sum(axis=0) + discarded.sum(axis=0) + model.detritus_import[pools]
    eaten = found.predation[pools]
    for k, i in enumerate(pools):
        to_detritus[i] = max(inflow[k] - eaten[k], 0) * fate[i]
        found.accumulation[i], to_detritus[i, k] = to_detritus[i, k], 0
        inflow += to_detritus[i]
    waste[pools] = inflow - eaten
    found.ee[pools] = np.divide(eaten, inflow, out=np.zeros(len(pools)), where=inflow != 0)
    biomass = found.biomass.copy()
    # Rpath's files give detritus a turnover in place of a biomass.
    turned = np.isnan(biomass[pools]) & (model.pb[pools] > 0)
    biomass[pools[turned]] = inflow[turned] / model.pb[pools[turned]]
    return Flows(
        biomass=biomass,
        pb=found.pb,
        qb=found.qb,
        ee=found.ee,
        trophic_level=_trophic_levels(equations),
        respiration=found.respiration,
        accumulation=found.accumulation,
        immigration=equations.immigration,
        emigration=found.emigration,
        diet=equations.diet,
        diet_import=equations.diet_import,
        eaten=equations.diet * consumption,
        imported=equations.diet_import * consumption,
        removals=equations.removals,
        waste=waste,
        to_detritus=to_detritus,
        discards_to_detritus=discarded,
        detritus_inflow=inflow,
        notes=tuple(notes),
    )


def _trophic_levels(equations: Equations) -> np.ndarray:
    """EwE's levels: diets exclude imported food, but cannibalism keeps its share of the whole."""
    diet, kind = equations.diet, equations.model.type
    local = diet.sum(axis=0)
    weights = diet * np.where(kind > 0, 1 - kind, 1 / np.where(local > 0, local, 1))
    np.fill_diagonal(weights, diet.diagonal())
    try:
        levels = np.linalg.solve(np.eye(len(kind)) - weights.T, np.ones(len(kind)))
        if ((levels > 0.999) & (levels < 1e9)).all():
            return levels
    except np.linalg.LinAlgError:
        pass
    fed = weights.sum(axis=0) < 0.999
    while (more := fed | (weights[fed].sum(axis=0) > 1e-6)).sum() > fed.sum():
        fed = more
    raise InputError(
        f"The food of {equations.names(~fed)} does not lead back to a producer or to detritus, so "
        "there are no trophic levels. Check the diets."
    )


def _refuse_impossible(equations: Equations, found: Solution) -> None:
    unknowns = equations.unknowns
    # The cheap test first: a nearly singular system gives values that dwarf all known flows.
    with np.errstate(all="ignore"):
        turnover = found.biomass * (abs(found.pb) + abs(found.qb))
        known = np.delete(turnover, unknowns)
        scale = np.fmax.reduce(known, initial=equations.inputs.catch.max())
    if len(unknowns) and not (abs(turnover[unknowns]) < 1e9 * scale).all():
        matrix = equations.linear_system(equations.inputs)[0][0]
        matrix = matrix / np.fmax(abs(matrix).max(axis=0), 1e-300)
        matrix = matrix / np.fmax(abs(matrix).max(axis=1), 1e-300)[:, None]
        _, sizes, directions = np.linalg.svd(matrix)
        if sizes[-1] <= 1e-12 * sizes[0] or abs(turnover[unknowns]).max() > 1e14 * scale > 0:
            free = unknowns[abs(directions[-1]) > 1e-6]
            raise InputError(
                f"The equations do not determine the unknowns of {equations.names(free)}. Check "
                "for an EE or P/B of 0 and for groups that eat only each other, or give a biomass."
            )
    for key in ("biomass", "pb", "qb"):
        values = getattr(found, key)
        bad = equations.lacks[key] & ~((values > 0) & (values < np.inf))
        if bad.any():
            first = values[bad][0]
            if first == 0:
                why = "Nothing eats or catches it"
            elif first < 0:
                why = "Cannibalism, feeding cycles, immigration or a falling biomass outweigh it"
            else:
                why = "Its biomass and EE must be above 0"
            raise InputError(
                f"The {LABELS[key]} of {equations.names(bad)} cannot be estimated: it comes out "
                f"as {first:.4g}. {why}. Check the diets, or give this value in place of EE."
            )


def _overdetermined(equations: Equations, found: Solution) -> list[str]:
    model = equations.model
    return [
        f"{model.groups[i]!r} is over-determined: biomass, P/B, Q/B and EE are all known. EE was "
        f"estimated instead, as {found.ee[i]:.4g} against the {model.ee[i]:.4g} given, a gap of "
        f"{(model.ee[i] - found.ee[i]) * found.biomass[i] * found.pb[i]:.3g} t/km²/yr. To keep "
        "EE, make its accumulation or emigration unknown."
        for i in np.flatnonzero(equations.overdetermined)
    ]
