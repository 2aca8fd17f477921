import pandas as pd
import pytest

from fishnb import chesapeake, ecopath, resources


@pytest.mark.parametrize("name", ["biomass", "ee"])
def test_the_archived_answers_come_back(name):
    archived = pd.read_csv(resources.DATA / "chesapeake/model/archived_estimates.csv", index_col=0)
    expected = archived[name].dropna()
    assert len(expected) >= 16
    found = ecopath.balance(chesapeake.model())[name].to_series()[expected.index]
    assert found.values == pytest.approx(expected.values, rel=1e-6, abs=1e-12)
