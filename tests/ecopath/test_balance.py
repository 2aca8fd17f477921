import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from fishnb import InputError, ecopath, resources, results
from fishnb.ecopath.stanzas import relative
from tests.ecopath.webs import chain, random_web, reordered, staged

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
seeds = st.integers(0, 10_000)


def value(model, key, group):
    return ecopath.balance(model, warn=False)[key].sel(group=group).item()


def test_the_chain_in_closed_form():
    result = ecopath.balance(chain())
    assert_allclose(result.ee, [0.04, 0.5, 0, 0])
    assert_allclose(result.trophic_level, [1, 2, 3, 1])
    assert_allclose(result.respiration, [0, 6, 2, 0])
    assert_allclose(result.flow_to_detritus, [480, 9, 3, 0])
    assert_allclose(result.predation_mortality[:3], [2, 5, 0])
    assert_allclose(result.other_mortality[:3], [48, 5, 2])
    assert result.balanced.all()
    assert result.notes == ""


@pytest.mark.parametrize(
    ("changes", "key", "expected"),
    [
        ({"biomass": None, "ee": 0.25}, "biomass", 2),
        ({"pb": None, "ee": 0.5}, "pb", 10),
        ({"pb": None, "pq": 0.4}, "pb", 8),
        ({"qb": None, "pq": 0.25}, "qb", 40),
        ({"pb": None, "qb": None, "pq": 0.25, "ee": 0.8}, "qb", 25),
        ({"ee": 0.8, "accumulation": None}, "accumulation", 3),
        ({"ee": 0.8, "emigration": None, "immigration": 1}, "net_migration", 3),
        ({"accumulation": 1, "accumulation_rate": 3}, "ee", 0.6),
        ({"accumulation_rate": 3}, "ee", 0.8),
        ({"emigration": 2, "emigration_rate": 4, "immigration": 1}, "ee", 0.6),
        (
            {"biomass": None, "ee": 0.5, "accumulation_rate": 1, "emigration_rate": 2},
            "biomass",
            2.5,
        ),
        ({"habitat_area": 0.1}, "biomass", 1),
    ],
)
def test_each_unknown_of_the_grazer(changes, key, expected):
    assert value(chain(Grazer=changes), key, "Grazer") == pytest.approx(expected)


def test_a_cannibal_gives_its_own_qb():
    cannibal = {"qb": None, "ee": 0.5, "diet": {"Grazer": 0.8, "Predator": 0.2}}
    assert value(chain(Predator=cannibal), "qb", "Predator") == pytest.approx(5)


@pytest.mark.parametrize(("key", "expected"), [("qb", 8), ("biomass", 1.6)])
def test_a_fully_known_prey_tells_how_much_its_predator_eats(key, expected):
    with pytest.warns(ecopath.BalanceWarning, match="from the balance of its prey 'Grazer'"):
        result = ecopath.balance(chain(Grazer={"ee": 0.8}, Predator={key: None}))
    assert result[key].sel(group="Predator") == pytest.approx(expected)
    assert_allclose(result.ee[1:3], [0.8, 0])


def test_an_overdetermined_group_gets_the_ee_of_its_flows():
    with pytest.warns(
        ecopath.BalanceWarning, match="'Grazer' is over-determined.*0.5 against the 0.9"
    ):
        assert ecopath.balance(chain(Grazer={"ee": 0.9})).ee[1] == 0.5


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Grazer": {"biomass": None}}, "'Grazer' lacks biomass and EE"),
        ({"Grazer": {"pb": None, "qb": None, "ee": 0.5}}, "'Grazer' lacks P/B and Q/B"),
        ({"Predator": {"qb": None, "ee": 0.5}}, "'Predator' lacks Q/B"),
        ({"Grazer": {"diet": {}}}, "No diet.*'Grazer'"),
        ({"Grazer": {"biomass": None, "ee": 0}}, "do not determine.*'Grazer'"),
        ({"Predator": {"biomass": None, "ee": 0.5}}, "biomass of 'Predator'.*Nothing eats"),
        ({"Grazer": {"biomass": None, "ee": 0.5, "diet": {"Grazer": 0.5, "Plant": 0.5}}}, "as -1"),
        ({"Grazer": {"diet": {"Predator": 1}}}, "'Grazer', 'Predator' does not lead back"),
        ({"Grazer": {"pb": None, "ee": 0}}, "P/B of 'Grazer'"),
    ],
)
def test_an_unsolvable_model_names_the_group(changes, message):
    with pytest.raises(InputError, match=message):
        ecopath.balance(chain(**changes))


