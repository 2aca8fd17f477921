"""Independent runs on several cores. The kernel releases the interpreter's lock."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from fishnb import checks

T = TypeVar("T")
R = TypeVar("R")


def _count(jobs: int | None) -> int:
    """The rule of a sweep, whose module takes seconds to import."""
    if jobs is not None:
        return checks.integer("jobs", jobs, "[1, 1024]")
    if text := os.environ.get("FISHNB_JOBS", "").strip():
        return checks.integer("FISHNB_JOBS", int(text) if text.isdecimal() else text, "[1, 1024]")
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


def each(work: Callable[[T], R], items: Sequence[T], jobs: int | None) -> Iterator[R]:
    """`work` of every item, in order, on `jobs` threads: by default FISHNB_JOBS or one a core."""
    count = min(_count(jobs), len(items))
    if count <= 1:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(count) as pool:
        yield from pool.map(work, items)
