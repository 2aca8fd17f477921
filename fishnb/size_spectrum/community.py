"""A community: its species, who eats whom, and its present state."""

import dataclasses
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fishnb import checks, resources, results
from fishnb.errors import InputError, unknown
from fishnb.results import variable
from fishnb.size_spectrum import rates
from fishnb.size_spectrum.params import Params

MAX_SPECIES = 500
_STATE = ("asymptotic_mass", "links", "spectrum", "resource")
_GRID = ("egg_mass", "bin_ratio", "smallest_resource", "largest_resource", "resource_cells")


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Community:
    """Species that differ only in asymptotic mass and in their feeding links.

    asymptotic_mass  M in grams, one for each species
    links            θ[prey, predator], as a square table or one number for all pairs. A DataFrame
                     is matched by name. The link to a species' own resource is 1.
    names            by default "1", "2" and so on
    spectrum         biomass (g/m³) by species and size bin; by default a power law
    resource         biomass (g/m³) by species and resource cell; by default at capacity
    """

    asymptotic_mass: np.ndarray
    links: np.ndarray
    names: tuple[str, ...]
    params: Params
    spectrum: np.ndarray
    resource: np.ndarray

    def __init__(
        self,
        asymptotic_mass: Any,
        links: Any = 0.0,
        names: Sequence[str] | None = None,
        params: Params | None = None,
        spectrum: Any = None,
        resource: Any = None,
    ) -> None:
        p = params or Params()
        if not isinstance(p, Params):
            raise InputError("params must be a Params, such as Params(tail_rate=0.25).")
        smallest = 2 * p.egg_mass / p.maturation_ratio
        mass = np.atleast_1d(checks.array("asymptotic_mass", asymptotic_mass, f"[{smallest}, 1e9]"))
        if mass.ndim > 1:
            raise InputError("asymptotic_mass must be a list, with one mass for each species.")
        count = checks.integer("The number of species", len(mass), f"[1, {MAX_SPECIES}]")
        names = [names] if isinstance(names, str) else names
        names = tuple(map(str, range(1, count + 1) if names is None else names))
        if len(names) != count or len(set(names)) != count:
            raise InputError(f"names must hold {count} different names, one for each mass.")
        if isinstance(links, pd.DataFrame):
            links = _by_name(links, names)
        strengths = checks.array("links", links, "[0, 1e12]")
        if spectrum is None:
            spectrum = rates.initial_biomass(p, mass)
        if resource is None:
            resource = np.tile(rates.capacity(p), (count, 1))
        arrays = {
            "asymptotic_mass": mass,
            "links": strengths if strengths.ndim else np.full((count, count), strengths),
            "spectrum": checks.array("spectrum", spectrum, "[0, 1e12]"),
            "resource": checks.array("resource", resource, "[0, 1e12]"),
        }
        bins = rates.bin_count(p, mass)
        for name, columns, kind in (
            ("links", count, "predators"),
            ("spectrum", bins.max(), "size bins"),
            ("resource", p.resource_cells, "resource cells"),
        ):
            if arrays[name].shape != (count, columns):
                raise InputError(
                    f"{name} must be {count} species by {columns} {kind}, not {arrays[name].shape}."
                )
        if arrays["spectrum"][np.arange(bins.max()) >= bins[:, None]].any():
            raise InputError("spectrum holds fish that are larger than their asymptotic mass.")
        for array in arrays.values():
            array.flags.writeable = False
        for name, value in {**arrays, "names": names, "params": p}.items():
            object.__setattr__(self, name, value)

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        low, high = self.asymptotic_mass.min(), self.asymptotic_mass.max()
        return f"Community of {len(self)} species, from {low:.3g} to {high:.3g} g"

    @property
    def background_mortality(self) -> np.ndarray:
        """μ_b per year, by species."""
        return rates.background(self.params, self.asymptotic_mass)

    def index(self, name: object) -> int:
        """The position of a species."""
        if str(name) not in self.names:
            raise unknown("species", name, self.names)
        return self.names.index(str(name))

    def replace(self, **changes: Any) -> "Community":
        """A copy with other links, names, parameters or state."""
        given = {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}
        for name in changes.keys() - given.keys():
            raise unknown("part of a community", name, given)
        other = changes.get("params") or self.params
        moved = [name for name in _GRID if getattr(other, name) != getattr(self.params, name)]
        if moved and not {"spectrum", "resource"} <= changes.keys():
            raise InputError(
                f"{moved[0]} moves the size grid, so the state cannot be kept. "
                "Also pass spectrum=None and resource=None to start afresh."
            )
        return Community(**{**given, **changes})

    def select(self, names: Sequence[str]) -> "Community":
        """The community with only these species."""
        names = [names] if isinstance(names, str) else names
        kept = np.array([self.index(name) for name in names], dtype=int)
        mass = self.asymptotic_mass[kept]
        bins = rates.bin_count(self.params, mass).max(initial=0)
        state = self.spectrum[kept, :bins], self.resource[kept]
        return Community(mass, self.links[np.ix_(kept, kept)], names, self.params, *state)

    def coords(self) -> dict[str, Any]:
        """The labels of species, size bins and resource cells."""
        mass = np.exp(rates.log_mass(self.params, self.spectrum.shape[1]))
        cells = np.exp(rates.log_resource_mass(self.params))
        return {
            "species": list(self.names),
            "asymptotic_mass": variable("species", self.asymptotic_mass, "g", "asymptotic mass"),
            "mass": variable("mass", mass, "g", "body mass"),
            "resource_mass": variable("resource_mass", cells, "g", "body mass of the resource"),
        }

    def save(self, path: str | Path, source: str = "") -> None:
        """Write a NetCDF file that `load` reads. `source` says how the community was made."""
        if callable(self.params.window):
            raise InputError("A community whose window is a function cannot be saved.")
        data = {
            "links": variable(
                ("species", "predator"), self.links, "1", "link from prey to predator"
            ),
            "spectrum": variable(("species", "mass"), self.spectrum, "g/m³", "biomass in the bin"),
            "resource": variable(("species", "resource_mass"), self.resource, "g/m³", "resource"),
        }
        stored = results.dataset(data, self.coords(), params=self.params)
        results.save(stored.assign_attrs(source=source), path)


def _by_name(links: pd.DataFrame, names: tuple[str, ...]) -> pd.DataFrame:
    links = links.rename(index=str, columns=str)
    for side, labels in (("row", links.index), ("column", links.columns)):
        counts = Counter(labels)
        for name in counts.keys() - set(names):
            raise unknown(f"species in a {side} of links", name, names)
        for name in names:
            if counts[name] != 1:
                raise InputError(f"links needs one {side} for {name!r}, not {counts[name]}.")
    return links.loc[list(names), list(names)]


def load(path: str | Path) -> Community:
    """Read a community that `Community.save` wrote."""
    stored: xr.Dataset = results.load(path)
    if not all(name in stored for name in _STATE):
        raise InputError(f"{path} is not a saved community: it needs {', '.join(_STATE)}.")
    try:
        params = Params().replace(**results.parameters(stored).get("params", {}))
        arrays = {name: stored[name].values for name in _STATE}
        return Community(names=stored.species.values.tolist(), params=params, **arrays)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def example() -> Community:
    """A small assembled community. It is model output, and its species are not real ones."""
    return load(resources.DATA / "size_spectrum" / "example_community.nc")
