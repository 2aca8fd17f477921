"""Settings shared by the tests and by nbval's runs of the notebooks."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["FISHNB_PROGRESS"] = "off"
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[name] = "1"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

REFERENCE = Path(os.environ.get("FISHNB_REFERENCE", Path(__file__).parent / "../shared/reference"))


def pytest_runtest_setup(item):
    if item.get_closest_marker("reference") and not REFERENCE.is_dir():
        reason = "The reference files are absent: set FISHNB_REFERENCE (see docs/testing.md)."
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def reference():
    """The folder of other programs' files. A test that uses it carries the `reference` marker."""
    return REFERENCE.resolve()
