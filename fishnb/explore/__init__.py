"""Pages of controls beside a live figure, one per paper."""

from importlib import import_module
from typing import TYPE_CHECKING

from fishnb import checks, resources

if TYPE_CHECKING:
    from fishnb.explore.panel import Panel

__all__ = ["page"]


def page(paper: str) -> "Panel":
    """The controls for a paper. Its `result` and `code` are those of the current setting."""
    checks.choice("paper", paper, resources.papers())
    return import_module(f"fishnb.explore.{paper}").page()
