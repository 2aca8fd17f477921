"""Against desktop EwE and Rpath."""

import random
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from fishnb import InputError, ecopath, tables
from fishnb.ecopath.formats.matrices import Names, from_grid

pytestmark = pytest.mark.reference
ACCESS = "ewe_formats/access"


def mismatches(model, path):
    """Where the balance differs from EwE's by more than 0.1% and 1e-4."""
    expected = pd.read_csv(path, index_col="group").loc[list(model.groups)]
    found = ecopath.balance(model, warn=False)[list(expected)].to_dataframe()
    return ~(abs(found - expected) <= np.maximum(1e-3 * abs(expected), 1e-4)) & expected.notna()


def test_published_models_match_ewe(reference):
    paths, missed = sorted((reference / "ewe_models").glob("*.eiixml")), {}
    for path in paths:
        model = ecopath.read(path)
        bad = mismatches(model, path.with_suffix(".expected.csv"))
        if bad[model.living].any(axis=None) or bad.ee[model.detritus].any():
            missed[path.stem] = ecopath.balance(model, warn=False).notes
    assert len(paths) - len(missed) >= 112
    assert "'Donax hanleyanus' (0.002956)" in missed.pop("Arachania")
    assert "'Lutjanidae' (5.922)" in missed.pop("Seagrass_and_Mangrove_Terminos_Lagoon")
    assert "over-determined" in missed.pop("Restored_Alosine_Biomass")
    assert set(missed) <= {"Port_Cros"}


def test_a_database_equals_its_eiixml(reference):
    model = ecopath.read(reference / ACCESS / "BlackSea.eweaccdb")
    assert not mismatches(model, reference / "ewe_models/BlackSea.expected.csv")[:-1].any(axis=None)
    twin = ecopath.read(reference / "ewe_formats/eiixml/BlackSea_with_scenarios.eiixml")
    assert len(model.scenarios) == 6
    assert_allclose(model.diet, twin.diet, rtol=1e-6)
    for ours, theirs in zip(model.scenarios, twin.scenarios, strict=True):
        assert ours.vulnerability == pytest.approx(theirs.vulnerability)


def test_generic_37(reference):
    model = ecopath.read(reference / ACCESS / "Generic_37.EwEmdb")
    result = ecopath.balance(model)
    assert_allclose(
        [result.biomass.sum(), result.trophic_level.max()], [180.507, 4.4577], rtol=1e-5
    )
    assert next(iter(model.scenarios[0].effort.values()))[4:6] == (0.997, 1.125)


def test_tampa_bay_and_its_round_trip(reference, tmp_path):
    model = ecopath.read(reference / ACCESS / "Tampa_Bay.EwEmdb")
    result, (scenario,) = ecopath.balance(model), model.scenarios
    found = [result.biomass.sum(), result.trophic_level.max(), result.ee.max()]
    assert_allclose(found, [282.311, 3.8841, 0.9698], rtol=5e-5)
    assert (len(model.groups), len(model.fleets), len(model.stanzas)) == (52, 7, 7)
    assert (scenario.years, len(scenario.vulnerability)) == (51, 313)
    assert scenario.forcing[0].applies_to == "nutrient"
    ecopath.save(model, tmp_path)
    assert ecopath.read(tmp_path) == model


def test_a_damaged_database_gives_our_error(reference, tmp_path):
    raw, path = (reference / ACCESS / "Generic_37.EwEmdb").read_bytes(), tmp_path / "bad.ewemdb"
    noise = random.Random(0).randbytes(len(raw) - 4096)
    for broken in (raw[:5000], raw[:4096], raw[: 4096 * 300], raw[:4096] + noise):
        path.write_bytes(broken)
        with pytest.raises(InputError, match=r"bad\.ewemdb"):
            ecopath.read(path)


def test_key_indices(reference):
    folder = reference / "ewe_formats"
    result = ecopath.balance(ecopath.read(folder / "eiixml/Eastern_Scotian_Shelf.eiixml"))
    expected = pd.read_csv(folder / "grids/Eastern_Scotian_Shelf-Key_indices.csv").iloc[:-1, 3:]
    found = result[["flow_to_detritus", "net_efficiency", "omnivory"]].to_dataframe()[:-1]
    assert_allclose(found.fillna(0), expected.fillna(0), rtol=2e-6, atol=1e-6)