def test_an_overdrawn_group_is_returned_with_its_takers():
    model = chain({"Nets": {"landings": {"Grazer": 5}}}, Predator={"biomass": 3})
    with pytest.warns(ecopath.BalanceWarning, match="EE 2.*'Predator' 75%, fleet 'Nets' 25%"):
        result = ecopath.balance(model)
    assert result.balanced.values.tolist() == [True, False, True, True]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pb": 17}, "negative respiration"),
        ({"immigration": 6}, "EE -0.1"),
        ({"biomass": 0}, "EE inf"),
    ],
)
def test_other_impossible_results_are_flagged(changes, message):
    with pytest.warns(ecopath.BalanceWarning, match=f"'Grazer' has {message}"):
        assert not ecopath.balance(chain(Grazer=changes)).balanced[1]


def test_diets_are_rescaled_only_beyond_the_tolerance():
    near = chain(Predator={"diet": {"Grazer": 0.9995}})
    assert value(near, "ee", "Grazer") == pytest.approx(0.49975)
    with pytest.warns(ecopath.BalanceWarning, match=r"'Grazer' \(100\) do not sum to 1"):
        result = ecopath.balance(near.change("Grazer", diet={"Plant": 100}))
    assert_allclose(result.ee[:2], [0.04, 0.5])


def test_only_dead_discards_are_catch_but_all_feed_detritus():
    nets = {"landings": {"Grazer": 1}, "discards": {"Grazer": 2}, "discard_fate": {}}
    model = chain({"Nets": nets | {"discard_mortality": {"Grazer": 0.25}}})
    assert value(model, "ee", "Grazer") == pytest.approx(0.65)
    assert_allclose(ecopath.solve(model).detritus_inflow, [492 - 1.5 + 2])


def test_trophic_levels_with_import_cannibalism_and_a_mixotroph():
    model = chain(Predator={"diet": {"Grazer": 0.5, "Import": 0.5}})
    assert value(model, "trophic_level", "Predator") == pytest.approx(3)
    assert value(model, "ee", "Grazer") == pytest.approx(0.25)
    model = chain(Predator={"diet": {"Grazer": 0.4, "Predator": 0.1, "Import": 0.5}})
    assert value(model, "trophic_level", "Predator") == pytest.approx((1 + 0.8 * 2) / 0.9)
    model = chain(Grazer={"type": 0.25})
    assert value(model, "trophic_level", "Grazer") == pytest.approx(1.75)
    assert value(model, "ee", "Plant") == pytest.approx(0.04)


def test_surplus_passes_between_detritus_groups():
    model = chain(
        {"Dredge": {"landings": {"Sediment": 7}}},
        Detritus={"detritus_import": 18, "detritus_fate": {"Sediment": 0.5, "Detritus": 0.1}},
        Sediment={"type": "detritus"},
        Grazer={"diet": {"Plant": 0.5, "Sediment": 0.5}},
    )
    assert_allclose(ecopath.solve(model).detritus_inflow, [520, 260])
    assert value(model, "ee", "Sediment") == pytest.approx(10 / 260)
    assert value(model, "accumulation", "Detritus") == pytest.approx(52)


