"""The state of a stock in many runs at once, stepped a year at a time."""

from collections.abc import Callable
from types import SimpleNamespace

import numpy as np

from fishnb.flounder import kernel, rates


class Stock:
    """Millions of fish and their weights in grams, over age, region and run."""

    def __init__(self, p: SimpleNamespace, runs: int) -> None:
        self.p, self.runs = p, runs
        both_regions = np.ones((1, 2, runs))
        self.numbers = p.initial_numbers[:, None] / 2 * both_regions
        self.weight = p.reference_weight[:, 3:] * both_regions
        self.attack = self._full(rates.attack_rate(p))
        self.ceiling = self._full(rates.max_consumption(p))
        self.scope = self._full(rates.temperature_factor(p) * p.efficiency_max)
        self.slope, self.midpoint = map(self._full, (p.efficiency_slope, p.efficiency_midpoint))
        self.median_prey = p.prey_biomass * p.prey_ratio

    def _full(self, values: np.ndarray) -> np.ndarray:
        return np.array(np.broadcast_to(values, (*values.shape[:-1], self.runs)), order="C")

    def fish_at(self, fishing: np.ndarray) -> None:
        """Set fishing mortality, one value or one per run, from now on."""
        self.survival, self.caught = map(self._full, rates.survival_and_catch(self.p, fishing))

    def ssb(self) -> np.ndarray:
        """Spawning biomass in kmt (T2.8)."""
        by_age = np.einsum("ari,ari->ai", self.numbers, self.weight)
        return np.einsum("ai,a->i", by_age, self.p.maturity[:, 0] / 1000)

    def steady_prey(self) -> np.ndarray:
        """Prey biomass without noise or pulses, over season, region, prey and run."""
        return self.median_prey * np.ones((4, 2, 1, self.runs))

    def year(
        self, recruits: np.ndarray, prey: np.ndarray, census: Callable[[int], None] | None = None
    ) -> np.ndarray:
        """Run four seasons, calling `census` after each. Returns the catch in kmt."""
        p, numbers, weight = self.p, self.numbers, self.weight
        kernel.age(numbers, weight)
        numbers[0, 0] = recruits * p.nearshore_recruits
        numbers[0, 1] = recruits * (1 - p.nearshore_recruits)
        weight[0] = p.recruit_weight
        food = prey if p.response_shape[0] == 1 else prey**p.response_shape
        catch = np.zeros(self.runs)
        for s in range(4):
            first = int(s == 0)  # Recruits neither feed nor move in their first winter.
            feeding = self.attack[s], food[s], self.ceiling[s], self.scope[s]
            kernel.feed(weight, first, *feeding, self.slope, self.midpoint)
            moving = p.move_offshore[s, 0], p.move_nearshore[s, 0]
            kernel.survive_and_move(
                numbers, weight, first, self.survival, self.caught, *moving, catch
            )
            if census:
                census(s)
        return catch / 1000

    def feeding(self, prey: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """C / Cmax over season, age, region and run, and the diet with prey before run."""
        met = self.attack[:, :, None] * prey[:, None] ** self.p.response_shape
        total = met.sum(axis=3)
        total[0, 0] = np.nan
        return total / (self.ceiling[:, :, None] + total), met / np.maximum(total, 1e-300)[
            ..., None, :
        ]
