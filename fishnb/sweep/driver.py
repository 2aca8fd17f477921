"""Running the cells that are not yet kept."""

import os
import shutil
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from nbformat import NotebookNode

from fishnb import checks, files, kernels, progress, resources
from fishnb import notebook as notebooks
from fishnb.errors import RunError
from fishnb.sweep import cells as cell_files
from fishnb.sweep import cluster
from fishnb.sweep.cells import Cell
from fishnb.sweep.join import join


class SweepError(RunError):
    """Some cells failed. `result` joins the others, with gaps for these."""

    def __init__(self, message: str, result: xr.Dataset) -> None:
        super().__init__(message)
        self.result = result


@dataclass(frozen=True)
class Outcome:
    """Every cell of a design, the folders of those run now, and the causes of failures."""

    cells: list[Cell]
    ran: dict[Path, str | None]

    def table(self) -> pd.DataFrame:
        rows = []
        for cell in self.cells:
            cause = self.ran.get(cell.folder)
            status = "failed" if cause else "ran" if cell.folder in self.ran else "kept"
            place = cell.failed_notebook if cause else cell.folder
            rows.append([*cell.levels.values(), status, place.name, cause or ""])
        return pd.DataFrame(rows, columns=[*self.cells[0].levels, "status", "cell", "error"])

    def failures(self) -> str:
        """One paragraph per failed cell, or nothing."""
        failed = [cell for cell in self.cells if self.ran.get(cell.folder)]
        lines = [f"{c.label}: {self.ran[c.folder]}\n  See {c.failed_notebook}" for c in failed]
        heading = f"{len(failed)} of {len(self.cells)} cells failed."
        return "\n".join([heading, *lines]) if failed else ""


def run(
    notebook: str | Path,
    grid: Mapping[str, Sequence[Any]],
    out: str | Path,
    *,
    fixed: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> xr.Dataset:
    """Run `notebook` once per combination of the levels in `grid`, and join the results.

    notebook   a path, or a shipped notebook's name such as "sweeps/flounder_scenario"
    out        the folder where finished cells are kept; a repeat runs only the missing ones
    fixed      parameters that every cell shares
    jobs       local kernels; by default FISHNB_JOBS, or one per core
    scheduler  the address of a dask scheduler; by default FISHNB_SCHEDULER, or none

    Each cell's `out_dir` parameter is set to its own folder, and the `result.nc` that it writes
    there is joined. If cells fail, the others finish and then `SweepError` is raised.
    """
    outcome = run_cells(notebook, grid, out, fixed or {}, jobs, scheduler)
    result = join(outcome.cells)
    if outcome.failures():
        raise SweepError(outcome.failures(), result)
    return result


def run_cells(
    notebook: str | Path,
    grid: Mapping[str, Sequence[Any]],
    out: str | Path,
    fixed: Mapping[str, Any],
    jobs: int | None,
    scheduler: str | None,
) -> Outcome:
    path = resources.find_notebook(notebook)
    source = notebooks.read(path)
    jobs = job_count(jobs)
    scheduler = scheduler or os.environ.get("FISHNB_SCHEDULER")
    cells = cell_files.plan(path, source, grid, fixed, Path(out).resolve())
    missing = [cell for cell in cells if not cell.is_kept()]
    files.make_folder(out)
    ran = {}
    if missing:
        if scheduler:
            work = cluster.run(scheduler, path, source, missing)
        else:
            work = _local(path, source, missing, jobs)
        with closing(work), progress.bar(label=path.stem, total=len(missing)) as bar:
            for cell, failure in work:
                ran[cell.folder] = failure
                bar.update()
    _remove_leftovers(Path(out), cells)
    return Outcome(cells, ran)


def job_count(jobs: int | None) -> int:
    if jobs is None and os.environ.get("FISHNB_JOBS"):
        jobs = notebooks.convert("FISHNB_JOBS", os.environ["FISHNB_JOBS"], 1)
    if jobs is None:
        usable = getattr(os, "sched_getaffinity", None)
        return len(usable(0)) if usable else os.cpu_count() or 1
    return checks.integer("jobs", jobs, "[1, 1024]")


def _local(path: Path, source: NotebookNode, cells: list[Cell], jobs: int) -> Any:
    def work(kernel: kernels.Kernel, cell: Cell) -> tuple[Cell, str | None]:
        return cell, cell_files.keep(
            cell, lambda folder: cell_files.execute(kernel, source, cell.parameters, folder)
        )

    # As in JupyterLab, the notebook can import the modules beside it.
    search = filter(None, [os.environ.get("PYTHONPATH"), str(path.parent)])
    env = {**cell_files.ENVIRONMENT, "PYTHONPATH": os.pathsep.join(search)}
    return kernels.each(work, cells, jobs, env)


def _remove_leftovers(out: Path, cells: list[Cell]) -> None:
    """Remove what a killed sweep left half-written of the cells that are now kept."""
    kept = {cell.folder.name for cell in cells if cell.folder.exists()}
    for partial in out.glob(".*-*-*"):
        if partial.name[1:].rpartition("-")[0] in kept:
            shutil.rmtree(partial, ignore_errors=True)
