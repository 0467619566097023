"""The options that choose rows and columns work alike for every model and every kind of file."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

import bayesfish as bf
from bayesfish.core.examples import find_example
from bayesfish.core.kinds import MODELS
from bayesfish.errors import recording, silently
from tests.recovery import needed

YEARS = np.arange(2000, 2012)
CLEAN = pd.DataFrame({"year": YEARS, "catch": 300 + 17.0 * (YEARS % 7), "index": 2020.5 - YEARS})
X = 40.0 + (7 * YEARS) % 11


def by_year(**columns):
    return pd.DataFrame({"Yr": YEARS, **columns})


@pytest.fixture(autouse=True)
def _quietly():
    with recording(silently):
        yield


@pytest.mark.parametrize("kind", MODELS)
def test_groups_codes_and_unknown_columns(kind):
    table = pd.read_csv(find_example(kind).path)

    def read(data, **options):
        return MODELS[kind](data, **needed(kind), **options).data

    wanted = read(table)
    both = pd.concat([table.assign(river="Ness"), table[::2].assign(river="Spey")])
    with pytest.raises(bf.InputError, match="--where river=Ness"):
        read(both.reset_index(drop=True))
    pd.testing.assert_frame_equal(
        read(both.reset_index(drop=True), where={"river": "Ness"}), wanted
    )
    pd.testing.assert_frame_equal(read(table.fillna(-99), missing=-99), wanted)
    unknown = table.assign(foo=np.random.default_rng(1).uniform(1, 9, len(table)))
    with pytest.raises(bf.InputError, match=r"(?s)'foo' is not understood.*--ignore-rest"):
        read(unknown)
    for remedy in ({"ignore_rest": True}, {"columns": {"ignore": "foo"}}):
        pd.testing.assert_frame_equal(read(unknown, **remedy), wanted)
    for idle in ({"where": {"bar": 1}}, {"columns": {"ignore": "bar"}}, {"missing": {"bar": 0}}):
        with pytest.raises(bf.InputError, match=r"Unknown column.*'bar'"):
            read(table, **idle)


def test_where_takes_lists_and_ranges():
    fish = bf.example("growth").data[:60].assign(sex=list("FMU") * 20, year=YEARS.repeat(5))
    kept = bf.Growth(fish, where={"sex": ["F", "U"], "year": (2003, 2008)}).data
    assert (
        kept["length"].tolist()
        == fish.query("sex != 'M' & 2003 <= year <= 2008")["length"].tolist()
    )


@pytest.mark.parametrize("header", ["data_type", "source", "Sample type"])
def test_lengths_of_a_survey_are_not_added_to_the_fishery(header):
    table = bf.example("length-based-spr").data
    both = pd.concat([table.assign(**{header: x}) for x in ("landings", "survey")])
    with pytest.raises(bf.InputError, match=f"'{header}' says: landings, survey"):
        bf.LengthBasedSPR(both, **needed("length-based-spr"))


def test_dates_with_the_day_before_the_month():
    days = ["X2016-31-01", "X2016-18-05", "X2016-09-08", "X2016-15-10"]
    table = pd.DataFrame({"length": np.arange(10.5, 20), **dict.fromkeys(days, range(1, 11))})
    dates = bf.LengthFrequency(table).data["date"].unique().tolist()
    assert dates == ["2016-01-31", "2016-05-18", "2016-08-09", "2016-10-15"]


def test_one_stop_has_every_question():
    table = CLEAN.assign(foo=YEARS % 5 + 0.5, note=[""] * 11 + ["incomplete"])
    table.loc[4, "index"] = 0
    with pytest.raises(bf.InputError, match=r"(?s)3 questions.*0 in 2004.*incomplete.*'foo'"):
        bf.SurplusProduction(table)


@pytest.mark.parametrize("suffix", ["xlsx", "xls"])
def test_hidden_rows_are_asked_about(suffix, tmp_path):
    rows, path = [list(CLEAN), *CLEAN.to_numpy().tolist()], tmp_path / f"a.{suffix}"
    if suffix == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.active.row_dimensions[13].hidden = True
    else:
        sheet = (book := xlwt.Workbook()).add_sheet("a")
        for (i, j), cell in np.ndenumerate(np.array(rows, dtype=object)):
            sheet.write(i, j, cell)
        sheet.row(12).hidden = True
    book.save(path)
    with pytest.raises(bf.InputError, match="hides the row 13"):
        bf.SurplusProduction(path)
    assert len(bf.SurplusProduction(path, accept="hidden").data) == 12
    assert len(bf.SurplusProduction(path, ignore_rest=True).data) == 11


def test_the_index_export_of_vast():
    index = CLEAN["index"].where(YEARS != 2005, 0)
    export = pd.DataFrame({"Category": "Category_1", "Time": YEARS, "Stratum": "Stratum_1"})
    export = export.assign(Units="kg", Estimate=index, **{"Std. Error for Estimate": 0.3 * index})
    export["Std. Error for ln(Estimate)"] = np.where(index > 0, 0.3, np.nan)
    data = bf.SurplusProduction({"catch": CLEAN[["year", "catch"]], "index": export}).data
    np.testing.assert_allclose(data.iloc[:, 2], index.replace(0, np.nan))
    np.testing.assert_allclose(data.iloc[:, 3].dropna(), 0.3)


def test_other_matter_above_and_below_a_table(tmp_path):
    below = "\n\nBIOLOGY\n80,maximum age\n0.036,M\n"
    (path := tmp_path / "a.csv").write_text("Roughy\n\n" + CLEAN.to_csv(index=False) + below)
    pd.testing.assert_frame_equal(bf.SurplusProduction(path).data, CLEAN)
    title = "Growth data\nage is in days (from rings), length is in mm\nages lengths\n"
    path.write_text(title + "".join(f"{35 * i} {20 + 5 * i}\n" for i in range(1, 12)))
    with pytest.raises(bf.InputError, match=r'columns={"age \(days\)": "ages"}'):
        bf.Growth(path)
    assert bf.Growth(path, columns={"age (days)": "ages"}).data["length"].sum() == 550


def test_other_ways_to_give_ages_times_and_effort():
    ranges = pd.DataFrame({"age": ["0-1", "1-2", "2-3", "3-4"], "count": [50, 30, 11, 2]})
    assert bf.CatchCurve(ranges, first_age=0).data["age"].tolist() == [0, 1, 2, 3]
    with pytest.raises(bf.InputError, match="'1-2' is not a number"):
        bf.CatchCurve(ranges.assign(age=["1-2", "3-4", "5-6", "7-8"]))
    tags = bf.example("growth-increment").data
    timed = tags.drop(columns="time_at_large").assign(T1=0.5, T2=tags["time_at_large"] + 0.5)
    pd.testing.assert_frame_equal(bf.GrowthIncrement(timed).data, tags)
    rates = pd.DataFrame({"week": [1, 2, 3], "catch": [90, 80, 30], "cpue": [9, 4, 2]})
    assert bf.Depletion(rates).data["effort"].tolist() == [10, 20, 15]


def test_where_takes_ranges_in_a_list_and_refuses_a_misspelt_name():
    ages = pd.DataFrame({"age": range(1, 9), "length": np.arange(1, 9) ** 0.5, "sex": "F"})
    assert bf.Growth(ages, where={"age": ["1..3", 7, 8]}).data["age"].tolist() == [1, 2, 3, 7, 8]
    with pytest.raises(bf.InputError, match="no row where 'sex' is 'Male'"):
        bf.Growth(ages, where={"sex": ["F", "Male"]})


def test_no_sheet_of_numbers_is_dropped_in_silence(tmp_path):
    def book(**sheets):
        with pd.ExcelWriter(path := tmp_path / "a.xlsx") as file:
            for name, table in sheets.items():
                table.to_excel(file, sheet_name=name.replace("_", " "), index=False)
        return path

    index = CLEAN.drop(columns="catch").set_axis(["Yr", "JPN"], axis=1)
    joined = bf.SurplusProduction(book(Catch_data=CLEAN[["year", "catch"]], CPUE_data=index))
    assert joined.data["index_JPN"].tolist() == CLEAN["index"].tolist()
    with pytest.raises(bf.InputError, match="several sheets: Data, Discards"):
        bf.SurplusProduction(book(Data=CLEAN, Discards=index))


def test_tables_as_jabba_has_them():
    def read(**changes):
        tables = {"catch": CLEAN[["year", "catch"]], "index": by_year(JPN=X, TWN=X[::-1])}
        return bf.SurplusProduction(tables | changes).data

    se = read(se=by_year(twn_se=0.4, jpn_se=0.1))
    assert (se["se_JPN"][0], se["se_TWN"][0]) == (0.1, 0.4)
    with pytest.raises(bf.InputError, match="--column catch_EUR=EUR"):
        read(catch=by_year(JPN=X, EUR=X[::-1]))
    with pytest.raises(bf.InputError, match="--column ignore=discards"):
        read(discards=by_year(t=X))


@pytest.mark.parametrize(
    "header", ["Rec", "Small boats", "Discard mortality (t)", "Non-target catch", "Quota overshoot"]
)
def test_a_part_of_the_catch_is_not_taken_for_harmless(header):
    table = CLEAN.rename(columns={"catch": "Commercial catch"}).assign(**{header: X})
    with pytest.raises(bf.InputError, match="is not understood"):
        bf.SurplusProduction(table)


@pytest.mark.parametrize("header", ["NAO index", "Price index", "Nominal CPUE"])
def test_what_is_no_further_index(header):
    pd.testing.assert_frame_equal(bf.SurplusProduction(CLEAN.assign(**{header: X})).data, CLEAN)


@pytest.mark.parametrize("value", [30, 0.3])
def test_a_cv_in_percent_as_it_is_typed_and_as_a_workbook_holds_it(value):
    se = bf.SurplusProduction(CLEAN.assign(**{"CV (%)": value})).data["se"]
    assert se[0] == pytest.approx(0.2936, abs=1e-4)


def test_effort_and_gears_under_harmless_words():
    with pytest.raises(bf.InputError, match='--column "effort=Soak time'):
        bf.Depletion(pd.DataFrame({"catch": [120, 150, 40], "Soak time (h)": [24, 48, 12]}))
    for header, names in {"Fish": ["perch", "roach"], "Net": ["gillnet", "seine"]}.items():
        fish = bf.example("length-weight").data[:40].assign(**{header: names * 20})
        with pytest.raises(bf.InputError, match="several groups"):
            bf.LengthWeight(fish)


def test_passes_under_any_headers():
    row = pd.DataFrame({"date": ["Jul-74"], "coho1": 96, "coho2": 23, "coho3": 21})
    named = {f"catch_{i}": f"coho{i}" for i in (1, 2, 3)}
    assert bf.Depletion(row, columns=named).data["catch"].tolist() == [96, 23, 21]
