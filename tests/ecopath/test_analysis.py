import dataclasses
import itertools

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from fishnb import InputError, RunError, ecopath, results
from fishnb.ecopath.networks import flow_matrix
from tests.ecopath.webs import chain, random_web

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
BAY = ecopath.example()


def test_impacts_and_keystoneness_of_the_chain():
    # q = [[0, 1, 0], [-1, 0, 1], [0, -1, 0]] over plant, grazer and predator.
    impact = ecopath.impacts(chain()).impact.values
    assert_allclose(3 * impact[:3, :3], [[-1, 1, 1], [-1, -2, 1], [1, -1, -1]])
    keystones, effect = ecopath.keystoneness(chain()), np.sqrt(2) / 3
    assert_allclose(10**keystones.libralato, effect * np.array([2, 11, 11]) / 12)
    assert_allclose(10**keystones.power, effect * np.array([1.2, 12, 12]))
    assert_allclose(10**keystones.valls, effect * np.array([1, 2.5, 2.5]))


def test_a_fleet_is_a_predator_whose_diet_is_its_landings():
    model = chain({"Grazer": {"landings": {"Grazer": 1}, "discards": {"Predator": 1}}})
    ewe, rpath = (ecopath.impacts(model, c).direct for c in ("ewe", "rpath"))
    assert_allclose(ewe.sel(impacting="Grazer (fleet)"), [0, -1 / 6, -1, 0, 0])
    assert_allclose(ewe.sel(impacted="Grazer (fleet)"), [0, 1, 0, 0, 0])
    assert_allclose(rpath.sel(impacted="Grazer (fleet)"), [0, 0.5, 0.5, 0, 0])


def test_network_of_a_loop_in_closed_form():
    """The plant gives 8 to detritus; the worm eats 8 of it, returns 4 and respires 4."""
    worm = {"biomass": 1, "pb": 2, "qb": 8, "unassimilated": 0.25, "diet": {"Detritus": 1}}
    plant = {"type": "producer", "biomass": 1, "pb": 8}
    found = ecopath.network(ecopath.build({"Plant": plant, "Worm": worm, "Detritus": {"type": 2}}))
    assert (found.throughput, found.exports, found.respiration, found.to_detritus) == (28, 4, 4, 12)
    # A third of what leaves the worm or the detritus comes back: 8/12 × 4/8.
    assert found.finn_cycling == pytest.approx((8 + 12) / 3 / 28)
    assert found.path_length == 3.5
    links = [(8, 8, 12), (8, 12, 8), (4, 8, 12), (4, 8, 4), (4, 12, 4)]  # flow, out of, into
    assert found.ascendency == pytest.approx(sum(t * np.log2(28 * t / a / b) for t, a, b in links))
    assert found.capacity == pytest.approx(16 * np.log2(3.5) + 12 * np.log2(7))


def test_transfer_efficiency_and_omnivory_in_closed_form():
    top = {"biomass": 1, "pb": 0.2, "qb": 1, "diet": {"Predator": 0.5, "Grazer": 0.5}}
    model = chain({"Nets": {"landings": {"Top": 0.1}}}, Top=top)
    found, efficiency = ecopath.network(model), [5.5 / 20, (0.5 + 0.05) / 5.5, 0.05 / 0.5]
    assert_allclose(found.level_throughput[1:4], [20, 5.5, 0.5])
    assert_allclose(found.level_efficiency[1:4], efficiency)
    assert found.transfer_efficiency == pytest.approx(np.prod(efficiency) ** (1 / 3))
    assert (found.finn_cycling, found.catch_trophic_level) == (0, pytest.approx(3.5))
    assert_allclose(ecopath.balance(model).omnivory, [0, 0, 0, 0, 0.25])
    mixed = ecopath.network(model.change("Predator", diet={"Plant": 0.5, "Grazer": 0.5}))
    assert mixed.system_omnivory == pytest.approx(0.25 * np.log(5) / np.log(100))


@given(st.integers(0, 10_000))
def test_every_node_of_the_flow_matrix_balances(seed):
    model = random_web(seed)
    flows = ecopath.solve(model)
    if ecopath.balance(model, warn=False).balanced.all():
        matrix = flow_matrix(model, flows)
        grown = np.where(model.type == 1, flows.biomass * flows.pb, 0)
        assert_allclose(matrix.sum(axis=0)[:-2] + grown, matrix.sum(axis=1)[:-2])