def test_fates_above_one_are_reported():
    both = {"detritus_fate": {"Detritus": 1, "Sediment": 1}}
    with pytest.warns(ecopath.BalanceWarning, match="fates of 'Plant' sum to 2"):
        ecopath.balance(chain(Plant=both, Sediment={"type": "detritus"}))


def by_ages(z_young, z_old, k=0.3, rate=0.0):
    """Young over old biomass, and young over old Q/B, summed to 500 years."""
    age = np.arange(6000)
    alive = np.exp(
        -(np.minimum(age, 24) * z_young + np.maximum(age - 24, 0) * z_old + age * rate) / 12
    )
    weight = (1 - np.exp(-k * age / 12)) ** 3
    b, q = (np.add.reduceat(alive * w, [0, 24]) for w in (weight, weight ** (2 / 3)))
    return b[0] / b[1], q[0] / b[0] / (q[1] / b[1])


@pytest.mark.parametrize("leading", ["Young", "Old"])
def test_any_stanza_leads_and_the_tail_is_summed_in_full(leading):
    model = staged(leading, accumulation_rate=-0.4).change("Old", accumulation_rate=-0.4)
    result = ecopath.balance(model, warn=False).sel(group=["Young", "Old"])
    ratios = [(x[0] / x[1]).item() for x in (result.biomass, result.qb)]
    assert_allclose(ratios, by_ages(2, 0.5, rate=-0.4), rtol=1e-9)
    assert result.biomass.sel(group=leading) == 0.2
    assert not result.ee.any()  # The accumulation is not counted again.


@given(st.floats(0.05, 8), st.floats(0.05, 3), st.floats(0.03, 2))
def test_batched_stanzas_agree_with_the_sum_over_ages(young, old, k):
    stanzas = ecopath.Stanzas("Fish", ("Young", "Old"), (0, 24), k)
    found = relative(stanzas, np.array([[young, old]]))
    assert_allclose([x[0, 0] for x in found], by_ages(young, old, k), rtol=1e-7)


def test_stanzas_follow_a_change():
    bay = ecopath.example()
    young, old = bay.index("Menhaden 0-1"), bay.index("Menhaden adult")
    doubled = bay.change("Menhaden 0-1", biomass=2 * bay.biomass[young])
    assert doubled.biomass[old] == pytest.approx(2 * bay.biomass[old])
    for changed, args in (
        (bay.change("Menhaden adult", pb=1.0), (1.5, 1.0, 0.424)),
        (bay.change("Menhaden", k=0.6), (1.5, 0.8, 0.6)),
    ):
        assert changed.biomass[old] == bay.biomass[old]
        ratios = [x[young] / x[old] for x in (changed.biomass, changed.qb)]
        assert_allclose(ratios, by_ages(*args), rtol=1e-3)
    assert_allclose(
        ecopath.solve(staged().change("Young", biomass=1)).biomass[0], 1 / by_ages(2, 0.5)[0]
    )


def test_stanzas_without_a_stable_structure_are_refused():
    with pytest.raises(InputError, match="'Fish' have no stable age structure"):
        ecopath.balance(staged(accumulation_rate=-0.5))
    with pytest.raises(InputError, match="'Fish' need the biomass of 'Old'"):
        ecopath.balance(staged().change("Old", biomass=None))


def test_chesapeake_gives_its_archived_estimates():
    archived = pd.read_csv(resources.DATA / "chesapeake/model/archived_estimates.csv", index_col=0)
    found = ecopath.balance(ecopath.example())[list(archived)].to_dataframe()
    assert_allclose(found.where(archived.notna()), archived, rtol=1e-6)
    assert found.ee["Detritus"] == pytest.approx(0.0303, abs=5e-5)


