"""Reading growth and selectivity data, and what is refused."""

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from tests.inference.test_compiled_density import density_of
from tests.size_simulators import (
    aged_fish,
    back_calculated,
    crowded,
    gillnets,
    hauls,
    sexes,
    tagged_fish,
    trial,
    weighed_fish,
)

IN_LENGTHS = ["L_inf", "L50", "selection_range", "mode", "spread"]


@pytest.mark.parametrize(
    ("make", "table"),
    [
        (bf.Growth, aged_fish()),
        (bf.Growth, back_calculated(20)),
        (bf.GrowthIncrement, tagged_fish()),
        (bf.LengthWeight, weighed_fish()),
        (bf.Selectivity, hauls("paired", 3)),
        (bf.GillnetSelectivity, gillnets()),
    ],
)
def test_millimetres_and_centimetres_give_one_posterior(make, table):
    """At matching points, the two densities differ by a constant."""
    cm, mm = make(table), make(table.assign(**10 * table.filter(like="length")))
    ours, theirs = (density_of(model) for model in (cm, mm))
    gaps = []
    for seed in range(4):
        points = ours.start(seed), theirs.start(seed)
        gaps.append(ours(points[0])[0] - theirs(points[1])[0])
        small, large = ours.named(points[0], "posterior"), theirs.named(points[1], "posterior")
        for name in small.keys() & {*IN_LENGTHS, "K", "t0", "b", "split"}:
            assert large[name] == pytest.approx(small[name] * (10 if name in IN_LENGTHS else 1))
    assert np.ptp(gaps) < 1e-6
    first, second = (model.baseline().query("quantity != 'a'") for model in (cm, mm))
    factors = np.where(first["quantity"].isin(IN_LENGTHS), 10, 1)
    np.testing.assert_allclose(second["estimate"], factors * first["estimate"], rtol=1e-5)


def test_usual_headers():
    table = sexes(20)
    typed = table.set_axis(["Age (years)", "Fork length (mm)", "Sex"], axis=1)
    pd.testing.assert_frame_equal(bf.Growth(typed, by="sex").data, bf.Growth(table, by="sex").data)
    tags = tagged_fish(20)
    typed = tags.set_axis(["TL at tagging", "Recapture length (cm)", "Days at liberty"], axis=1)
    typed["Days at liberty"] *= 365.25
    pd.testing.assert_frame_equal(bf.GrowthIncrement(typed).data, tags)


@pytest.mark.parametrize(("header", "per_year"), [("Age (months)", 12), ("age_days", 365.25)])
def test_ages_in_other_units_become_years(header, per_year):
    table = aged_fish(20)
    typed = pd.DataFrame({header: table["age"] * per_year, "length": table["length"]})
    pd.testing.assert_frame_equal(bf.Growth(typed).data, bf.Growth(table).data)


def test_dates_give_the_time_at_large():
    table = tagged_fish(9).drop(columns="time_at_large")
    table = table.assign(release_date="2020-01-01", recapture_date="2024-01-01")
    assert set(bf.GrowthIncrement(table).data["time_at_large"]) == {4}


def test_incomplete_fish_and_a_plus_group_are_left_out_with_a_warning():
    table = sexes(20).astype(object)
    table.loc[0, "sex"], table.loc[1, "length"], table.loc[2, "age"] = None, None, "13+"
    with pytest.warns(bf.AssessmentWarning) as caught:
        assert len(bf.Growth(table, by="sex").data) == 37
    assert "plus group" in str(caught[0].message)
    assert "3 rows lack" in str(caught[1].message)


def test_a_frequency_table_stands_for_its_fish():
    fish = aged_fish().round()
    counted = bf.Growth(fish.value_counts().reset_index())
    pd.testing.assert_frame_equal(counted.baseline(), bf.Growth(fish).baseline(), rtol=1e-5)


def test_means_with_their_counts_are_not_a_tally():
    means = sexes().groupby(["sex", "age"], as_index=False)["length"].agg(length="mean", n="size")
    with pytest.warns(bf.AssessmentWarning, match="mean lengths"):
        assert len(bf.Growth(means.drop(columns="sex")).data) == len(means)


def test_rows_that_name_no_fish_are_fish_of_their_own():
    table = pd.concat([back_calculated(5), aged_fish(7)], ignore_index=True)
    with pytest.warns(bf.AssessmentWarning, match="7 rows name no fish"):
        assert bf.Growth(table).data["fish"].nunique() == 12


def test_chapmans_ratio_pools_the_hauls():
    table = hauls("paired")
    pooled = table.drop(columns="haul").groupby("length", as_index=False).sum()
    pd.testing.assert_frame_equal(
        *(bf.Selectivity(x).baseline() for x in (table, pooled)), rtol=1e-3
    )


def test_fish_numbers_alone_make_no_repeated_measures():
    assert not bf.Growth(aged_fish().assign(fish=lambda x: x.index)).options["individual"]