def test_an_unbalanced_web_has_no_network_indices():
    model = chain(Predator={"biomass": 3})
    with pytest.raises(InputError, match="EE is above 1 for 'Grazer'"):
        ecopath.network(model)
    found = ecopath.summary(model)
    assert (found.unbalanced, found.highest_ee, np.isnan(found.throughput)) == (1, 1.5, True)


def test_diagnose_splits_ee_among_its_causes():
    found = ecopath.diagnose(chain({"Nets": {"landings": {"Grazer": 5}}}, Predator={"biomass": 3}))
    assert found[["group", "kind", "cause", "share"]].values.tolist() == [
        ["Grazer", "predator", "Predator", 1.5],
        ["Grazer", "fleet", "Nets", 0.5],
    ]
    assert ecopath.diagnose(chain()).empty


def test_the_suggestion_is_the_least_change_by_pedigree():
    """ln EE is linear in four logarithms, so each moves in proportion to its range squared."""
    model = chain(Predator={"biomass": 3, "pedigree_range": {"biomass": 0.4, "qb": 0}})
    offer = ecopath.suggest(model)
    found = offer.changes.set_index(["group", "input"]).change + 1
    expected = {("Predator", "biomass"): -4, ("Grazer", "biomass"): 1, ("Grazer", "pb"): 1}
    assert found.to_dict() == pytest.approx({k: 1.5 ** (x / 6) for k, x in expected.items()})
    assert ecopath.balance(offer.model).ee[1] == pytest.approx(1)
    assert model.biomass[2] == 3


@pytest.mark.parametrize(
    "model",
    [
        BAY.change("Piscivorous birds", biomass=1.5),
        chain(Grazer={"pb": 19}),
        chain(Grazer={"immigration": 6}),
        chain(Grazer={"biomass": None, "ee": 1.2}),
        chain(Grazer={"biomass": 40, "diet": {"Detritus": 1}}, Plant={"biomass": 1}),
    ],
)
def test_suggestions_balance(model):
    assert not ecopath.balance(model, warn=False).balanced.all()
    result = ecopath.balance(ecopath.suggest(model, max_ee=0.97).model)
    assert result.balanced.all()
    assert result.ee.max() <= 0.97 + 1e-6


def test_suggest_leaves_a_balance_alone_and_admits_defeat():
    assert ecopath.suggest(BAY).model == BAY
    assert ecopath.suggest(BAY).changes.empty
    with pytest.raises(RunError, match="'Grazer'"):
        ecopath.suggest(chain(Predator={"biomass": 3}), ranges=0)


def test_suggest_says_what_it_cannot_mend():
    model = chain(
        Mud={"type": "detritus"}, Predator={"biomass": 9, "diet": {"Mud": 0.5, "Grazer": 0.5}}
    )
    with pytest.warns(ecopath.BalanceWarning, match="leaves 'Mud' out of balance"):
        offer = ecopath.suggest(model)
    assert ecopath.diagnose(offer.model).group.tolist() == ["Mud"]


def test_prebalance_needs_no_solution():
    model = chain(Grazer={"biomass": None}, Predator={"biomass": 0.1})
    found = ecopath.prebalance(model)
    assert found.slope.sel(quantity="biomass") == pytest.approx(-1)
    assert found["flags"].values.tolist() == ["", "high P/Q", "high P/Q", ""]


def test_pedigree_index():
    rated = chain(Plant={"pedigree_index": {"biomass": 1, "pb": 0.2}})
    found = ecopath.pedigree(rated)
    assert (found.pedigree_index, found.fit, found.rated) == (0.6, pytest.approx(0.75), 2)
    assert np.isnan(ecopath.pedigree(chain()).pedigree_index)


def test_sensitivity_in_closed_form():
    found = ecopath.sensitivity(chain({"Nets": {"landings": {"Grazer": 1}}})).elasticity
    grazer = found.sel(group="Grazer", source=["Grazer", "Predator"])
    expected = [[-1, -1, 0, np.nan, 1 / 6], [5 / 6, 0, 5 / 6, np.nan, np.nan]]
    assert_allclose(grazer, expected, atol=1e-8)
    found = ecopath.sensitivity(chain(Grazer={"biomass": None, "ee": 0.5}))
    assert found.estimated[1] == "biomass"
    assert found.elasticity.sel(group="Plant", source="Grazer", input="ee") == pytest.approx(-1)


