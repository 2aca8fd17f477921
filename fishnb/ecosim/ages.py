"""The monthly age table of multi-stanza groups, in its stable state."""

import math
from typing import NamedTuple

import numpy as np

from fishnb.ecopath import Model, Stanzas
from fishnb.ecosim import kernel
from fishnb.errors import InputError

_LONGEST = 3000  # Months in the oldest stanza, before its plus group.


class Ages(NamedTuple):
    """The kernel's records, its table by age, and the starting numbers and weights."""

    stocks: np.ndarray
    stanzas: np.ndarray
    table: np.ndarray
    start: np.ndarray


def build(model: Model, z: np.ndarray) -> Ages:
    """Lay every set's ages end to end, each with a spare place after its plus group."""
    stocks = np.zeros(len(model.stanzas), kernel.STOCK)
    stanzas: list[tuple] = []
    columns, offset = [np.zeros((5, 0))], 0
    for k, each in enumerate(model.stanzas):
        groups = [model.index(name) for name in each.groups]
        numbers, weight = _stable(each, z[groups] + each.accumulation_rate)
        capacity, retained = weight**each.d, max(1 - each.k / 4, 0.0)
        gain = np.append(weight[1:], weight[-1]) - retained * weight
        starts = np.array(each.start_months)
        sums = np.add.reduceat(numbers * [weight, capacity, weight > 0], starts, axis=1)
        if not (sums > 0).all():
            raise InputError(
                f"{each.groups[sums[0].argmin()]!r} has no biomass in the age table. The youngest "
                "stanza must last two months or more, and animals must survive to the others."
            )
        eggs = numbers @ np.maximum(weight - each.maturity_weight, 0)
        stocks[k] = (
            *(len(stanzas), len(stanzas) + len(groups), each.fixed_fecundity, retained),
            *(each.maturity_weight, each.recruitment_power, each.d, 1 / eggs if eggs > 0 else 0),
        )
        edges = offset + np.append(starts, len(numbers))
        for s, group in enumerate(groups):
            stanzas.append((group, *edges[s : s + 2], s == len(groups) - 1, *(1 / sums[:, s])))
        per_weight = 1 / np.where(weight > 0, weight, np.inf)
        columns += [np.array([numbers, weight, per_weight, capacity, gain]), np.zeros((5, 1))]
        offset += len(numbers) + 1
    joined = np.concatenate(columns, axis=1)
    return Ages(stocks, np.array(stanzas, kernel.STANZA), joined[1:], joined[:2])


def _stable(stanzas: Stanzas, decline: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Numbers for one recruit a month, and weights over the asymptote. The last age is open.

    The table ends where few are left, but never before growth is nearly over: the plus group
    does not grow, and it fills when fishing stops.
    """
    if math.isnan(stanzas.k):
        raise InputError(f"The stanzas {stanzas.name!r} need a growth constant k to be simulated.")
    if not decline[-1] > 0:
        raise InputError(
            f"The stanzas {stanzas.name!r} have no stable age structure: the P/B of "
            f"{stanzas.groups[-1]!r} plus the accumulation rate must be above 0."
        )
    growth, power = stanzas.k * (1 - stanzas.d) / 4, 1 / (1 - stanzas.d)
    nearly, fully = (-math.log(1 - share ** (1 / power)) / growth for share in (0.95, 0.999))
    adult, lifetime = stanzas.start_months[-1], 12 / decline[-1]
    end = min(max(adult + 12 * lifetime, nearly), fully, adult + min(200 * lifetime, _LONGEST))
    ages = np.arange(max(math.ceil(end), adult + 12) + 1)
    rate = decline[np.searchsorted(stanzas.start_months, ages, side="right") - 1] / 12
    numbers = np.exp(rate - np.cumsum(rate))
    numbers[-1] /= -math.expm1(-rate[-1])
    return numbers, (-np.expm1(-growth * ages)) ** power
