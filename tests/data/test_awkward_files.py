"""Each awkward file gives its right value: as it stands, or with the remedy that is offered."""

import ast
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.core.examples import find_example
from bayesfish.core.kinds import MODELS
from bayesfish.errors import recording, silently
from tests.reference import reference_folder

FOLDER = Path(__file__).parents[1] / "awkward_files" / "named"
USUAL = {
    "catch-at-age": {"F_ages": (3, 5)},
    "length-based-spr": {"L_inf": 50, "L50_mature": 27, "M_over_K": 1.5},
    "catch-curve": {"first_age": 3},
}
TEMPLATE = bf.CatchAtAge(find_example("catch-at-age").path, F_ages=(3, 5)).data


def path_of(name):
    (path,) = [x for x in FOLDER.iterdir() if x.name.partition(".")[0] == name]
    return path


def read(name, **options):
    kind = name.partition("_")[0]
    model = bf.YieldPerRecruit.at_age if kind == "per-recruit" else MODELS[kind]
    with recording(silently):
        return model(path_of(name), **USUAL.get(kind, {}) | options)


def remedies(message):
    """Return the options that a message offers, in Python's form."""
    found = re.findall(r"(\w+)=(\{.*?\}|\S+) \(--", str(message))
    return [{name: ast.literal_eval(value)} for name, value in found]


def estimate(quantity, method=""):
    def of(model):
        with recording(silently):
            table = model.baseline()
        own = table[(table["quantity"] == quantity) & table["method"].str.contains(method)]
        return own["estimate"].iloc[0]

    return of


def fish(model):
    return model.data["count"].sum()


def catches(model):
    return model.data["catch"].sum()


def F_40(stock):
    return stock.summary().loc["F_40%", "median"]


def last_year(model):
    return model.data["year"].max()


def columns(model):
    return model.data.shape[1]


def width(model):
    return model.options["class_width"]


S, N0, L50 = estimate("S", "Chapman"), estimate("N0", "Leslie"), estimate("L50")
# The right value, and what the first stop says, if there is one.
RIGHT = {
    "catch-curve_comment-lines": (S, 0.562, ""),
    "catch-curve_fish-number-as-count": (S, 0.579, ""),
    "catch-curve_season-names": (S, 0.579, ""),
    "depletion_effort-demanded": (N0, 119.8, ""),
    "depletion_sites-run-together": (N0, 158.4, "'site' says: Upper, Lower"),
    "gillnet-selectivity_effort-by-another-name": (estimate("mode"), 22.06, ""),
    "gillnet-selectivity_effort-row": (estimate("mode"), 22.06, ""),
    "growth_CT-taken-as-count": (lambda x: len(x.data), 80, ""),
    "growth_missing-code": (lambda x: x.data["age"].min(), 1, "-99 is negative"),
    "length-based-spr_class-width-differs-by-year": (width, 5, ""),
    "length-based-spr_empty-class-left-out": (lambda x: len(x.data), 16, ""),
    "length-based-spr_fleets-pooled": (fish, 300, "'fleet' says: fishery, survey"),
    "length-based-spr_lower-edges": (lambda x: x.data["length"].min(), 6, "lower edges"),
    "length-based-spr_missing-code-in-month": (fish, 150, "-999 is not a date"),
    "length-based-spr_no-header": (fish, 600, ""),
    "length-based-spr_one-year-column": (fish, 200, ""),
    "length-based-spr_raised-numbers-not-noticed": (lambda x: "raised" in x.notes[0], True, ""),
    "length-based-spr_raw-lengths-a-column-a-year": (fish, 339, ""),
    "length-based-spr_ss-dl-layout": (lambda x: x.data["length"].min(), 13, ""),
    "length-based-spr_usual-headers-unknown": (fish, 300, ""),
    "length-based-spr_year-columns-taken-as-meshes": (fish, 600, ""),
    "length-frequency_longitude-taken-as-length": (fish, 960, ""),
    "length-frequency_serial-number": (fish, 1042, ""),
    "length-frequency_trip-rows-classes-across": (fish, 960, ""),
    "length-frequency_whole-cm-with-a-few-mm": (width, 2, ""),
    "length-frequency_yy-mm-dd": (lambda x: x.data["date"].min() == "2020-01-16", True, ""),
    "length-weight_weight-of-a-whole-class": (estimate("b"), 3.03, "several fish"),
    "per-recruit_spawning-time-in-table": (F_40, 0.210, ""),
    "selectivity_paired-gears-told-of-a-cover": (L50, 18.70, "'qA', 'qB' is not understood"),
    "selectivity_subsampling-ratio-ignored": (L50, 31.08, ""),
    "selectivity_two-meshes-pooled": (L50, 26.39, "'mesh' says: 80, 120"),
    "stock-recruit_incomplete-broods": (lambda x: len(x.data), 21, "lacks age4, age5"),
    "surplus-production_by-fleet-and-index-apart": (lambda x: x.data["catch"][0], 690, ""),
    "surplus-production_hidden-column": (columns, 3, ""),
    "surplus-production_index-export": (lambda x: x.data.iloc[0, 3:].sum(), 0.214, ""),
    "surplus-production_last-year-incomplete": (last_year, 2022, "2023 lacks month 5"),
    "surplus-production_main-fleet-not-yet-reported": (last_year, 2021, "2022 lacks canoes"),
    "surplus-production_plain": (lambda x: x.data["catch"][0], 270, ""),
    "catch-at-age_last-year-of-zeros": (
        catches,
        TEMPLATE["catch"].sum(),
        "closed, or is it missing",
    ),
    "catch-at-age_decimal-comma": (lambda x: x.data["stock_weight"][0], 1.208, "1208 or 1.208"),
    "catch-at-age_survey-plus-group": (lambda x: x.data["plus_trawl"].sum(), 16, ""),
    "catch-at-age_thousands-space": (lambda x: x.data["catch"][1], 1423, ""),
}


