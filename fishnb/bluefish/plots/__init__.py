"""The paper's figures, and a few more."""

from fishnb.bluefish.plots.designs import (
    cohort_arrivals,
    cohort_densities,
    early_or_late,
    factorial,
    onset,
    prey_density_effect,
    prey_timing_effect,
    readings,
    spring_boxes,
)
from fishnb.bluefish.plots.seasons import (
    diets,
    final_lengths,
    growth,
    length_frequencies,
    patchiness,
    prey_densities,
    rations,
    sizes_eaten,
)

__all__ = [
    "cohort_arrivals",
    "cohort_densities",
    "diets",
    "early_or_late",
    "factorial",
    "final_lengths",
    "growth",
    "length_frequencies",
    "onset",
    "patchiness",
    "prey_densities",
    "prey_density_effect",
    "prey_timing_effect",
    "rations",
    "readings",
    "sizes_eaten",
    "spring_boxes",
]
