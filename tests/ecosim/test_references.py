"""Against runs of Rpath and of desktop EwE, within the tolerances that come with them."""

import pytest

from fishnb import ecosim
from tests.ecosim import references

pytestmark = pytest.mark.reference
COMMON = ("base", "double", "closed", "vuln", "pp")
RUNS = [(name, run) for name in ("anchovy_bay", "ebs", "reco", "chesapeake") for run in COMMON]
RUNS += [("chesapeake", run) for run in ("half_menhaden", "no_crabbing", "no_oystering")]


@pytest.mark.parametrize(("name", "run"), RUNS)
def test_rpath(reference, name, run):
    root = reference / "rpath"
    model = references.model(root / name)
    years = 6 if run == "no_crabbing" else 50  # Juvenile crabs then boom and crash.
    result = ecosim.simulate(model, 50, conventions="rpath", **references.scenario(root, name, run))
    biomass = references.errors(result.biomass, root / name / f"{run}_biomass.csv").loc[:years]
    catch = references.errors(ecosim.annual(result).catch, root / name / f"{run}_catch.csv")
    # Far inside the fair tolerances, which run from 0.5% to 4%.
    assert biomass.max(axis=None) < (0.003 if name == "chesapeake" else 0.001)
    assert catch.loc[:years].max(axis=None) < (0.03 if model.stanzas else 0.002)


@pytest.mark.parametrize("run", references.DESKTOP)
def test_desktop(reference, run):
    folder, (settings, fair) = reference / "rpath" / "reco_desktop", references.DESKTOP[run]
    later = references.LATER_MATURITY if "feeding_time_rate" in settings else None
    result = ecosim.simulate(references.model(folder, later), 100, **settings)
    biomass = references.errors(result.biomass, folder / f"desktop_{run}_biomass.csv")
    catch = references.errors(ecosim.annual(result).catch, folder / f"desktop_{run}_catch.csv")
    assert biomass.max(axis=None) < fair  # Detritus too.
    assert catch.max(axis=None) < fair
