"""The stock-recruit curves, and Beverton-Holt's in terms of steepness."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fishnb import checks

FORMULAS = {
    "deriso-schnute": "R = alpha * S * (1 - beta * gamma * S) ** (1 / gamma)",
    "ricker": "R = alpha * S * exp(-beta * S)",
    "beverton-holt": "R = alpha * S / (1 + beta * S)",
    "hockey-stick": "R = alpha * min(S, breakpoint)",
}
PARAMETERS = {
    "deriso-schnute": ("alpha", "beta", "gamma"),
    "ricker": ("alpha", "beta"),
    "beverton-holt": ("alpha", "beta"),
    "hockey-stick": ("alpha", "breakpoint"),
}
ABOUT = {
    "alpha": ("recruits/ssb", "recruits per spawner at a low stock"),
    "beta": ("1/ssb", "density dependence"),
    "gamma": ("1", "shape: −1 Beverton-Holt, 0 Ricker, 1 Schaefer"),
    "breakpoint": ("ssb", "stock above which recruitment is constant"),
}


def evaluate(curve: str, params: Mapping[str, Any], ssb: np.ndarray) -> np.ndarray:
    if curve == "hockey-stick":
        return params["alpha"] * np.minimum(ssb, params["breakpoint"])
    gamma = params.get("gamma", 0.0 if curve == "ricker" else -1.0)
    return deriso_schnute(ssb, params["alpha"], params["beta"], gamma)


def deriso_schnute(ssb: Any, alpha: float, beta: float, gamma: float) -> np.ndarray:
    """alpha S (1 − beta gamma S)^(1/gamma), or 0 where the bracket is not positive.

    It passes smoothly through gamma = 0, which is Ricker's curve.
    """
    stock = np.asarray(ssb, float)
    inner = -beta * gamma * stock
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ratio = np.where(inner == 0, 1.0, np.log1p(inner) / inner)
        return alpha * stock * np.where(inner <= -1, 0.0, np.exp(-beta * stock * ratio))


def from_steepness(
    ssb: Any, steepness: float, unfished_ssb: float, unfished_recruits: float
) -> np.ndarray:
    """Beverton-Holt recruitment, 4 h R₀ S / (S₀ (1 − h) + S (5h − 1)).

    A steepness h of 1 means constant recruitment from any stock above zero.
    """
    h = checks.number("steepness", steepness, "[0.2, 1]")
    share = checks.array("ssb", ssb, "[0, inf)")
    share = share / checks.number("unfished_ssb", unfished_ssb, "(0, inf)")
    full = checks.number("unfished_recruits", unfished_recruits, "[0, inf)")
    return 4 * h * full * share / np.where(share > 0, 1 - h + share * (5 * h - 1), 1)
