"""The flounder model in plain numpy, vectorised over runs: the readable form of the kernel.

It shares the package's random draws and none of its arithmetic.
"""

import numpy as np

from fishnb.flounder import Params, drivers


def draws(runs, seed, p=None):
    """Each year's standard normals for recruitment and prey."""
    p = p or Params()
    return [
        drivers.deviates(s, runs, len(p.prey_ratio)) for s in drivers.noise_streams(seed, p.years)
    ]


def prey_biomass(noise, p, prey=None, pulses=None):
    """N over year, season, region, prey and run (T2.25)."""
    gamma = np.array([year[1] for year in noise])
    biomass = p.prey_biomass * np.array(p.prey_ratio)[:, None] * np.exp(p.prey_sd * gamma)
    if prey:
        biomass[:, :, 0, prey - 1] *= np.nan_to_num(pulses, nan=1.0)[:, None]
    return biomass


def run(p, fishing, delta, biomass):
    """Annual ssb, catch, recruits and nearshore fall weight, with runs last."""
    ages, runs = len(p.selectivity), delta.shape[1]
    reference = np.array(p.reference_weight)
    previous = np.roll(reference.ravel(), 1).reshape(ages, 4)
    most = 91 * previous * p.ration_scale * previous**p.ration_exponent
    age = np.arange(ages)[:, None] + np.arange(4) / 4
    attack = np.empty((4, ages, len(p.prey_ratio)))
    for j, rho in enumerate(p.attack_slope):
        rate = p.attack_scale[j] / (1 + np.exp(-rho * (age - p.attack_midpoint[j])))
        if p.attack_decline[j] is not None:
            rate *= 1 - 1 / (1 + np.exp(-rho * (age - p.attack_decline[j])))
        attack[:, :, j] = rate.T
    span = p.max_temperature - p.best_temperature
    v = (p.max_temperature - np.array([p.nearshore_temperature, p.offshore_temperature])) / span
    z, y = np.log(p.temperature_q10) * span, np.log(p.temperature_q10) * (span + 2)
    x = z**2 * (1 + np.sqrt(1 + 40 / y)) ** 2 / 400
    f = v**x * np.exp(x * (1 - v))
    theta = np.array([[p.nearshore_recruits], [1 - p.nearshore_recruits]])

    # State is region by age by run.
    numbers = np.ones((2, ages, runs)) * np.array(p.initial_numbers)[:, None] / 2
    weight = np.ones((2, ages, runs)) * reference[:, 3:]
    ssb = np.array(p.maturity) @ (numbers * weight).sum(axis=0) / 1000
    out = {name: [] for name in ("ssb", "catch", "recruits", "weight")}
    for year, mortality in enumerate(fishing):
        recruits = p.recruit_slope * ssb / (1 + ssb / p.recruit_threshold) ** p.recruit_shape
        recruits = recruits * np.exp(p.recruit_sd * delta[year])
        old = numbers[:, -2:].sum(axis=1)
        old_weight = (numbers[:, -2:] * weight[:, -2:]).sum(axis=1) / old
        numbers, weight = np.roll(numbers, 1, axis=1), np.roll(weight, 1, axis=1)
        numbers[:, -1], weight[:, -1] = old, old_weight
        numbers[:, 0], weight[:, 0] = theta * recruits, p.recruit_weight
        fished = mortality * np.array(p.selectivity)
        survival = np.exp(-(p.natural_mortality + fished) / 4)
        caught = fished / (p.natural_mortality + fished) * (1 - survival)
        catch = 0
        for s in range(4):
            numbers *= survival[:, None]
            active = slice(1 if s == 0 else 0, None)
            n, w, cmax = numbers[:, active], weight[:, active], most[active, s, None]
            food = biomass[year, s]
            met = attack[s, active] @ (food if p.response_shape == 1 else food**p.response_shape)
            k = p.efficiency_max / (1 + np.exp(-p.efficiency_slope * (w - p.efficiency_midpoint)))
            w += f[:, s, None, None] * k * (cmax * met / (cmax + met))
            mass = n * w
            for amount in (n, mass):
                net = p.move_offshore[s] * amount[0] - p.move_nearshore[s] * amount[1]
                amount[0] -= net
                amount[1] += net
            np.divide(mass, n, out=w)
            total = (numbers * weight).sum(axis=0) / 1000
            catch += caught @ total
        ssb = np.array(p.maturity) @ total
        for name, value in zip(out, (ssb, catch, recruits, weight[0].copy()), strict=True):
            out[name].append(value)
    return {name: np.array(values) for name, values in out.items()}