@pytest.mark.parametrize(("distribution", "share"), [("uniform", 0.75), ("normal", 0.8576)])
def test_acceptance_rate_in_closed_form(distribution, share):
    """The grazer balances while the predator's biomass is at most a quarter above its own."""
    found = ecopath.ecoranger(
        chain(Predator={"biomass": 1.6, "pedigree_range": {"biomass": 0.5}}),
        4000,
        default_range=0,
        distribution=distribution,
    )
    assert found.acceptance_rate == pytest.approx(share, abs=0.02)
    assert found.rejections.values.tolist() == [0, found.tries.sum() - 4000, 0, 0]
    drawn = found.biomass.sel(group="Predator")
    assert 0.8 <= drawn.min() < 0.85
    assert 1.99 < drawn.max() <= 2.00001


def test_a_draw_depends_on_its_seed_and_number_only():
    whole, part = ecopath.ecoranger(BAY, 12, seed=3), ecopath.ecoranger(BAY, 3, seed=3, first=9)
    xr.testing.assert_allclose(whole.biomass[9:], part.biomass, rtol=1e-12)
    assert not np.allclose(ecopath.ecoranger(BAY, 3, seed=4, first=9).biomass, part.biomass)


def test_a_drawn_model_balances_to_its_draw(tmp_path):
    found = ecopath.ecoranger(BAY, 3, ranges={"diet": 0.3, "catch": 0.1, "ee": 0.05})
    results.save(found, tmp_path / "draws.nc")
    xr.testing.assert_identical(results.load(tmp_path / "draws.nc"), found)
    model = ecopath.drawn_model(BAY, found, 2)
    result = ecopath.balance(model)
    for key in ("biomass", "ee"):
        assert_allclose(result[key], found[key][2], rtol=1e-9)
    assert not np.allclose(model.diet, BAY.diet)
    # The stanzas are where their drawn mortalities put them.
    blank = [name in ("Bluefish YOY", "Menhaden 0-1") for name in BAY.groups]
    rebuilt = dataclasses.replace(model, biomass=np.where(blank, np.nan, model.biomass))
    assert_allclose(ecopath.solve(rebuilt).biomass, result.biomass, rtol=2e-3)


def test_ecoranger_names_what_stops_it():
    hopeless = chain(Predator={"biomass": 30})
    with pytest.raises(RunError, match="'Grazer' 100%"):
        ecopath.ecoranger(hopeless)
    assert ecopath.ecoranger(hopeless, 10, redraw=False).sizes["draw"] == 0
    for options, message in (
        ({"ranges": {"biomass": {"Spot": 0.1}}}, "'Spot' is not an input"),
        ({"ranges": {"biomas": 0.1}}, "Did you mean 'biomass'"),
        ({"ranges": 20}, "at most 1"),
        ({"draws": 10**9}, "limit"),
    ):
        with pytest.raises(InputError, match=message):
            ecopath.ecoranger(BAY, **options)


def test_labels_of_the_web_do_not_overlap():
    ax = ecopath.plots.web(ecopath.balance(BAY))
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) == 45
    assert min(text.get_size() for text in ax.texts) >= 8
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    plt.close("all")


def test_names_stay_text_in_plots_and_pages():
    name = r"<b>$\bad$"
    model = chain(**{name: {"biomass": 9, "pb": 1, "qb": 4, "diet": {"Grazer": 1}}})
    result, plots = ecopath.balance(model, warn=False), ecopath.plots
    for ax in (
        plots.web(result),
        plots.mortality(result),
        plots.impacts(ecopath.impacts(model), impacting=[name]),
        plots.keystoneness(ecopath.keystoneness(model)),
    ):
        ax.figure.draw_without_rendering()
        assert r"<b>\$\bad\$" in [t.get_text() for t in (*ax.texts, *ax.get_yticklabels())]
    plt.close("all")
    assert "&lt;b&gt;$" in model._repr_html_()
