"""The production equations of the living groups, solved for many sets of inputs at once.

B·PB·EE = predation + catch + accumulation + emigration − immigration
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fishnb.ecopath.model import Model
from fishnb.ecopath.stanzas import complete
from fishnb.errors import InputError

DIET_TOLERANCE = 0.001 + 1e-9
LABELS = {"biomass": "biomass", "pb": "P/B", "qb": "Q/B", "ee": "EE", "pq": "P/Q"}


class Inputs(NamedTuple):
    """Arrays over [draw, group], NaN where unknown. `shares` is the diet over [draw, link]."""

    biomass: np.ndarray
    pb: np.ndarray
    qb: np.ndarray
    ee: np.ndarray
    catch: np.ndarray
    shares: np.ndarray


class Solution(NamedTuple):
    """Arrays over [draw, group]. A draw that has no solution holds NaN."""

    biomass: np.ndarray
    pb: np.ndarray
    qb: np.ndarray
    ee: np.ndarray
    accumulation: np.ndarray
    emigration: np.ndarray
    predation: np.ndarray
    respiration: np.ndarray


def used_diets(model: Model) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Diet, imported share and any note. As in EwE, one diet that misses 1 rescales them all."""
    sums = np.where(model.consumers, model.diet.sum(axis=0) + model.diet_import, 1.0)
    unfed = (sums == 0) & (model.qb != 0)
    if unfed.any():
        raise InputError(f"No diet is given for the consumer {named(model, unfed)}.")
    sums[sums == 0] = 1
    gap = abs(sums - 1)
    if gap.max() <= DIET_TOLERANCE:
        return model.diet, model.diet_import, []
    off = [i for i in np.argsort(-gap, kind="stable") if gap[i] > DIET_TOLERANCE]
    listed = ", ".join(f"{model.groups[i]!r} ({sums[i]:.4g})" for i in off[:6])
    more = f" and {len(off) - 6} more" if len(off) > 6 else ""
    note = f"The diets of {listed}{more} do not sum to 1, so all diets were rescaled."
    return model.diet / sums, model.diet_import / sums, [note]


def named(model: Model, chosen: np.ndarray) -> str:
    """The groups at a mask or at positions, for a message."""
    at = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
    more = f" and {len(at) - 8} more" if len(at) > 8 else ""
    return ", ".join(repr(model.groups[i]) for i in at[:8]) + more


