import subprocess
import sys

import pytest

from fishnb import results
from tests.ecopath.test_files import XML


def test_a_bad_file_fails_its_own_cell_only(tmp_path):
    (models := tmp_path / "models").mkdir()
    (models / "cut.eiixml").write_text(XML[:700])
    (models / "overfished.eiixml").write_text(XML.replace("5,2,1,0.5", "5,2,7,0"))
    command = ["sweep", "your_data/ecopath", "--grid", "path=models/*.eiixml", "--out", "out"]
    run = subprocess.run(
        [sys.executable, "-m", "fishnb", *command, "--jobs", "1"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 1
    assert "cut.eiixml is cut short or damaged" in run.stderr
    joined = results.load(tmp_path / "out/result.nc")
    assert joined.highest_ee.sel(path="models/overfished.eiixml") == pytest.approx(1.2)
    assert len(list(tmp_path.glob("out/**/tables/suggestion.csv"))) == 1
