"""Files as people save them give the same table as a clean one, or an error that says why."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesfish as bf
from bayesfish.data import cells, values

YEARS = list(range(1934, 1941))
CATCH = [1200.5, 2300, 0, 1850, 15250.25, 900, 1100]
INDEX = [10.5, 9.25, np.nan, 8, 7.5, 6.125, 6.5]
CLEAN = pd.DataFrame({"year": YEARS, "catch": CATCH, "index": INDEX})


def text(header="year,catch,index", row="{year},{catch},{index}", missing="", number=str):
    rows = [
        row.format(
            year=y,
            next=(y + 1) % 100,
            n=i + 1,
            catch=number(c),
            index=missing if np.isnan(x) else number(x),
        )
        for i, (y, c, x) in enumerate(zip(YEARS, CATCH, INDEX, strict=True))
    ]
    return "\n".join([header, *rows]) + "\n"


def european(x):
    return f"{x:,}".translate(str.maketrans(",.", ".,"))


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "stock.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return bf.SurplusProduction(path, **options).data

    return read


SAME = {
    "clean": text(),
    "utf-8 mark": text().encode("utf-8-sig"),
    "utf-16": text().replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": text().encode("utf-16-be"),
    "windows line ends": text().replace("\n", "\r\n"),
    "old mac line ends": text().replace("\n", "\r"),
    "spaces": text(missing="NA").replace(",", "   "),
    "decimal commas": text("year;catch;index", "{year};{catch};{index}", number=european),
    "declared separator": "sep=;\n" + text().replace(",", ";"),
    "quoted thousands": text(row='{year},"{catch}",{index}', number="{:,}".format),
    "spaced thousands": text(number=lambda x: f"{x:,}".replace(",", "\u202f")),
    "titles": 'Cod, north\n"Catch and index, by year",,\n\n' + text(),
    "comments": "# year by year\n" + text().replace("1937", "# revised\n1937"),
    "code fence": f"```csv\n{text()}```\n",
    "empty rows": text().replace("\n", "\n,,\n\n"),
    "total row": text() + "Total,22600.75,\n",
    "unlabelled total": text() + ",22600.75,\n",
    "footnotes": text() + "\nSource: FAO, 2020\n* provisional\n",
    "units row": text("year,catch,index\n,(t),kg/h"),
    "case and units": text(" YEAR ,Catch (t),CPUE [kg/h]"),
    "synonyms": text("Yr,Landings_t,catch per unit effort"),
    "seasons": text("season,catch,index", "{year}-{next},{catch},{index}"),
    "dates": text(row="{year}-01-01,{catch},{index}"),
    "unsorted": "\n".join(text().splitlines()[i] for i in (0, 4, 2, 7, 1, 3, 6, 5)),
    "row numbers": text('"",year,catch,index', "{n},{year},{catch},{index}"),
    "row numbers from R": text("year,catch,index", "{n},{year},{catch},{index}", "NA"),
    "row numbers headed index": text("index,year,catch,cpue", "{n},{year},{catch},{index}"),
    "years as row names": text(",catch,index"),
    "years without data": text() + "1941,,\n1942,,\n",
    "years across": CLEAN.set_index("year").T.to_csv(),
    "one series a row": CLEAN.melt("year").to_csv(index=False),
    **{f"missing as {x}": text(missing=x) for x in ("NA", "n/a", "#N/A", "-", ".", "NULL", "NaN")},
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_same_as_the_clean_file(read, content):
    pd.testing.assert_frame_equal(read(content), CLEAN)


def test_legacy_code_page_is_read(read):
    found = read(text("Año,Captura,Índice").encode("cp1252"))
    pd.testing.assert_frame_equal(found, CLEAN)


@pytest.mark.parametrize(
    "frame",
    [
        CLEAN.set_index("year"),
        CLEAN.set_index("year").rename_axis(None),
        CLEAN.iloc[::-1],
        CLEAN.astype(str),
        CLEAN.convert_dtypes(),
        CLEAN.assign(year=pd.to_datetime(CLEAN["year"].astype(str))),
    ],
)
def test_data_frames(frame):
    before = frame.copy()
    pd.testing.assert_frame_equal(bf.SurplusProduction(frame).data, CLEAN)
    pd.testing.assert_frame_equal(frame, before)


def test_workbook_with_a_cover_sheet_and_then_with_two_stocks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "stock.xlsx"
    book.active["A1"] = "Read me"
    sheet = book.create_sheet("North")
    sheet.append(["Cod"])
    sheet.append([None, "Year", "Catch (t)", "CPUE"])
    for year, catch, index in zip(YEARS, CATCH, INDEX, strict=True):
        sheet.append([None, datetime.date(year, 1, 1), catch, "#N/A" if np.isnan(index) else index])
    book.save(path)
    model = bf.SurplusProduction(path)
    pd.testing.assert_frame_equal(model.data, CLEAN)
    assert model.options["units"] == "t"

    book.copy_worksheet(sheet).title = "South"
    book.save(path)
    with pytest.raises(bf.InputError, match="several sheets: North, South"):
        bf.SurplusProduction(path)
    pd.testing.assert_frame_equal(bf.SurplusProduction(path, sheet="South").data, CLEAN)


def test_long_layout_equals_wide():
    wide = CLEAN.rename(columns={"index": "index_a"}).assign(
        se_a=lambda t: t["index_a"] * 0 + 0.2, index_b=[np.nan] * 4 + [3, 2, 1.5]
    )
    parts = [
        wide[["year", "catch"]].assign(
            survey=name, cpue=wide[f"index_{name}"], se=wide.get(f"se_{name}")
        )
        for name in "ab"
    ]
    pd.testing.assert_frame_equal(bf.SurplusProduction(pd.concat(parts)).data, wide)
    parts[1].loc[5, "catch"] += 1
    with pytest.raises(bf.InputError, match="catch for 1939 differs"):
        bf.SurplusProduction(pd.concat(parts))


def test_a_series_name_may_vary_in_case_and_in_the_form_of_its_accent():
    names = ["L\u00ednea", "l\u00ednea", "Li\u0301nea", *["L\u00cdNEA"] * 4]
    long = pd.concat([CLEAN.assign(survey=names), CLEAN.assign(survey="b", index=INDEX[::-1])])
    assert list(bf.SurplusProduction(long).data)[2:] == ["index_L\u00ednea", "index_b"]


def test_long_indices_that_share_no_year_stay_apart():
    model = bf.SurplusProduction(CLEAN.assign(fleet=["old"] * 4 + ["new"] * 3))
    assert list(model.data) == ["year", "catch", "index_old", "index_new"]


def test_columns_about_an_index_are_not_taken_for_indices():
    table = CLEAN.assign(index_cv=0.3, index_lower=CLEAN["index"] / 2, price=3)
    with pytest.warns(bf.AssessmentWarning, match="unused columns 'index_lower', 'price'"):
        data = bf.SurplusProduction(table).data
    assert list(data) == ["year", "catch", "index", "se"]
    assert data["se"][0] == pytest.approx(0.29356, abs=1e-5)


ABOUT = (
    "CPUE (std. error)|CPUE, standard error|CPUE (variance)|CPUE SEM|cpue_stderr|CPUE (lower)|"
    "CPUE (upper 95%)|cpue_lower95|CPUE_L95|CPUE 2.5%|CPUE (n)|survey_tows|CPUE (log10)"
)


@pytest.mark.parametrize("header", ABOUT.split("|"))
def test_statistics_of_an_index_are_named_as_unused(header):
    with pytest.warns(bf.AssessmentWarning, match="unused column"):
        data = bf.SurplusProduction(CLEAN.assign(**{header: 0.2})).data
    pd.testing.assert_frame_equal(data, CLEAN)


@pytest.mark.parametrize(
    ("header", "value"), [("CPUE (s.e.)", 0.02), ("CPUE C.V.", 0.02), ("CV (%)", 2)]
)
def test_other_spellings_of_the_error(header, value):
    data = bf.SurplusProduction(CLEAN.assign(**{header: value})).data
    assert data["se"][0] == pytest.approx(0.02, rel=1e-3)


def test_a_doubtful_index_is_mentioned():
    with pytest.warns(bf.AssessmentWarning, match="'index_weight' is read as an index of its own"):
        bf.SurplusProduction(CLEAN.assign(index_weight=range(7, 0, -1)))
    table = CLEAN.rename(columns={"index": "cpue"})
    with pytest.warns(bf.AssessmentWarning, match="looks like row numbers"):
        bf.SurplusProduction(table.set_axis([1, 2, 4, 8, 9, 11, 12]).reset_index())
    pd.testing.assert_frame_equal(
        bf.SurplusProduction(table.set_axis(range(20, 27)).reset_index()).data, CLEAN
    )


def test_long_layout_keeps_errors_apart_from_indices():
    table = CLEAN.assign(se=CLEAN["index"] * 0 + 0.2)
    pd.testing.assert_frame_equal(bf.SurplusProduction(table.melt(["year", "catch"])).data, table)


def test_a_formula_without_a_value_is_refused(tmp_path):
    table = CLEAN.astype(object)
    table.loc[2, "index"] = "=B4/3"
    table.to_excel(tmp_path / "stock.xlsx", index=False)
    with pytest.raises(bf.InputError, match=r"row 4, column 'index'.*never computed"):
        bf.SurplusProduction(tmp_path / "stock.xlsx")


def test_effort_gives_catch_per_effort():
    table = CLEAN.drop(columns="index").assign(effort=[10, 20, 0, 25, 100, 10, np.nan])
    observations = bf.SurplusProduction(table).design.observations
    assert observations["value"].tolist() == [120.05, 115, 74, 152.5025, 90]
    assert observations["year"].tolist() == [1934, 1935, 1937, 1938, 1939]


def test_a_zero_index_in_a_year_without_catch_is_left_out_and_named(read):
    with pytest.warns(bf.AssessmentWarning, match="zero in 1936"):
        pd.testing.assert_frame_equal(read(text(missing="0")), CLEAN)


def test_named_columns(read):
    content = text("When,Landed wt,Trawl")
    with pytest.raises(bf.InputError, match=r"no 'year' column.*'When', 'Landed wt'.*columns="):
        read(content)
    columns = {"year": "when", "catch": "Landed wt", "index": "Trawl"}
    pd.testing.assert_frame_equal(read(content, columns=columns), CLEAN)
    with pytest.raises(bf.InputError, match="Did you mean 'Trawl'"):
        read(content, columns=columns | {"index": "Trowl"})
    with pytest.raises(bf.InputError, match="Did you mean 'catch'"):
        read(content, columns={"cath": "Landed wt"})


def test_an_ambiguous_decimal_mark_is_not_guessed(read):
    content = "year;catch;index\n" + "".join(f"{y};1.{y - 1800};{y - 1900}\n" for y in YEARS)
    with pytest.raises(
        bf.InputError, match=r"row 2, column 'catch': '1.134' could be 1.134 or 1134"
    ):
        read(content)
    assert read(content, decimal=",")["catch"][0] == 1134
    assert read(content, decimal=".")["catch"][0] == 1.134


ERRORS = {
    "blank catch": (text().replace("1850", ""), r"stock.csv, row 5, column 'catch'.*1937 is blank"),
    "missing year": (text().replace("1937,1850,8\n", ""), "no row for the year 1937"),
    "repeated year": (text() + "1937,5,5\n", "row 9.*1937 is repeated"),
    "negative": (text().replace("1850", "-999"), "row 5.*1937 is negative"),
    "text": (text().replace("7.5", "poor"), "row 6, column 'index': 'poor' is not a number"),
    "infinite": (text().replace("7.5", "1e999"), "'1e999' is not a number"),
    "few values": (text().replace("7.5", "").replace("6.5", ""), "4 usable index values"),
    "not a year": (text().replace("1937", "1937.5"), "'1937.5' is not a year"),
    "blank last year": (text() + ",5,5\n", "row 9.*year is blank"),
    "mixed marks": (text().replace("7.5", '"7,5"'), "'7,5' does not use '.'"),
    "bare thousands": (text().replace("1850", "1,850"), "row 5: 4 cells stand under 3 headers"),
    "thousands before a blank": (text().replace("1850,8", "1,850,"), "If 1,850 is one number"),
    "blank between spaces": (text().replace(",", " "), "row 4.*write NA"),
    "footnote's mark": (text().replace("1850", "1850\u00b9"), "is not a number"),
    "marked last row": (text() + "1941*,900*,6*\n", r"'1941\*' is not a year"),
    "failed formula": (text("index,year,catch", "#VALUE!,{year},{catch}"), "'#VALUE!' is not a"),
    "catch rate as catch": (text("year,catch (kg/tow),index"), "is a catch rate"),
    "se in the index's units": (
        text("year,catch,index,SE (kg/tow)", "{year},{catch},{index},1"),
        "in the index's units",
    ),
    "two catches": (
        text("year,landings,yield,index", "{year},{catch},1,{index}"),
        "could each be catch",
    ),
    "index two years on": (text() + "1941,,5\n1942,,5\n", "catch for 1941 is blank"),
    "index before catch": (text() + "1933,,5\n", "catch for 1933 is blank"),
    "se in percent": (text("year,catch,index,se", "{year},{catch},{index},20"), "too large"),
    "no index": (text("year,catch,price"), "no 'index', 'cpue' or 'effort' column"),
    "no catch at all": (text(row="{year},0,{index}"), "no catch above zero"),
    "empty": ("", "is empty"),
    "header alone": ("year,catch,index\n", "holds no data"),
    "old workbook": (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0\0\0" * 40, "save it as CSV or xlsx"),
    "broken workbook": (b"PK\x03\x04 broken", "take off any password"),
    "too many rows": ("year,catch,index\n" + "1,1,1\n" * 60_001, "limit of 60,000 rows"),
}


@pytest.mark.parametrize(("content", "message"), ERRORS.values(), ids=ERRORS)
def test_errors_name_the_cause(read, content, message):
    with pytest.raises(bf.InputError, match=message):
        read(content)


def test_a_large_or_absent_file_is_refused(tmp_path):
    with pytest.raises(bf.InputError, match="Can't read"):
        bf.SurplusProduction(tmp_path / "large.csv")
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(cells.MAX_BYTES + 1)
    with pytest.raises(bf.InputError, match="limit of 50 MB"):
        bf.SurplusProduction(tmp_path / "large.csv")


@given(st.integers(0, 10**12), st.sampled_from([",.", ".,", " ,", "'.", "\u00a0,"]))
def test_grouped_numbers_read_back(cents, marks):
    written = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert values.decimal_marks([written]) == {marks[1]}
    assert values.to_number(written, marks[1]) == cents / 100