@pytest.mark.parametrize("name", RIGHT)
def test_the_right_value(name):
    value, right, message = RIGHT[name]
    options = {}
    if message:
        with pytest.raises(bf.InputError, match=message) as caught:
            read(name)
        options = remedies(caught.value)[0]
    is_exact = isinstance(right, int)
    assert value(read(name, **options)) == pytest.approx(right, rel=0 if is_exact else 0.003)
    if (kind := name.partition("_")[0]) in MODELS:
        assert bf.inspect(path_of(name), **options).kind == kind


@pytest.mark.parametrize(
    "name",
    [
        "M-per-month",
        "index-file",
        "raw-copy",
        "sheet-of-cvs",
        "survey-effort",
        "survey-file-dropped",
        "years-across",
    ],
)
def test_the_template_of_catch_at_age_in_another_form(name):
    data = read(f"catch-at-age_{name}").data
    shared = TEMPLATE.drop(columns=TEMPLATE.filter(like="timing"))
    assert set(data) - {"cv_spring"} == set(TEMPLATE)
    np.testing.assert_allclose(data[list(shared)], shared, rtol=2e-3)


STOPS = {
    "catch-at-age_catch-in-tonnes": "it is a weight, in tonnes",
    "catch-at-age_more-values-than-ages": "survey.dat.*ages may have shifted",
    "catch-at-age_one-weight-in-grams": "stock of year 2024, age 2.*factor of over 1000",
    "catch-at-age_proportions-at-age": "survey trawl.*shares, not numbers",
    "catch-at-age_zero-catch-weights": "cw.dat.*year 2024, age 1: it is 0",
    "catch-at-age_zero-stock-weight": "sw.dat.*year 2024, age 6: it is 0",
    "depletion_mark-recapture-table": "is a mark-recapture table",
    "growth-increment_spaces-and-a-tab": "are: 'first', 'last', 'dur'.*length_release=first",
    "growth-increment_two-kinds-of-length": "'FL_release' and 'TL_recapture' are two kinds",
    "length-based-spr_year-2081": "row 12.*2081 lies far",
    "length-frequency_error-cells": "row 12.*'#REF!' is not a number",
    "surplus-production_hidden-sheet": "sheet 'new' has no 'year'",
    "surplus-production_stray-cell": "row 1,048,537.*stray cells",
}


@pytest.mark.parametrize("name", STOPS)
def test_a_stop_with_its_cause(name):
    with pytest.raises(bf.InputError, match=STOPS[name]):
        read(name)


def test_options_are_used_or_refused():
    named = read("surplus-production_named-se-dropped", columns={"absolute_se": "se_natural"})
    assert named.data["se"][0] == pytest.approx(np.log1p(0.214**2) ** 0.5, rel=1e-3)
    with pytest.raises(bf.InputError, match="its name does not say what it follows"):
        read(name := "catch-at-age_biomass-of-some-ages")
    design = read(name, survey_ages={"part": (1, 2)}).design
    rows = design.indices.query("fleet == 'part'").index
    assert set(design.terms["cell"][design.terms["row"].isin(rows)] % 7) == {0, 1}
    with pytest.raises(bf.InputError, match="can't weigh 0") as caught:
        read(name := "per-recruit_ages-padded-with-zeros", M=0.2)
    assert F_40(read(name, M=0.2, **remedies(caught.value)[0])) == pytest.approx(0.253, abs=0.001)
    assert "75 fish" in read("length-based-spr_ss-dl-layout").describe()


def test_wider_classes_do_not_cut_across_those_of_the_data():
    data = read("length-based-spr_class-width-differs-by-year").data
    assert data.query("year == 2019").set_index("length")["count"][:3].to_dict() == {
        17.5: 8,
        22.5: 103,
        27.5: 133,
    }
    lengths = pd.read_csv(path_of(name := "length-frequency_whole-cm-with-a-few-mm")).iloc[:, 1]
    counts = read(name).data.groupby("length")["count"].sum()
    assert counts.max() == ((lengths - counts.idxmax()).between(-1, 1, "left")).sum()
    assert counts.idxmax() % 1 == 0.5


def test_real_folders_and_files_are_read_as_they_stand():
    folders = [x for x in reference_folder("stocks_at_age").iterdir() if x.is_dir()]
    found = {x.name: bf.inspect(x) for x in folders}
    assert {(x.kind, x.error) for x in found.values()} == {("catch-at-age", "")}
    assert "landings and discards" in " ".join(found["plaice_north_sea"].reading)
    for path in reference_folder("real_files").glob("*.csv"):
        if "maturity" not in path.name:
            seen = bf.inspect(path)
            assert seen.reading, (path.name, seen.error)  # lengths by year then ask for L_inf
    raw = reference_folder("real_files") / "lbspr_LRaw_MultiYr.csv"
    with recording(silently):
        model = bf.LengthBasedSPR(raw, L_inf=100, L50_mature=66)
    counts = model.data.groupby("year")["count"].sum()
    assert counts.tolist() == pd.read_csv(raw, header=None).count().tolist()
