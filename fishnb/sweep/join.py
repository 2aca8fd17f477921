"""Joining the cells' results into one Dataset whose dimensions are the factors."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from fishnb import results
from fishnb.errors import RunError
from fishnb.sweep.cells import OUT_DIR, RESULT, Cell


def join(cells: Sequence[Cell]) -> xr.Dataset:
    """The cells' results in design order. A cell without one is filled with gaps."""
    factors = {
        name: list({repr(cell.levels[name]): cell.levels[name] for cell in cells}.values())
        for name in cells[0].levels
    }
    paths = [cell.folder / RESULT for cell in cells]
    loaded = [results.load(path) if path.exists() else None for path in paths]
    coords = {name: _labels(levels) for name, levels in factors.items()}
    joined = xr.Dataset(coords=coords)
    first = next((part for part in loaded if part is not None), None)
    if first is not None:
        for name in factors:
            if name in first.dims:
                raise RunError(f"{name} is both a factor and a dimension of the cells' results.")
        gap = first.map(_gap, keep_attrs=True)
        parts = [(gap if p is None else p).drop_vars(coords, errors="ignore") for p in loaded]
        for name in reversed(factors):
            n = len(factors[name])
            parts = [_stack(parts[i : i + n], name) for i in range(0, len(parts), n)]
        joined = parts[0].assign_coords(coords)
    fixed = {k: v for k, v in cells[0].parameters.items() if k != OUT_DIR and k not in factors}
    sweep = results.to_json({"grid": factors, "fixed": fixed})
    return joined.assign_attrs(results.stamp(), sweep=sweep)


def _gap(array: xr.DataArray) -> xr.DataArray:
    blank = np.full(array.shape, "" if array.dtype.kind in "OUS" else np.nan)
    return array.copy(data=blank)


def _stack(parts: list[xr.Dataset], name: str) -> xr.Dataset:
    text = {key for p in parts for key, v in p.variables.items() if v.dtype.kind in "OUS"}
    try:
        return xr.concat(
            parts,
            name,
            data_vars="all",
            coords="different",
            compat="equals",
            join="outer",
            fill_value=dict.fromkeys(text, ""),
            combine_attrs="drop_conflicts",
        )
    except (ValueError, TypeError) as error:
        raise RunError(f"The cells' results cannot be joined along {name}: {error}") from None


def _labels(levels: list[Any]) -> list[Any]:
    """Levels as a coordinate: as they are if NetCDF can store them, otherwise as text."""
    kinds = {type(level) for level in levels}
    if kinds <= {int, float} or kinds in ({str}, {bool}):
        return levels
    return [level if isinstance(level, str) else json.dumps(level) for level in levels]
