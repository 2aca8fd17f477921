"""A time step of an assembled community, against the plain numpy version in the tests."""

from fishnb import size_spectrum
from tests.benchmarks.timing import medians, report
from tests.size_spectrum.plain import Plain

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
