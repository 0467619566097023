"""Length frequencies are read the same, however they are kept."""

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.core.examples import find_example
from bayesfish.data import dates
from bayesfish.data.lengths import by_year

LONG = pd.read_csv(
    find_example("length-frequency").path, names=["date", "length", "count"], header=0
)
LONG["date"] = LONG["date"].str[:8] + "15"
MATRIX = LONG.pivot_table("count", "length", "date", "sum")
WHEN = pd.to_datetime(MATRIX.columns)
WANTED = bf.LengthFrequency(LONG).data
LIFE = {"L_inf": 60, "L50_mature": 36}
SPANISH = ["ene", "feb", "mar", "abr", "may", "jun", "jul", "ago", "sep", "oct", "nov", "dic"]


def read(table, tmp_path, index=False, **options):
    table.to_csv(path := tmp_path / "lengths.csv", index=index)
    return bf.LengthFrequency(path, **options)


def same(model, wanted=WANTED):
    pd.testing.assert_frame_equal(model.data, wanted)
    return True


FORMS = (
    *("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d-%b-%y", "%B %d, %Y", "%dth %B %Y"),
    *("%b-%y", "%B %Y", "%Y-%m", "%m/%Y", "%Y%m", "%Y%m%d", "X%Y.%m.%d", "X%d.%m.%Y", "%Y %b"),
    "%Y-%m-%d 00:00:00",
)
SPELLINGS = {
    **{form: WHEN.strftime(form) for form in FORMS},
    "year and month as a number": WHEN.strftime("%Y.%m").astype(float),
    "Spanish": [f"15 de {x} de 2020" for x in SPANISH],
    "spreadsheet": (WHEN - pd.Timestamp("1899-12-30")).days,
    "decimal": dates.in_years(WHEN.to_numpy()).round(4),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_dates_in_any_spelling_across_or_down(spelling, tmp_path):
    matrix = MATRIX.set_axis(pd.Index(SPELLINGS[spelling], name="date"), axis=1)
    assert same(read(matrix, tmp_path, index=True))
    assert same(read(matrix.stack().rename("count").reset_index(), tmp_path))


def test_other_layouts(tmp_path):
    fish = LONG.loc[LONG.index.repeat(LONG["count"]), ["date", "length"]]
    parts = LONG.assign(year=2020, month=LONG["date"].str[5:7].astype(int)).drop(columns="date")
    totalled = MATRIX.assign(Total=MATRIX.sum(axis=1))
    totalled.loc["Total"] = totalled.sum()
    short = LONG.assign(date=pd.to_datetime(LONG["date"]).dt.strftime("%d-%b"), year=2020)
    for table in (fish, short, LONG.query("count > 0"), parts, parts.assign(day=15)):
        assert same(read(table, tmp_path))
    for table in (MATRIX.T, MATRIX.rename_axis(None), MATRIX[MATRIX > 0], totalled):
        assert same(read(table, tmp_path, index=True))
    MATRIX.set_axis(WHEN, axis=1).to_excel(tmp_path / "book.xlsx")
    assert same(bf.LengthFrequency(tmp_path / "book.xlsx"))
    assert same(bf.LengthFrequency(MATRIX))


@pytest.mark.parametrize("form", ["{}-{}", "{} to {}", "[{},{})", "{}\u2013{}"])
def test_classes_as_ranges(form, tmp_path):
    named = MATRIX.rename(index=lambda x: form.format(x - 1, x + 1))
    assert same(read(named, tmp_path, index=True))


def test_classes_by_their_lower_edges(tmp_path):
    lower = LONG.assign(length=LONG["length"] - 1)
    assert same(read(lower, tmp_path, classes="lower"))
    assert same(read(lower.rename(columns={"length": "Length (lower edge)"}), tmp_path))
    assert same(read(lower.assign(length=[f"{x}-{x + 1}" for x in lower["length"]]), tmp_path))
    with pytest.raises(bf.InputError, match=r'classes="lower".*classes="midpoint"'):
        read(lower, tmp_path)
    fine = lower.assign(length=lower["length"] // 2 + 40)
    assert "taken as midpoints" in " ".join(read(fine, tmp_path).reading)


def test_a_last_class_without_an_end(tmp_path):
    table = LONG.assign(length=[f"{x - 1}-{x + 1}" if x < 50 else "50+" for x in LONG["length"]])
    model = read(table, tmp_path)
    assert model.options["plus_group"]
    assert (
        model.data["count"][model.data["length"] == 51].sum()
        == LONG.query("length > 50")["count"].sum()
    )


@pytest.mark.parametrize("first", [0, 20])
def test_narrow_classes_under_a_plus_group_are_added_up_from_the_first(first):
    labels = [*range(first, 61), "61+"]
    table = pd.concat(pd.DataFrame({"date": x, "length": labels, "count": 5}) for x in WHEN[:2])
    model = bf.LengthFrequency(table)
    assert model.data.iloc[0, 1:].tolist() == [first + 1, 10]
    assert same(bf.LengthFrequency(model.data, **model.options), model.data)


def test_one_finely_measured_fish_does_not_set_the_classes():
    lengths = np.append(np.random.default_rng(1).integers(15, 55, 4799), 30.5)
    model = bf.LengthFrequency(pd.DataFrame({"date": np.resize(WHEN[:2], 4800), "length": lengths}))
    assert model.options["class_width"] == 1
    assert "4,800 fish" in model.describe()


def test_millimetres_give_the_same_priors(tmp_path):
    cm = read(LONG, tmp_path, units="cm")
    mm = read(
        LONG.assign(length=10 * LONG["length"]).rename(columns={"length": "TL (mm)"}), tmp_path
    )
    assert mm.options["units"] == "mm"
    for name, factor in {"K": 1, "L_inf": 10, "sigma": 10, "L50": 10}.items():
        assert mm.priors[name].median == pytest.approx(factor * cm.priors[name].median)


@pytest.mark.parametrize("factor", [0.137, 1234.5, 1000])
def test_raised_numbers_count_as_the_fish_that_were_measured(factor, tmp_path):
    with pytest.warns(bf.AssessmentWarning, match="give it as sample_size"):
        model = read(LONG.assign(count=LONG["count"] * factor), tmp_path)
    assert 0.9 < model.inputs().data["group_total"].sum() / LONG["count"].sum() <= 1
    model = read(LONG.assign(count=LONG["count"] * factor), tmp_path, sample_size=150)
    assert "1,800 fish" in model.describe()


def test_months_without_samples(tmp_path):
    blank = MATRIX.assign(**{"2020-03-15": np.nan, "2020-07-15": 0})
    model = read(blank, tmp_path, index=True)
    assert model.data["date"].nunique() == 10
    assert "2020-03-15, 2020-07-15" in " ".join(model.reading)


def test_months_without_a_year_may_run_into_the_next(tmp_path):
    months = MATRIX.set_axis(np.roll(WHEN.strftime("%b"), 3), axis=1)
    with pytest.warns(bf.AssessmentWarning, match="months but no year"):
        found = read(months, tmp_path, index=True).data["date"]
    assert (found.min(), found.max()) == ("2001-10-15", "2002-09-15")


def test_daily_samples_are_pooled_by_month_and_fine_lengths_into_classes():
    rng = np.random.default_rng(1)
    days = pd.Timestamp(2020, 1, 1) + pd.to_timedelta(rng.integers(366, size=5000), "D")
    model = bf.LengthFrequency(
        pd.DataFrame({"date": days, "length": rng.gamma(20, 15, 5000).round()})
    )
    assert model.data["date"].nunique() == 12
    assert 20 < model.data["length"].nunique() <= 40
    assert model.data["count"].sum() == 5000
    assert np.average(model.data["length"], weights=model.data["count"]) == pytest.approx(
        300, abs=3
    )


@pytest.mark.parametrize(
    ("table", "problem"),
    [
        (LONG[LONG["date"] == "2020-01-15"], "a single date, 2020-01-15"),
        (LONG.drop(columns="date"), "no dates finer than years"),
        (LONG.assign(date=2020), "no dates finer than years"),
        (
            LONG.assign(length=LONG["length"].mask(lambda x: x > 30, lambda x: x // 4 * 4 + 3)),
            "uneven",
        ),
        (LONG.assign(length=LONG["length"].mask(lambda x: x > 30, lambda x: x * 1.3)), "uneven"),
        (LONG.assign(length=[f"{x}-{x + 2 + (x == 61)}" for x in LONG["length"]]), "uneven"),
        (
            LONG.assign(date=[f"20/{x[5:7]}/{2 * int(x[5:7]):02}" for x in LONG["date"]]),
            "which is the day",
        ),
        (LONG.assign(date=[f"{x[5:7]}-Mar" for x in LONG["date"]]), "not a date"),
        (
            LONG.assign(date=[f"{pd.Timestamp(x):%b} {10 + int(x[5:7])}" for x in LONG["date"]]),
            "not a date",
        ),
        (LONG.assign(year=2015), "not in that row's year"),
        (
            pd.DataFrame({"length": [20, 22, 24, 26, 31, 36], "count": [8, 12, 18, 22, 12, 9]}),
            "uneven",
        ),
        (LONG.assign(count=0), "no fish"),
        (LONG.assign(date=LONG["date"].mask(LONG.index == 5, "soon")), "row 7.*not a date"),
        (LONG.assign(count=LONG["count"].mask(LONG.index == 5, -1)), "row 7.*negative"),
        (LONG.rename(columns={"count": "catch (kg)"}), "is a weight"),
        (LONG.drop(columns="count"), "no 'count' column"),
        (pd.DataFrame({"date": WHEN, "length": [20, 22, 25, 31] * 2 + [30, 29, 28, 270]}), "twice"),
    ],
)
def test_bad_tables_are_refused(table, problem, tmp_path):
    with pytest.raises(bf.InputError, match=problem):
        read(table, tmp_path)


def test_samples_are_pooled_into_whole_years():
    def years(first, count, step=1):
        months = np.datetime64(first, "M") + step * np.arange(count)
        return by_year(pd.Series(months.astype("M8[D]").astype(float))).tolist()

    assert years("2019-01", 24) == [2019] * 12 + [2020] * 12
    assert years("2019-10", 12) == [2020] * 12
    assert years("2006-01", 25) == [2006] * 13 + [2007] * 12
    assert years("2018-06", 3, step=11) == [2018, 2019, 2020]


def test_lengths_by_year_across_or_down_or_without_years():
    table = pd.read_csv(find_example("length-based-spr").path)
    wanted = bf.LengthBasedSPR(table, **LIFE).data
    matrix = table.pivot_table("count", "length (cm)", "year", "sum")
    assert same(bf.LengthBasedSPR(matrix, **LIFE), wanted)
    assert same(bf.LengthBasedSPR(matrix.T, **LIFE), wanted)
    assert list(bf.LengthBasedSPR(table.query("year == 2020").iloc[:, 1:], **LIFE).data) == [
        "length",
        "count",
    ]


@pytest.mark.parametrize(
    ("text", "day"),
    [("3 March 1975", "1975-03-03"), ("03-Mar-20", "2020-03-03"), ("1er mars 2020", "2020-03-01")],
)
def test_dates_with_the_months_name(text, day):
    assert dates.as_text(np.array(float(dates.to_day(text)))) == day
