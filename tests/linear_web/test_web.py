import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fishnb import InputError, linear_web, tables
from fishnb.linear_web import Web

CHAIN = Web(
    ["algae", "krill", "whale"], [[0, 0, 0], [0.8, 0, 0], [0, 0.5, 0]], [100, 0, 0], [1, 0.2, 0.1]
)


def random_web(seed, n):
    rng = np.random.default_rng(seed)
    shares = rng.dirichlet(np.ones(n + 1), n).T[:n]
    supply, efficiency, loss = rng.uniform(0.05, 1, (3, n))
    return Web([f"box {i}" for i in range(n)], shares, supply, efficiency, loss)


webs = st.builds(random_web, st.integers(0, 10**6), st.integers(1, 30))


def test_a_chain_and_a_loop_have_their_closed_forms():
    assert linear_web.solve(CHAIN).production.values == pytest.approx([100, 16, 0.8])
    loop = Web(["a"], [[0.5]], 10, 0.8, 0.1)
    assert linear_web.solve(loop).production.item() == pytest.approx(8 / (1.1 - 0.4))


@given(webs)
def test_the_budget_closes_and_box_order_is_immaterial(web):
    result = linear_web.solve(web)
    losses = (result.transfer_loss + result.physical_loss + result.export).sum()
    assert losses == pytest.approx(web.input.sum())
    assert (result.production > 0).all()
    parts = web.boxes, web.shares[:, ::-1], web.input, web.efficiency, web.loss
    backwards = linear_web.solve(Web(*(part[::-1] for part in parts)))
    np.testing.assert_allclose(backwards.production[::-1], result.production)


@given(webs, st.integers(0, 100), st.integers(0, 100))
def test_an_effect_is_the_derivative_of_a_rescaled_flow(web, i, j):
    receiver, donor, on = web.boxes[i % len(web.boxes)], web.boxes[j % len(web.boxes)], web.boxes[0]
    link = linear_web.effects(web, on).sel(receiver=receiver, donor=donor)
    nudged = web.with_flows({(donor, receiver): float(link.share) + 1e-7}, rescale=True)
    ratio = linear_web.solve(nudged).production[0] / linear_web.solve(web).production[0]
    assert float(link.effect) == pytest.approx(float(ratio - 1) / 1e-7, rel=1e-3, abs=1e-6)


def test_resampling_stays_within_the_rounding_and_extends_with_more_draws():
    drawn = linear_web.resample(CHAIN, rounding=0.05, draws=500).production
    krill = drawn.sel(box="krill")
    assert 15 <= krill.min() < 15.1 < 16.9 < krill.max() <= 17
    np.testing.assert_allclose(
        linear_web.resample(CHAIN, rounding=0.05, draws=5).production, drawn[:5]
    )


def test_a_singular_web_names_its_loop():
    web = Web(["source", "a", "b"], [[0, 0, 0], [1, 0, 1], [0, 1, 0]], [1, 0, 0])
    with pytest.raises(InputError, match="singular: the loop through 'a', 'b'"):
        linear_web.solve(web)


@pytest.mark.parametrize(
    ("flows", "message"),
    [
        ({("algae", "krill"): 1.5}, "share from 'algae' to 'krill' must be at most 1"),
        ({("algae", "krill"): -0.1}, "must be at least 0"),
        ({("algae", "whale"): 0.5}, "shares leaving 'algae' sum to 1.3"),
        ({("algea", "whale"): 0.1}, "Did you mean 'algae'"),
    ],
)
def test_bad_flows_are_named(flows, message):
    with pytest.raises(InputError, match=message):
        CHAIN.with_flows(flows)


def test_a_table_round_trips_with_formula_like_names(tmp_path):
    web = Web(["=1+1", "<b>", "$x$ é"], CHAIN.shares, CHAIN.input, CHAIN.efficiency)
    tables.write_csv(web.table().reset_index(), tmp_path / "web.csv")
    assert linear_web.read(tmp_path / "web.csv").table().equals(web.table())
    assert "<b>" not in web._repr_html_()
    linear_web.plots.web(linear_web.solve(web)).figure.savefig(tmp_path / "web.png")


def test_a_european_spreadsheet_in_percents_reads_the_same(tmp_path):
    text = "My web\n\nBox;Input;Efficiency;Loss;Krill;Algae;Remarks\n"
    text += "algae;100;1;;;\nkrill;;0,2;;;80;a guess\nwhale;;0,1;;50;\n"
    (tmp_path / "web.csv").write_text(text, encoding="utf-16")
    assert linear_web.read(tmp_path / "web.csv").table().equals(CHAIN.table())


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,1,1,0,\na,0,1,0,1", "line 3: 'a' is repeated"),
        ("b,1,1,0,0.5", "a column has no row"),
        ("a,1,20,0,", "line 2: efficiency must be at most 1"),
        ("a,lots,1,0,", "line 2: input is 'lots'"),
    ],
)
def test_a_bad_file_is_named_with_its_line(tmp_path, rows, message):
    (tmp_path / "web.csv").write_text(f"box,input,efficiency,loss,a\n{rows}\n")
    with pytest.raises(InputError, match=rf"web\.csv.*{message}"):
        linear_web.read(tmp_path / "web.csv")
