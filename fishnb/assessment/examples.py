"""The two benchmark stocks of Polacheck, Hilborn and Punt (1993)."""

import numpy as np
import pandas as pd

from fishnb import checks, resources
from fishnb.assessment.params import LifeHistory
from fishnb.assessment.reading import read
from fishnb.assessment.stock import Stock

FOLDER = resources.DATA / "assessment"
NAMES = ("albacore", "hake")


def example(name: str = "albacore") -> Stock:
    """South Atlantic "albacore", 1967-89, or Namibian "hake", 1965-88."""
    return read(FOLDER / "production_series.csv", stock=checks.choice("example", name, NAMES))


def example_life(name: str = "albacore") -> LifeHistory:
    """An example's life history. Its source gives maturity and selectivity by age, not length."""
    checks.choice("example", name, NAMES)
    row = pd.read_csv(FOLDER / "life_history.csv", index_col="stock").loc[name]

    def logistic(age: float, width: float) -> tuple[float, float]:
        to_grow = row.linf_cm * np.exp(-row.vb_k * (age - row.t0))
        return row.linf_cm - to_grow, 1 / (width * row.vb_k * to_grow)

    return LifeHistory(
        row.m,
        row.linf_cm,
        row.vb_k,
        *logistic(row.age_mature - 0.5, 0.02),  # A knife edge.
        *logistic(row.age_selected, row.selectivity_width),
        age_at_zero_length=row.t0,
        weight_scale=row.weight_a,
        weight_power=row.weight_b,
        oldest_age=int(row.ages),
    )
