"""Progress bars that stay out of stored notebooks.

FISHNB_PROGRESS=off hides them. "terminal" sends a kernel's bars to the terminal that started it.
"""

import os
import sys
from collections.abc import Iterable
from typing import Any

from tqdm import tqdm


def bar(items: Iterable[Any] | None = None, *, label: str, total: int | None = None) -> tqdm:
    """A bar that appears once the work has taken a second."""
    mode = os.environ.get("FISHNB_PROGRESS", "")
    options: dict[str, Any] = {"desc": label, "total": total, "leave": False, "delay": 1.0}
    if mode == "off":
        return tqdm(items, disable=True)
    if mode != "terminal" and "ipykernel" in sys.modules:
        from tqdm.notebook import tqdm as widget

        return widget(items, **options)
    stream = sys.__stderr__ if mode == "terminal" else sys.stderr
    if stream is None or not stream.isatty():
        return tqdm(items, file=stream, mininterval=5.0, **options)
    return tqdm(items, file=stream, position=int(mode == "terminal"), **options)
