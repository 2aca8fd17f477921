"""The model in plain numpy, vectorised within each fish-day: the kernel's check and its baseline.

It shares only `Params` with the package, draws from numpy's own samplers, and searches
cumulative densities where the kernel uses alias tables.
"""

import numpy as np


def temperature_factors(p, t):
    """G(T) and F(T) as Hanson et al. (1997) write them."""
    (t1, t2, t3, t4), (k1, k2, k3, k4) = p.ration_temperatures, p.ration_levels
    a = np.exp(np.log(k2 * (1 - k1) / (k1 * (1 - k2))) / (t2 - t1) * (t - t1))
    b = np.exp(np.log(k3 * (1 - k4) / (k4 * (1 - k3))) / (t4 - t3) * (t4 - t))
    span = p.max_temperature - p.best_temperature
    z, y = np.log(p.respiration_q10) * span, np.log(p.respiration_q10) * (span + 2)
    x, v = z**2 * (1 + np.sqrt(1 + 40 / y)) ** 2 / 400, (p.max_temperature - t) / span
    g = k1 * a / (1 + k1 * (a - 1)) * k4 * b / (1 + k4 * (b - 1))
    return g, v**x * np.exp(x * (1 - v))


def number_eaten(rule, running, most, threshold):
    """How many of the captures are eaten, from their running total of weight."""
    if rule == "top-up":
        fit = running.searchsorted(most, "right")
        return fit + ((running[fit - 1] if fit else 0) < threshold * most)
    one_more = running.searchsorted(threshold * most) + 2
    return one_more if rule == "one-more" else min(one_more, running.searchsorted(most) + 1)


def season(p, seed):
    """Final mean `length` and `weight`, season's `diet` and mean FF by cohort; final `prey`."""
    rng = np.random.default_rng(seed)
    kind = np.array([j for j, prey in enumerate(p.prey) for _ in prey.arrival])

    def each(name):
        return np.concatenate(
            [np.broadcast_to(getattr(prey, name), len(prey.arrival)) for prey in p.prey]
        )

    arrives, start, growth = each("arrival"), each("length"), each("growth")
    initial = rng.normal(start, start * each("length_cv"), (p.bins, len(kind)))
    initial = np.maximum(initial, each("min_length")).T
    density = np.repeat(each("density")[:, None] / p.bins, p.bins, axis=1)
    intercept, slope, shape = each("capture_intercept"), each("capture_slope"), each("patchiness")
    limit = np.array([prey.size_limit or np.inf for prey in p.prey])[kind]
    scale, exponent = each("weight_factor") * each("weight_scale"), each("weight_exponent")
    energy = np.array([prey.calories for prey in p.prey]) / p.calories
    energy *= (1 - p.egestion) * (1 - p.excretion - p.digestion)

    cohort, arrival, length, worth = [], [], [], []
    for i, c in enumerate(p.cohorts):
        for day, dense, mean in zip(c.arrival, c.density, c.length, strict=True):
            n = round(c.fish * dense / sum(c.density))
            cohort, arrival = cohort + [i] * n, arrival + [day] * n
            worth += [dense * p.volume / n] * n
            length += rng.normal(mean, c.length_sd, n).tolist()
    cohort, arrival, length, worth = map(np.array, (cohort, arrival, length, worth))
    weight = p.weight_scale * length**p.weight_exponent
    diet, fractions = np.zeros((len(cohort), len(p.prey))), np.zeros(len(cohort))

    for day in range(p.first_day, p.last_day + 1):
        here, fish = np.flatnonzero(arrives <= day), np.flatnonzero(arrival <= day)
        age = day - arrives[here]
        sizes = initial[here] + (growth[here] * age)[:, None]
        masses = (scale[here, None] * (sizes / 10) ** exponent[here, None]).ravel()
        swum = p.prey_speed * (start[here] + growth[here] * age) * 86400
        own = p.speed * p.feeding_hours * 3600
        distance = np.where(own >= swum, swum**2 / own + 3 * own, own**2 / swum + 3 * swum)
        search = 3.14 * p.reactive_distance**2 / 3 * distance * 1e-9
        g, f = temperature_factors(
            p, 13.6 - 10.28 * np.cos(0.0172 * day) - 6.2 * np.sin(0.0172 * day)
        )
        most = p.ration_scale * weight ** (1 + p.ration_exponent) * g

        # Whatever does not depend on earlier fish is drawn for the whole day at once.
        draws = len(fish), len(here)
        rates = search * rng.gamma(shape[here], 1 / shape[here], draws)
        rounding = rng.random(draws)
        ranks = rng.random((len(fish), len(p.prey))).argsort(axis=1)[:, kind[here]]
        orders = (ranks + rng.random(draws)).argsort(axis=1)
        kinds, chance = kind[here].repeat(p.bins), intercept[here].repeat(p.bins)
        fall, needed = (slope[here, None] * sizes).ravel(), (sizes / limit[here, None]).ravel()
        flat, edges = density[here].ravel(), np.zeros(sizes.size + 1)
        meals, fraction = np.zeros_like(diet), np.ones(len(cohort))
        for turn, i in enumerate(rng.permutation(fish)):
            flat.cumsum(out=edges[1:])
            low = edges[: -1 : p.bins]
            total = edges[p.bins :: p.bins] - low
            order = orders[turn]
            met = order.repeat((rates[turn] * total + rounding[turn]).astype(int)[order])
            where, luck = rng.random((2, len(met)))
            bins = edges[1:-1].searchsorted(low[met] + where * total[met], "right")
            caught = bins[luck < chance[bins] - fall[bins] / length[i]]
            caught = caught[needed[caught] < length[i]]
            if len(caught):
                running = masses[caught].cumsum()
                eaten = caught[
                    : number_eaten(p.feeding_rule, running, most[i], p.feeding_threshold)
                ]
                meals[i] = np.bincount(kinds[eaten], masses[eaten], len(p.prey))
                fraction[i] = running[len(eaten) - 1] / running[-1] if len(eaten) else 0
                np.subtract.at(flat, eaten, worth[i] / p.volume)
                flat[eaten] = np.maximum(flat[eaten], 0)

        standard = p.respiration_scale * p.oxygen_cost * f * weight ** (1 + p.respiration_exponent)
        active = p.activity + (p.feeding_activity - p.activity) * fraction * p.feeding_hours / 24
        weight[fish] = np.maximum(weight + meals @ energy - standard * active, p.min_weight)[fish]
        length = np.maximum(length, (weight / p.weight_scale) ** (1 / p.weight_exponent))
        diet += meals * worth[:, None]
        fractions[fish] += fraction[fish]
        worth[fish] *= 1 - p.mortality
        dawn = np.bincount(kind[here], density[here].sum(axis=1), len(p.prey))
        density[here] = flat.reshape(-1, p.bins) * (1 - each("mortality")[here, None])

    members = [cohort == i for i in range(len(p.cohorts))]
    days = p.last_day + 1 - arrival
    return {
        "length": [np.average(length[m], weights=worth[m]) for m in members],
        "weight": [np.average(weight[m], weights=worth[m]) for m in members],
        "spread": [length[m].std() for m in members],
        "diet": [diet[m].sum(axis=0) / diet[m].sum() for m in members],
        "fraction": [fractions[m].sum() / days[m].sum() for m in members],
        "prey": dawn,
    }