@given(seeds)
def test_mass_is_conserved(seed):
    model = random_web(seed)
    result = ecopath.balance(model, warn=False)
    entering = (result.biomass * result.pb)[model.type == 1].sum() + result.imported_food.sum()
    entering += model.detritus_import.sum()
    # What reaches no pool, and each pool's surplus that no other pool takes.
    flows = ecopath.solve(model)
    lost = flows.waste.sum() - result.flow_to_detritus.sum()
    kept = result.landings.sum() + result.net_migration.sum() + result.accumulation.sum()
    assert_allclose(entering, result.respiration.sum() + kept + lost, rtol=1e-10)


@given(seeds, st.permutations(range(9)))
def test_group_order_does_not_matter(seed, order):
    model = random_web(seed)
    for call in (lambda m: ecopath.balance(m, warn=False), ecopath.impacts, ecopath.summary):
        expected = call(model)
        xr.testing.assert_allclose(call(reordered(model, order)).reindex_like(expected), expected)


@given(seeds, st.integers(-9, 9))
def test_biomass_units_do_not_matter(seed, power):
    model, factor = random_web(seed), 10.0**power
    amounts = "biomass landings discards accumulation immigration emigration detritus_import"
    scaled = dataclasses.replace(model, **{k: getattr(model, k) * factor for k in amounts.split()})
    for call in (lambda m: ecopath.balance(m, warn=False), ecopath.summary):
        found = call(scaled)
        for key, expected in call(model).items():
            by = factor if "km-2" in expected.units else 1
            assert_allclose(found[key] / by, expected, rtol=1e-8, atol=1e-12, err_msg=key)


def test_a_model_never_changes():
    model = chain({"Nets": {}})
    changed = model.change("Grazer", biomass=2).change("Nets", landings={"Grazer": 1})
    assert (value(changed, "ee", "Grazer"), model) == (0.3, chain({"Nets": {}}))
    copy = pickle.loads(pickle.dumps(model))
    assert copy == model != changed
    with pytest.raises(ValueError, match="read-only"):
        copy.biomass[0] = 1
    with pytest.raises(TypeError):
        ecopath.Scenario("Base").effort["Nets"] = (1,)


def test_results_share_nothing_and_survive_netcdf(tmp_path):
    first = ecopath.balance(chain())
    first.ee.values[:], first.ee.attrs["units"], first.attrs["extra"] = 9, "changed", 1
    result = ecopath.balance(chain())
    assert (result.ee[0], result.ee.units, "extra" in result.attrs) == (0.04, "1", False)
    results.save(result, tmp_path / "result.nc")
    xr.testing.assert_identical(results.load(tmp_path / "result.nc"), result)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: chain(Grazer={"diet": {"Plants": 1}}), "diet of 'Grazer'.*Did you mean 'Plant'"),
        (lambda: chain(Grazer={"biomas": 1}), "Did you mean 'biomass'"),
        (lambda: chain(Grazer={"pb": -1}), "pb of 'Grazer' must be at least 0"),
        (lambda: chain(Grazer={"pb": "ten"}), "pb of 'Grazer' must be a finite number"),
        (lambda: chain(Grazer={"unassimilated": 20}), "must be at most 1"),
        (lambda: chain(Grazer={"type": 1.5}), "type of 'Grazer'"),
        (lambda: chain(Plant={"diet": {"Grazer": 1}}), "'Plant' has a diet"),
        (lambda: chain().change("Grazers", pb=1), "Did you mean 'Grazer'"),
        (lambda: chain().change("Plant", type="detritus"), "to or from detritus"),
        (lambda: ecopath.build({}), "at least one group"),
        (lambda: ecopath.build({f"g{i}": {} for i in range(2001)}), "limit is 2,000"),
        (lambda: ecopath.balance("model.eiixml"), "Expected a model"),
        (lambda: ecopath.Stanzas("Fish", ("a", "b"), (0, 0), 0.3), "begin at 0 and rise"),
        (lambda: chain(stanzas=[ecopath.Stanzas("Weed", ("Plant",), (0,), 1)]), "be a consumer"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
