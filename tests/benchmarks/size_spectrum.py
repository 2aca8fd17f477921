"""A time step of an assembled community, against the plain numpy version in the tests."""

import runpy
from pathlib import Path

from timing import medians, report

from fishnb import size_spectrum

Plain = runpy.run_path(str(Path(__file__).parents[1] / "size_spectrum" / "plain.py"))["Plain"]

if __name__ == "__main__":
    community = size_spectrum.assemble(size_spectrum.draw())
    plain, years = Plain(community), 200
    slow, fast = medians(
        lambda: [plain.step() for _ in range(200)],
        lambda: size_spectrum.simulate(community, years, spectra=False),
    )
    steps = years * community.params.steps_per_year
    report(
        f"A step of {len(community)} species, numpy / fishnb", slow / 200, fast / steps, "goal 20"
    )
