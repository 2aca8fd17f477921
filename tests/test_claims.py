import math

import pandas as pd
import pytest

from fishnb import InputError, claims, resources
from fishnb.claims import Estimate


def typed(*rows):
    fields = ["published", "tolerance", "role", "status"]
    frame = pd.DataFrame(rows, columns=fields).assign(source="", description="", note="")
    return frame.assign(id=[str(i) for i in range(len(rows))])


@pytest.mark.parametrize(
    ("published", "tolerance", "value", "holds"),
    [
        ("21", "0.5", 21.5, True),
        ("21", "0.5", 21.51, False),
        ("-4 to 5", "0", -4, True),
        ("4 to 5", "0.5", 3.4, False),
        (">0", "0", 0, False),
        ("<=0", "0", 0, True),
        ("<4", "0.5", 4.4, True),
        ("21", "0.5", math.nan, False),
        (">0", "0", math.inf, False),
        ("21", "0.5", Estimate(21.7, 21.4, 22.0), True),
        ("21", "0.5", Estimate(21.7, 21.4, 22.0, allowance=0), False),
        (">0", "0", Estimate(-0.1, -1, 1), False),
    ],
)
def test_status_follows_from_the_numbers(published, tolerance, value, holds):
    judged = claims.compare(typed((published, tolerance, "check", "")), {"0": value})
    assert list(judged) == claims.COLUMNS
    assert judged.status[0] == ("reproduced" if holds else "differs")


def test_a_target_is_never_a_success():
    rows = [("1", "0", role, "") for role in claims.ROLES] + [("", "", "check", "no_data")]
    score = claims.scorecard(claims.compare(typed(*rows), {"0": 1, "1": 2, "2": 1}))
    assert list(score.values()) == [1, 0, 0, 1, 1, 1]


def test_a_forgotten_claim_is_an_error():
    with pytest.raises(InputError, match=r"without a value: \['0'\]"):
        claims.compare(typed(("1", "0", "check", "")), {})


def test_a_typed_success_is_refused(tmp_path, monkeypatch):
    (tmp_path / "x").mkdir()
    typed(("1", "0", "check", "reproduced")).to_csv(tmp_path / "x" / "claims.csv")
    monkeypatch.setattr(resources, "DATA", tmp_path)
    with pytest.raises(InputError, match="only status that may be typed"):
        claims.published("x")
