"""The model in plain float64 numpy with the whole window, sharing no code with the package."""

import numpy as np
from scipy.stats import norm


class Plain:
    def __init__(self, community):
        p = self.p = community.params
        self.biomass, self.resource = community.spectrum.copy(), community.resource.copy()
        self.links = community.links
        asymptote, n = community.asymptotic_mass[:, None], p.intake_exponent
        m = self.mass = p.egg_mass * p.bin_ratio ** np.arange(self.biomass.shape[1])
        width = np.log(p.largest_resource / p.smallest_resource) / p.resource_cells
        w = p.smallest_resource * np.exp((np.arange(p.resource_cells) + 0.5) * width)
        self.capacity = p.resource_level * w ** (n - p.search_exponent) * width
        self.regrowth = p.resource_regrowth * w ** (n - 1)
        self.on_fish, self.on_resource = self.window(m[:, None] / m), self.window(m[:, None] / w)
        f0 = p.initial_feeding
        gamma = f0 * p.max_intake * p.egg_mass ** (n - p.search_exponent)
        gamma /= (1 - f0) * (self.on_resource[0] @ self.capacity)
        self.search = gamma * m ** (p.search_exponent - 1)
        self.intake, self.respiration = p.max_intake * m ** (n - 1), p.respiration * m ** (n - 1)
        maturation = asymptote * p.maturation_ratio
        self.ogive = 1 / (1 + (m / maturation) ** -p.ogive_steepness)
        self.share = np.where(m < asymptote, self.ogive * (m / asymptote) ** (1 - n), 1)
        self.background = p.background_mortality * maturation ** (n - 1)

    def window(self, ratio):
        p = self.p
        y, s, a = np.log(ratio / p.preferred_ratio), p.window_width, p.tail_rate
        if callable(p.window):
            return p.window(y)
        if p.window == "lognormal":
            return np.exp(-(y**2) / (2 * s**2))
        scale = a * s * np.sqrt(2 * np.pi)
        return scale * np.exp((a * s) ** 2 / 2 - a * y) * norm.cdf(y / s - a * s)

    def rates(self):
        p = self.p
        food = self.links.T @ self.biomass @ self.on_fish.T + self.resource @ self.on_resource.T
        met = self.search * food
        self.feeding = met / (met + self.intake)
        energy = p.assimilation * self.feeding * self.intake - self.respiration
        self.surplus = np.maximum(energy, 0)
        self.growth = (1 - self.share) * self.surplus
        pressure = (1 - self.feeding) * self.search * self.biomass
        self.predation = self.links @ pressure @ self.on_fish
        self.grazing = pressure @ self.on_resource
        self.mortality = self.predation + (self.surplus - energy) / p.reserves + self.background

    def step(self, imposed=0.0):
        p, dt = self.p, 1 / self.p.steps_per_year
        self.rates()
        leaving = dt * self.growth / (p.bin_ratio - 1)
        kept = 1 / (1 + leaving + dt * (self.mortality + imposed))
        eggs = (self.share * self.surplus * self.biomass).sum(axis=1)
        inflow, passed = dt * p.reproductive_efficiency / 2 * eggs, (p.bin_ratio * leaving).T
        for biomass, keep, onward in zip(self.biomass.T, kept.T, passed, strict=True):
            biomass[:] = now = (biomass + inflow) * keep
            inflow = onward * now
        self.resource += dt * self.regrowth * self.capacity
        self.resource /= 1 + dt * (self.regrowth + self.grazing)

    def ssb(self):
        return (self.ogive * self.biomass).sum(axis=1)

    def recruits(self):
        slope = self.p.ogive_steepness * self.ogive * (1 - self.ogive)
        return (slope * self.growth * self.biomass).sum(axis=1)
