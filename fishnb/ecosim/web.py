"""A balanced model as the kernel's records of groups, links and routes to detritus."""

from dataclasses import dataclass

import numpy as np

from fishnb import ecopath
from fishnb.ecopath.flows import discard_fate as used_discard_fate
from fishnb.ecosim import ages, kernel
from fishnb.ecosim.plan import DEFAULTS, Plan

DETRITUS_TURNOVER = 0.5  # 1/yr, where no biomass is stated.
SETTLING_RATE = 12 * np.log(2)  # 1/yr: halfway to equilibrium in a month.


@dataclass(frozen=True)
class Web:
    """`prey` and `predator` index each link. `discard_fate` is by fleet and group."""

    flows: ecopath.Flows
    groups: np.ndarray
    links: np.ndarray
    routes: np.ndarray
    ages: ages.Ages
    prey: np.ndarray
    predator: np.ndarray
    vulnerability: np.ndarray
    discard_fate: np.ndarray

    def set_vulnerability(self, links: np.ndarray, v: np.ndarray) -> None:
        """Write the foraging arena's constants into a copy of the links."""
        flow = self.flows.eaten[self.prey, self.predator]
        links["top"] = links["base_top"] = flow * v
        links["half"] = links["base_half"] = v - 1
        power = self.groups["switching"][self.predator]
        if power.any():
            # A switching predator weighs prey by search rate times biomass to that power.
            pull = (
                flow * v / np.fmax(v - 1, 1e-6) * self.groups["biomass"][self.prey] ** (power - 1)
            )
            links["preference"] = pull / np.bincount(self.predator, pull)[self.predator]


def build(model: ecopath.Model, plan: Plan) -> Web:
    """`model` is the plan's, or a redrawn copy of it."""
    flows, n = ecopath.solve(model), len(model.groups)
    pools, staged = np.flatnonzero(model.detritus), model.in_stanza
    inflow = np.zeros(n)
    inflow[pools] = flows.detritus_inflow
    stated = flows.biomass > 0
    biomass = np.where(stated, flows.biomass, np.fmax(inflow, 0) / DETRITUS_TURNOVER)
    predator, prey = np.nonzero(flows.eaten.T * (biomass > 0))
    eaten = flows.eaten[prey, predator]
    food = np.bincount(predator, eaten, n) + flows.imported
    predation, removal = np.bincount(prey, eaten, n), flows.removals.sum(axis=1)
    production = np.where(model.living, biomass * flows.pb, 0)
    # A consumer that eats nothing can only make its own production.
    primary = production * np.where(food > 0, model.type, 1)

    g = np.zeros(n, kernel.GROUP)
    g["first_link"], g["end_link"] = (np.searchsorted(predator, np.arange(n) + k) for k in (0, 1))
    g["stanza"], g["biomass"], g["per_biomass"] = staged, biomass, _over(1, biomass)
    g["mass_share"], g["per_food"] = _over(biomass, biomass.sum()), _over(1, food)
    g["primary"], g["efficiency"] = primary, _over(production - primary, food)
    g["unassimilated"], g["imported"], g["removal"] = model.unassimilated, flows.imported, removal
    # Migrants have no age, so a stanza's net migration is a rate like its mortalities.
    arriving, leaving = (
        np.where(model.living, x, 0) for x in (flows.immigration, flows.emigration)
    )
    g["immigration"], g["emigration"] = arriving * ~staged, leaving - arriving * staged
    gained = np.where(model.living, flows.accumulation, 0)
    other = production + arriving - leaving - predation - removal - gained

    # A pool exports what it does not lose otherwise. A shortfall is a steady import.
    imports = model.detritus_import * plan.conventions.detritus_import
    discards = model.discards.sum(axis=0)
    discard_fate, fate = np.zeros((len(discards), n)), np.zeros((n, n))
    discard_fate[:, pools] = used_discard_fate(model)
    fate[:, pools] = model.detritus_fate
    fate[np.ix_(pools, pools)] = _over(flows.to_detritus[pools], flows.waste[pools, None])
    waste = np.where(model.living, other + model.unassimilated * food, 0)
    export = np.fmax(flows.waste - removal - model.detritus_import + imports, 0)
    waste[pools] = other[pools] = export[pools]
    supply = waste @ fate + discards @ discard_fate
    g["immigration"][pools] = (other + predation + removal - supply)[pools]
    g["other"], g["risk"] = other, _over(np.fmax(other + predation, 0), biomass)
    g["pace"] = g["per_biomass"]
    if plan.conventions.detritus_keeps_up:
        outflow = _over(SETTLING_RATE, other + predation + removal)
        g["pace"][pools] = np.fmax(g["pace"], outflow * (biomass > 0))[pools]

    for name, column in {
        "max_pb": "max_pb",
        "handling": "max_qb",
        "switching": "switching",
        "feeding_time_rate": "adjustment",
        "max_feeding_time": "max_time",
        "sensitive_mortality": "sensitive",
        "risk_time": "risk_share",
        "qmax_q0": "max_q",
    }.items():
        g[column] = plan.by_group(name)
    g["sensitive"] *= plan.conventions.feeding_risks_death
    for column in ("forced_f", "forced_catch", "forced_b", "forced_z"):
        g[column] = -1
    for column in ("eggs", "time", "handling", "abundance", "boost"):
        g[column] = 1
    g["mean_weight"] = np.nan

    discarded = model.discards @ discard_fate
    catchable = (model.landings + model.discards) @ discard_fate
    source, target = np.nonzero(fate + catchable)
    routes = np.zeros(len(source), kernel.ROUTE)
    routes["source"], routes["target"] = source, target
    routes["share"], routes["discards"] = fate[source, target], discarded[source, target]

    links = np.zeros(len(prey), kernel.LINK)
    links["prey"] = prey
    names = model.groups
    pairs = zip(prey.tolist(), predator.tolist(), strict=True)
    v = np.array(
        [plan.vulnerability.get((names[i], names[j]), DEFAULTS.vulnerability) for i, j in pairs]
    )
    web = Web(flows, g, links, routes, ages.build(model, flows.pb), prey, predator, v, discard_fate)
    web.set_vulnerability(links, v)
    return web


def _over(top: np.ndarray | float, bottom: np.ndarray) -> np.ndarray:
    """A ratio that is 0 where there is nothing to divide by."""
    return top / np.where(bottom > 0, bottom, np.inf)