def test_gillnet_layouts():
    long = gillnets().query("count > 0")
    wanted = bf.GillnetSelectivity(long).data
    wide = wanted.pivot(index="length", columns="mesh", values="count")
    single = long.loc[long.index.repeat(long["count"]), ["length", "mesh"]].reset_index(drop=True)
    for table in (wide.reset_index(), wide.rename(columns="mesh_{}".format), single):
        pd.testing.assert_frame_equal(bf.GillnetSelectivity(table).data, wanted)


def test_classes_written_as_ranges():
    table = trial("covered")
    typed = table.assign(length=[f"{x - 0.5:g}-{x + 0.5:g}" for x in table["length"]])
    pd.testing.assert_frame_equal(bf.Selectivity(typed).data, table)


COVERED = trial("covered")
TWO_SETS = pd.concat([gillnets(), gillnets(meshes=(5, 6))], ignore_index=True)
DOUBTED = {
    "stand twice": (bf.GillnetSelectivity, TWO_SETS, {}),
    "only numbered the nets": (bf.GillnetSelectivity, gillnets().rank(method="dense"), {}),
    "aren't swapped": (bf.Selectivity, COVERED.set_axis(["length", "cover", "codend"], axis=1), {}),
    "spell them alike": (bf.Growth, sexes().replace({"M": "f"}), {"by": "sex"}),
    "under 4 rows": (bf.Growth, sexes(20)[:22], {"by": "sex"}),
    "another unit": (bf.GrowthIncrement, tagged_fish().eval("time_at_large = 18"), {}),
}


@pytest.mark.parametrize("message", DOUBTED)
def test_doubts_warn_or_stop(message):
    make, table, options = DOUBTED[message]
    is_slight = "by" in options
    expected = pytest.warns(bf.AssessmentWarning) if is_slight else pytest.raises(bf.InputError)
    with expected as found:
        make(table, **options)
    assert any(
        message in str(x) for x in ([y.message for y in found] if is_slight else [found.value])
    )


REFUSED = {
    "total effort is unclear": (bf.GillnetSelectivity, TWO_SETS.assign(effort=1), {}),
    "ninefold": (
        bf.GrowthIncrement,
        tagged_fish().eval("length_recapture = 10 * length_recapture"),
        {},
    ),
    "of one age": (bf.Growth, aged_fish().assign(age=3), {}),
    "size can't be 0": (bf.Growth, aged_fish().assign(length=0), {}),
    "Did you mean 'sex'": (bf.Growth, sexes(), {"by": "sexe"}),
    "two parts": (bf.Growth, sexes(), {"by": "age"}),
    "over the limit": (bf.Growth, aged_fish().assign(tag=range(300)), {"by": "tag"}),
    "doesn't vary": (bf.Growth, crowded().assign(density=1), {"covariates": "density"}),
    "two rows at one age": (bf.Growth, aged_fish().assign(fish=1), {}),
    "needs a column fish": (bf.Growth, aged_fish(), {"individual": True}),
    "must lie below 1": (bf.Growth, aged_fish(), {"curve": "chapman", "priors": {"delta": 1}}),
    "Unknown prior": (bf.Growth, aged_fish(), {"priors": {"delta": 0.3}}),
    "most shrank": (
        bf.GrowthIncrement,
        tagged_fish().eval("length_release = 10 * length_release"),
        {},
    ),
    "State their unit": (
        bf.GrowthIncrement,
        tagged_fish().eval("time_at_large = 365 * time_at_large"),
        {},
    ),
    "before the release": (bf.GrowthIncrement, tagged_fish().assign(time_at_large=-1), {}),
    "no 'weight' column": (bf.LengthWeight, aged_fish(), {}),
    "no 'cover'": (bf.Selectivity, COVERED.drop(columns="cover"), {}),
    "no fish under cover": (bf.Selectivity, COVERED.assign(cover=0), {}),
    "not a whole number": (bf.Selectivity, COVERED.eval("cover = cover / 7"), {}),
    "stands twice": (bf.Selectivity, hauls(count=2).drop(columns="haul"), {}),
    "0.25 for a quarter": (bf.Selectivity, COVERED.assign(cover_fraction=4), {}),
    "key of fractions": (bf.Selectivity, COVERED, {"fractions": {"control": 0.5}}),
    "one width": (bf.Selectivity, trial("single").drop(30), {}),
    "falling side": (bf.Selectivity, trial("single"), {"curve": "dome"}),
    "share is 0": (bf.Selectivity, trial("known").assign(proportion=0), {}),
    "two meshes": (bf.GillnetSelectivity, gillnets(meshes=(6,)), {}),
    "no 'count' column": (bf.GillnetSelectivity, gillnets().drop(columns="count"), {}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(message):
    make, table, options = REFUSED[message]
    with pytest.raises(bf.InputError, match=message):
        make(table, **options)
