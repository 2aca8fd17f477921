"""Timing for the benchmark scripts: CPU seconds, compared as ratios within one run."""

import statistics
import time


def medians(*calls, repeats=7):
    """Each call's median CPU time after a warm-up. They take turns, so drift hits all alike."""
    times = [[] for _ in calls]
    for repeat in range(repeats + 1):
        for call, own in zip(calls, times, strict=True):
            start = time.process_time()
            call()
            if repeat:
                own.append(time.process_time() - start)
    return [statistics.median(own) for own in times]


def report(name, first, second, goal):
    """Print two times in seconds and their ratio beside the goal."""
    print(f"{name}: {first * 1e3:.3g} ms / {second * 1e3:.3g} ms = {first / second:.3g} ({goal})")
