"""Where the shipped notebooks and data are, in a checkout or in an installed wheel."""

import tomllib
from pathlib import Path
from typing import Any

from fishnb.errors import unknown

__all__ = ["DATA"]

PACKAGE = Path(__file__).resolve().parent


def _folder(name: str) -> Path:
    installed = PACKAGE / f"_{name}"
    return installed if installed.is_dir() else PACKAGE.parent / name


DATA = _folder("data")
NOTEBOOKS = _folder("notebooks")


def notebooks() -> dict[str, Path]:
    """Every shipped notebook by name, such as "flounder" or "sweeps/flounder_scenario"."""
    paths = [*NOTEBOOKS.glob("*.ipynb"), *NOTEBOOKS.glob("[!.]*/*.ipynb")]
    return {path.relative_to(NOTEBOOKS).with_suffix("").as_posix(): path for path in sorted(paths)}


def find_notebook(name: str | Path) -> Path:
    """A notebook by its path, or a shipped one by its name."""
    if Path(name).is_file():
        return Path(name).resolve()
    shipped = notebooks()
    short = Path(name).as_posix().removeprefix("notebooks/").removesuffix(".ipynb")
    if short not in shipped:
        raise unknown("notebook", str(name), shipped)
    return shipped[short]


def papers() -> list[str]:
    """The names of the papers that can be reproduced."""
    names = sorted(path.parent.name for path in DATA.glob("*/paper.toml"))
    return [name for name in names if (NOTEBOOKS / f"{name}.ipynb").is_file()]


def paper(name: str) -> dict[str, Any]:
    """A paper's title, citation, full-scale `settings` and `quick` overrides."""
    path = DATA / name / "paper.toml"
    if not path.is_file():
        raise unknown("paper", name, papers())
    return tomllib.loads(path.read_text(encoding="utf-8"))
