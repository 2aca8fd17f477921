"""Checks of single arguments, with errors that name them."""

import math
from collections.abc import Collection
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from fishnb.errors import InputError, unknown

__all__ = ["choice", "integer"]

T = TypeVar("T")


def number(name: str, value: Any, valid: str = "(-inf, inf)") -> float:
    """`value` as a finite float inside `valid`, an interval such as "[0, 1]" or "(0, inf)"."""
    if isinstance(getattr(value, "shape", None), tuple) and value.shape == ():
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    low, high = (float(end) for end in valid[1:-1].split(","))
    x = float(value)
    if x < low or (x == low and valid[0] == "("):
        side = "above" if valid[0] == "(" else "at least"
        raise InputError(f"{name} must be {side} {low:.10g}, not {x:.10g}.")
    if x > high or (x == high and valid[-1] == ")"):
        side = "below" if valid[-1] == ")" else "at most"
        raise InputError(f"{name} must be {side} {high:.10g}, not {x:.10g}.")
    return x


def integer(name: str, value: Any, valid: str = "[0, inf)") -> int:
    """`value` as a whole number inside `valid`."""
    if not number(name, value, valid).is_integer():
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    return int(value)


def array(name: str, values: Any, valid: str = "(-inf, inf)") -> np.ndarray:
    """`values` as a new float array whose every element is finite and inside `valid`."""
    try:
        result = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, in rows of equal length.") from None
    if result.size:
        # argmin and argmax both stop at a NaN, so the two extremes settle it.
        for flat in (result.argmin(), result.argmax()):
            index = np.unravel_index(flat, result.shape)
            place = "".join(f"[{i}]" for i in index)
            number(name + place, result[index], valid)
    return result


def choice(kind: str, value: T, options: Collection[T]) -> T:
    """`value` if it is one of `options`."""
    if isinstance(value, np.ndarray) or value not in list(options):
        raise unknown(kind, value, options)
    return value


def generator(seed: Any, *stream: int) -> np.random.Generator:
    """An independent random stream that depends only on the seed and the stream's indices."""
    return np.random.default_rng(np.random.SeedSequence(integer("seed", seed), spawn_key=stream))