def test_exported_grids(reference):
    folder = reference / "ewe_formats/grids"
    with pytest.warns(UserWarning, match="no detritus fate"):
        model = ecopath.read(folder)
    result = ecopath.balance(model, warn=False).isel(group=model.living)
    expected = pd.read_csv(folder / "North_Sea-Basic_estimates.csv", index_col=1, encoding="utf-8")
    expected = expected.loc[result.group.values]
    assert (len(expected), len(model.fleets)) == (65, 12)
    for key, column in (("trophic_level", 1), ("biomass", 4), ("qb", 7), ("ee", 8)):
        assert_allclose(result[key], expected.iloc[:, column], rtol=5e-6)


def test_estimates_and_catch_stand_in_for_absent_grids(reference, tmp_path):
    grids = reference / "ewe_formats/grids"
    for name in ("Basic_estimates", "Catch", "Diet_composition"):
        shutil.copy(grids / f"North_Sea-{name}.csv", tmp_path)
    with pytest.warns(UserWarning) as caught:
        model, full = ecopath.read(tmp_path), ecopath.read(grids / "North_Sea-Catch.csv")
    assert "all the catch counts as landed" in str(caught[0].message)
    assert (model.fleets, model.discards.any(), full.discards.any()) == (full.fleets, False, True)
    found, expected = (ecopath.balance(each, warn=False).ee[full.living] for each in (model, full))
    assert_allclose(found, expected, atol=1e-5)


def test_a_vulnerability_grid(reference):
    groups = ecopath.read(reference / "ewe_models/BlackSea.eiixml").groups
    path = reference / "ewe_formats/grids/BlackSea-Vulnerabilities.csv"
    predators = Names("predator", groups, range(1, 17))
    grid = from_grid(tables.read_cells(path), Names("prey", groups), predators, "[1, inf)")
    assert grid[2, :3].tolist() == [9.573616, 10, 7.477254]


@pytest.mark.parametrize(
    "name", ["anchovy_bay", "ebs", "reco", "reco/rpath_layout", "reco_desktop", "chesapeake"]
)
def test_rpaths_balances(reference, name):
    model = ecopath.read(reference / "rpath" / name)
    expected = pd.read_csv(reference / "rpath" / name.split("/")[0] / "balanced.csv", index_col=0)
    found = ecopath.balance(model)[["biomass", "qb", "ee", "fishing_mortality"]].to_dataframe()
    found, expected = found.fillna(0), expected.loc[found.index, ["B", "QB", "EE", "F"]]
    assert_allclose(found[model.living], expected[model.living], rtol=1e-6, atol=1e-10)
    if not model.detritus_import.any():  # Rpath ignores it.
        assert_allclose(found[["biomass", "ee"]], expected[["B", "EE"]], rtol=1e-6, atol=1e-12)


def test_rpaths_impacts_and_pedigree(reference):
    expected = pd.read_csv(reference / "rpath/reco/mixed_trophic_impact.csv", index_col=0)
    found = ecopath.impacts(ecopath.read(reference / "rpath/reco"), "rpath")
    assert_allclose(found.impact, expected, atol=1e-8)
    ranges = ecopath.read(reference / "rpath/ebs").pedigree_range
    assert ranges[0].tolist() == [0.8, 0.6, 0.6, 0.8, 0.3]


def test_we_write_rpaths_own_tables(reference, tmp_path):
    ecopath.save(ecopath.read(reference / "rpath/reco"), tmp_path, "rpath")
    for name in ("model", "diet", "stanzas", "stanza_groups"):
        expected = pd.read_csv(reference / f"rpath/reco/rpath_layout/{name}.csv")
        found = pd.read_csv(tmp_path / f"{name}.csv")
        if name == "model":
            expected.loc[expected.Type == 2, "PB"] = 0.5  # Rpath's default, written out.
        pd.testing.assert_frame_equal(found, expected, check_dtype=False)
