"""Run every check: ruff, mypy, the tests, and nbval on every notebook."""

import subprocess
import sys
from pathlib import Path

STEPS = [
    "ruff check .",
    "ruff format --check .",
    "mypy",
    "pytest -q -n auto --maxprocesses 4 --dist worksteal --durations 10",
    "pytest -q --nbval --nbval-current-env --nbval-cell-timeout 1200 --durations 5 notebooks",
]

if __name__ == "__main__":
    failed = []
    for step in STEPS:
        print(f"\n== {step}", flush=True)
        command = [sys.executable, "-m", *step.split()]
        if subprocess.run(command, cwd=Path(__file__).parents[1], check=False).returncode:
            failed.append(step)
    raise SystemExit("Failed: " + "; ".join(failed) if failed else 0)