@dataclass
class Equations:
    """One model's equations: which value each group lacks, and which equation gives it."""

    model: Model

    def __post_init__(self) -> None:
        model = self.model
        self.diet, self.diet_import, self.notes = used_diets(model)
        self.prey, self.predator = np.nonzero(self.diet)
        self.removals = model.landings + model.discards * model.discard_mortality
        biomass, qb = model.biomass.copy(), np.where(model.consumers, model.qb, 0.0)
        pb = np.where(model.living, model.pb, 0.0)
        for each in model.stanzas:
            at = [model.index(group) for group in each.groups]
            biomass[at], qb[at] = complete(each, biomass[at], pb[at], qb[at])
        catch, shares = self.removals.sum(axis=1), self.diet[self.prey, self.predator]
        self.inputs = Inputs(*(x[None] for x in (biomass, pb, qb, model.ee, catch, shares)))
        self.pq = np.where(model.pq > 0, model.pq, np.nan)
        # The age structure already holds a stanza's accumulation.
        counted = model.living & ~model.in_stanza
        self.accumulation = np.where(counted, model.accumulation, 0.0)
        self.accumulation_rate = model.accumulation_rate * (counted & (self.accumulation == 0))
        self.emigration = np.where(model.living, model.emigration, 0.0)
        self.emigration_rate = model.emigration_rate * (model.living & (self.emigration == 0))
        self.immigration = model.immigration * model.living
        self._plan(biomass, *self._with_pq(pb, qb))

    def _with_pq(self, pb: np.ndarray, qb: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.where(np.isnan(pb), qb * self.pq, pb), np.where(np.isnan(qb), pb / self.pq, qb)

    def _plan(self, biomass: np.ndarray, pb: np.ndarray, qb: np.ndarray) -> None:
        model, living = self.model, self.model.living
        self.tied = np.isnan(pb) & np.isfinite(self.pq)  # P/B and Q/B are then one unknown.
        self.lacks = lacks = {
            "biomass": np.isnan(biomass) & living,
            "pb": np.isnan(pb),
            "qb": np.isnan(qb) & ~self.tied,
            "ee": np.isnan(model.ee) & living,
            "accumulation": np.isnan(self.accumulation),
            "emigration": np.isnan(self.emigration),
        }
        count = np.sum(list(lacks.values()), axis=0)
        # Only an unknown that changes what a group eats ties its equation to the others'.
        coupled = lacks["biomass"] | lacks["qb"] | self.tied
        self.unknowns = np.flatnonzero(coupled)
        self.rows = self.unknowns.copy()
        spare = living & (count == 0)
        stranded = lacks["qb"] & (count == 1) & ~(self.diet[:, coupled] > 0).any(axis=1)
        problems = []
        for i in np.flatnonzero((count > 1) | stranded):
            # A prey with nothing unknown can lend its equation: it shows how much is eaten.
            lenders = self.diet[:, i] * spare
            one_more = count[i] == 2 and lacks["ee"][i] and coupled[i]
            if (one_more or stranded[i]) and lenders.any():
                self.rows[self.unknowns == i] = lenders.argmax()
                spare[lenders.argmax()], spare[i] = False, stranded[i]
                self.notes.append(
                    f"How much {model.groups[i]!r} eats was estimated from the balance of its "
                    f"prey {model.groups[lenders.argmax()]!r}."
                )
            else:
                missing = " and ".join(LABELS.get(key, key) for key in lacks if lacks[key][i])
                problems.append(f"{model.groups[i]!r} lacks {missing}")
        if problems:
            raise InputError(
                f"Too many unknowns: {'; '.join(problems[:8])}{'; ...' * (len(problems) > 8)}. "
                "Each living group needs three of biomass, P/B, Q/B and EE, and a consumer needs "
                "Q/B or P/Q."
            )
        self.overdetermined = spare
        self.finds_ee = lacks["ee"] | spare

    @cached_property
    def _by_prey(self) -> sparse.csr_array:
        links = np.arange(len(self.prey))
        shape = (len(self.model.groups), len(links))
        return sparse.csr_array((np.ones(len(links)), (self.prey, links)), shape)

    def _predation(self, shares: np.ndarray, consumption: np.ndarray) -> np.ndarray:
        eaten = shares * consumption[:, self.predator]
        if len(eaten) == 1:
            return np.bincount(self.prey, eaten[0], len(self.model.groups))[None]
        return (self._by_prey @ eaten.T).T

    def linear_system(self, inputs: Inputs) -> tuple[np.ndarray, np.ndarray]:
        """The matrix and right-hand side for the unknowns that tie groups together."""
        lacks, unknowns, rows = self.lacks, self.unknowns, self.rows
        biomass, (pb, qb) = inputs.biomass, self._with_pq(inputs.pb, inputs.qb)
        # What each group has left for predators, and what it eats: a constant, plus a slope
        # times its unknown.
        net = pb * inputs.ee - self.accumulation_rate - self.emigration_rate
        rates = self.accumulation_rate + self.emigration_rate
        left = np.where(lacks["biomass"], 0, biomass * np.where(self.tied, -rates, net))
        left -= inputs.catch + self.accumulation + self.emigration - self.immigration
        left_slope = np.where(lacks["biomass"], net, np.where(self.tied, biomass * inputs.ee, 0))
        eats = biomass * qb
        eats[:, unknowns] = 0
        eats_slope = np.where(lacks["biomass"], qb, biomass / np.where(self.tied, self.pq, 1))

        row_of, column_of = np.full((2, len(self.pq)), -1)
        row_of[rows] = column_of[unknowns] = np.arange(len(rows))
        row, column = row_of[self.prey], column_of[self.predator]
        inner = (row >= 0) & (column >= 0)
        matrix = np.zeros((len(biomass), len(rows), len(rows)))
        taken = inputs.shares[:, inner] * eats_slope[:, self.predator[inner]]
        matrix[:, row[inner], column[inner]] = -taken
        own = np.flatnonzero(rows == unknowns)
        matrix[:, own, own] += left_slope[:, rows[own]]
        return matrix, (self._predation(inputs.shares, eats) - left)[:, rows]

    def solve(self, inputs: Inputs) -> Solution:
        lacks = self.lacks
        biomass, pb, qb = inputs.biomass, inputs.pb, inputs.qb
        if len(self.unknowns):
            found = np.full(biomass.shape, np.nan)
            found[:, self.unknowns] = _solve_each(*self.linear_system(inputs))
            biomass = np.where(lacks["biomass"], found, biomass)
            pb, qb = np.where(self.tied, found, pb), np.where(lacks["qb"], found, qb)
        pb, qb = self._with_pq(pb, qb)
        alive = np.where(self.model.living, biomass, 0.0)
        predation = self._predation(inputs.shares, alive * qb)
        accumulation = np.nan_to_num(self.accumulation) + self.accumulation_rate * alive
        emigration = np.nan_to_num(self.emigration) + self.emigration_rate * alive
        used = predation + inputs.catch + accumulation + emigration - self.immigration
        with np.errstate(divide="ignore", invalid="ignore"):
            pb = np.where(lacks["pb"] & ~self.tied, used / (alive * inputs.ee), pb)
            ee = np.where(self.finds_ee, np.where(used == 0, 0, used / (alive * pb)), inputs.ee)
            unused = alive * pb * ee - used
            # A mixotroph feeds for only part of its production.
            fed = qb * (1 - self.model.unassimilated) - pb * (1 - self.model.type)
            respiration = np.where(self.model.consumers, alive * fed, 0.0)
        accumulation = np.where(lacks["accumulation"], unused, accumulation)
        emigration = np.where(lacks["emigration"], unused, emigration)
        return Solution(biomass, pb, qb, ee, accumulation, emigration, predation, respiration)


def _solve_each(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    try:
        return np.linalg.solve(matrix, right[..., None])[..., 0]
    except np.linalg.LinAlgError:
        if len(matrix) == 1:
            return np.full(right.shape, np.nan)
        return np.concatenate(
            [_solve_each(a[None], b[None]) for a, b in zip(matrix, right, strict=True)]
        )
