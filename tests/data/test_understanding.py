"""What a file holds is understood, or else the run stops and says why."""

import json
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

import bayesfish as bf
from bayesfish.cli import app
from bayesfish.core.examples import find_example
from bayesfish.core.kinds import MODELS
from bayesfish.data.stocks import in_table
from bayesfish.errors import recording, silently
from tests.recovery import needed
from tests.size_simulators import aged_fish, sexes, tagged_fish, trial

SP, CURVE = bf.SurplusProduction, bf.CatchCurve
AWKWARD = f"{Path(__file__).parents[1] / 'awkward_files'}/"
YEAR = np.arange(2000, 2012)
A = np.array([300, 420, 510, 640, 700, 690, 580, 520, 450, 400, 380, 390.0])
B = np.array([90, 70, 120, 160, 110, 200, 170, 150, 60, 80, 130, 100.0])
INDEX = np.array([9.1, 8.8, 7.4, 7.7, 6.1, 5.2, 4.4, 3.9, 4.1, 3.2, 3.6, 4.0])
CLEAN = pd.DataFrame({"year": YEAR, "catch": A + B, "index": INDEX})
AGES = pd.DataFrame({"age": range(1, 8), "count": [30, 140, 77, 40, 23, 11, 2]})


def quietly(model, data, **options):
    with recording(silently):
        return model(data, **options)


def estimate(model, method, quantity):
    with recording(silently):
        table = model.baseline().set_index(["method", "quantity"])
    return table.loc[(method, quantity), "estimate"]


def stock(**columns):
    return pd.DataFrame({"year": YEAR, **columns, "cpue": INDEX})


def long(key, parts, **shared):
    return pd.concat([stock(**{key: name}, catch=x, **shared) for name, x in parts.items()])


def run(*arguments):
    return CliRunner().invoke(app, [str(x) for x in arguments], catch_exceptions=False)


WHOLE = {
    "discards": stock(landings=A, discards=B),
    "fleets": stock(catch_trawl=A, catch_Spain=B),
    "areas after": stock(**{"North catch (t)": A, "South catch (t)": B}),
    "in brackets": stock(**{"Catch (trawl)": A, "Catch (longline)": B}),
    "bare gears": stock(Trawl=A, Longline=B),
    "bare gears and their total": stock(Trawl=A, Longline=B, Total=A + B),
    "two units": stock(**{"Landings (t)": A, "Discards (kg)": 1000 * B}),
    "a total beside its parts": stock(catch_a=A, catch_b=B, catch=A + B),
    "a total beside some parts": stock(catch_trawl=A, total_catch=A + B),
    "ICES's export": stock(Catches=A + B, Landings=A, OfficialLandings=0.9 * A, Discards=B),
    "a total that begins late": stock(
        catch=np.where(YEAR < 2003, np.nan, A + B), landings=A, discards=B
    ),
    "a subtotal": stock(landings=A, landings_a=A / 4, landings_b=3 * A / 4, discards=B),
    "unknown parts of a total": stock(Spain=A, Portugal=B, catch=A + B),
    "made from the catch": stock(catch=A + B, catch_limit=A, cumulative_catch=A.cumsum(), TAC=A),
    "long": long("fleet", {"trawl": A, "line": B}),
    "long, in equal parts": long("gear", {"a": (A + B) / 2, "b": (A + B) / 2}),
    "long with a total": long("fleet", {"trawl": A, "line": B, "Total": A + B}),
    "long by category": long("category", {"Landings": A, "Discards": B, "Catch": A + B}),
    "long by two keys": pd.concat(
        long("fleet", {"a": x / 4, "b": 3 * x / 4}, area=name) for name, x in (("n", A), ("s", B))
    ),
    "long by quarter": long("quarter", {1: A, 3: B}),
    "a bare total": stock(landings=A, discards=B, total=A + B),
    "a total without the discards": stock(trawl=A / 4, line=3 * A / 4, total=A, discards=B),
    "parts that are fixed shares": stock(**{f"catch_{x}": x / 10 * (A + B) for x in (2, 3, 5)}),
    "parts by weight": stock(
        landings_wt=A, discard_weight=B, discard_mortality=0.2, landings_usd=A
    ),
    "long, with the total in each row": long("fleet", {"a": A, "b": B}, total_catch=A + B),
    "long, with a row for the year": long("quarter", {1: A, 3: B, "Annual": A + B}),
    "long, with other gears": long("fleet", {"trawl": B, "All other gears": A}),
    "one value a row": stock(landings=A, discards=B).rename(columns={"cpue": "index"}).melt("year"),
    "Spanish": stock(Desembarques=A, Descartes=B).rename(columns={"year": "Año"}),
    "French": CLEAN.set_axis(["Année", "Captures (tonnes)", "Indice d'abondance"], axis=1),
    "Portuguese": CLEAN.set_axis(["Ano", "Captura total (toneladas)", "CPUE"], axis=1),
    "Indonesian": CLEAN.set_axis(["Tahun", "Produksi (ton)", "CPUE"], axis=1),
    "SPiCT's names": CLEAN.set_axis(["timeC", "obsC", "obsI"], axis=1),
    "two levels": stock(a=A, b=B).set_axis(
        pd.MultiIndex.from_tuples([("Year", ""), ("Catch", "a"), ("Catch", "b"), ("CPUE", "")]),
        axis=1,
    ),
}


@pytest.mark.parametrize("table", WHOLE.values(), ids=WHOLE)
def test_the_whole_catch_counts_once(table):
    pd.testing.assert_frame_equal(quietly(SP, table).data, CLEAN)


def test_parts_are_named_and_can_be_listed():
    assert "sum of 'landings', 'discards'" in " ".join(SP(WHOLE["discards"]).reading)
    table = stock(Foo=A, Bar=B, Baz=A[::-1])
    model = SP(table, columns={"catch": ["Foo", "Bar"], "ignore": "Baz"})
    pd.testing.assert_frame_equal(model.data, CLEAN)


def test_each_fleets_effort_gives_its_own_index():
    table = stock(catch_a=A, catch_b=B, effort_a=A / INDEX, effort_b=B / 2).drop(columns="cpue")
    np.testing.assert_allclose(SP(table).data[["index_a", "index_b"]].T, [INDEX, 2 + 0 * B])


@pytest.mark.long
def test_landings_and_discards_give_the_whole_stocks_MSY():
    model = SP(f"{AWKWARD}production_landings_and_discards.csv", empirical=False)
    MSY = model.fit(seed=1, progress=False).summary().loc["MSY", "median"]
    assert pytest.approx(1025, rel=0.05) == MSY


SAME = {
    "discards of a depletion": (
        bf.Depletion,
        pd.DataFrame({"catch": A + B, "effort": 2}),
        pd.DataFrame({"landings": A, "discards": B, "effort": 2}),
    ),
    "passes with their efforts": (
        bf.Depletion,
        pd.DataFrame({"catch": [90, 41, 17], "effort": [2, 3, 2]}),
        pd.DataFrame(
            [[90, 41, 17, 2, 3, 2]], columns=[f"{x}{i}" for x in ("catch", "effort") for i in "123"]
        ),
    ),
    "recruits of two areas": (
        bf.StockRecruit,
        pd.DataFrame({"stock": INDEX, "recruits": A + B}),
        pd.DataFrame({"SSB": INDEX, "recruits_north": A, "recruits_south": B}),
    ),
    "sexes": (
        CURVE,
        AGES,
        AGES[["age"]].assign(Males=1, Females=AGES["count"] - 1, Total=AGES["count"]),
    ),
    "sexes, long with a total": (
        CURVE,
        AGES,
        pd.concat(
            [
                AGES.assign(sex="m", count=1),
                AGES.assign(sex="f", count=AGES["count"] - 1),
                AGES.assign(sex="All"),
            ]
        ),
    ),
    "areas": (
        CURVE,
        pd.concat([AGES.assign(area="north"), AGES.assign(area="south")]),
        AGES[["age"]].assign(n_north=AGES["count"], n_south=AGES["count"]),
    ),
    "a matrix with totals": (
        CURVE,
        pd.concat([AGES.assign(year=2000), AGES.assign(year=2001)]),
        pd.DataFrame(
            [
                [year, *(n * AGES["count"]), n * 323]
                for year, n in ((2000, 1), (2001, 1), ("Total", 2))
            ],
            columns=["Year", *AGES["age"], "Total"],
        ),
    ),
    "Indonesian ages": (CURVE, AGES, AGES.set_axis(["Umur (tahun)", "Jumlah ikan"], axis=1)),
    "French months": (
        bf.Growth,
        aged_fish(20),
        aged_fish(20)
        .eval("age = 12 * age")
        .set_axis(["Âge (mois)", "Longueur totale (cm)"], axis=1),
    ),
    "Spanish tags": (
        bf.GrowthIncrement,
        tagged_fish(20),
        (tagged_fish(20) * [1, 10, 365.25]).set_axis(
            ["Talla de marcado (cm)", "Talla de recaptura (mm)", "Días en libertad"], axis=1
        ),
    ),
    "Portuguese trial": (
        bf.Selectivity,
        trial("covered"),
        trial("covered").set_axis(["Comprimento (cm)", "Saco", "Cobertura"], axis=1),
    ),
}


@pytest.mark.parametrize(("model", "clean", "other"), SAME.values(), ids=SAME)
def test_other_models_read_the_same_kinds(model, clean, other):
    pd.testing.assert_frame_equal(quietly(model, other).data, quietly(model, clean).data)


def test_a_column_of_lengths_for_each_sex():
    ages = np.arange(1.0, 7)
    table = pd.DataFrame({"age": ages, "length_m": 9 * ages**0.5, "length_f": 11 * ages**0.5})
    means = bf.Growth(table, by="sex").data.groupby("sex")["length"].max()
    assert means.to_dict() == pytest.approx({"m": 9 * 6**0.5, "f": 11 * 6**0.5})


def test_a_merged_header(tmp_path):
    assert SP(f"{AWKWARD}production_merged_header.xlsx").data["catch"][0] == 1000
    rows = "\n".join(
        ",".join(map(str, x)) for x in zip(YEAR, A, B, INDEX, INDEX[::-1], strict=True)
    )
    for header in ("Year,Catch (t),,CPUE,\n,a,b,x,y", ",Catch,,Index,\nYear,trawl,line,x,y"):
        (tmp_path / "a.csv").write_text(f"Cod\n{header}\n{rows}")
        data = SP(tmp_path / "a.csv").data
        assert list(data) == ["year", "catch", "index_x", "index_y"]
        np.testing.assert_allclose(data[["catch", "index_x"]].T, [A + B, INDEX])


def test_a_group_does_not_swallow_the_column_beside_it(tmp_path):
    rows = pd.DataFrame([YEAR, A, B, 100 * INDEX]).T.to_csv(header=False, index=False)
    (tmp_path / "a.csv").write_text(f",Catch,,\nYear,Trawl,Line,Acoustic\n{rows}")
    with pytest.raises(bf.InputError, match="'Acoustic'"):
        SP(tmp_path / "a.csv")
    assert list(SP(tmp_path / "a.csv", columns={"index": "Acoustic"}).data["catch"]) == list(A + B)


def test_a_second_row_that_describes_the_columns(tmp_path):
    rows = CLEAN.to_csv(header=False, index=False)
    for second in ("yyyy,live weight,standardised", "integer,numeric,numeric"):
        (tmp_path / "a.csv").write_text(f"Year,Catch,CPUE\n{second}\n{rows}")
        pd.testing.assert_frame_equal(SP(tmp_path / "a.csv").data, CLEAN)


def test_ages_under_a_merged_heading_and_units_in_a_second_row(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Year", "Age"],
        [None, *AGES["age"]],
        [2000, *AGES["count"]],
        [2001, *AGES["count"]],
    ):
        book.active.append(row)
    book.active.merge_cells("B1:H1")
    book.active.merge_cells("A1:A2")
    book.save(tmp_path / "a.xlsx")
    assert list(quietly(CURVE, tmp_path / "a.xlsx").data["count"]) == 2 * list(AGES["count"])
    rows = aged_fish(20).eval("age = 12 * age").to_csv(index=False, header=False)
    (tmp_path / "a.csv").write_text(f"Age,Length\nmonths,cm\n{rows}")
    pd.testing.assert_frame_equal(bf.Growth(tmp_path / "a.csv").data, bf.Growth(aged_fish(20)).data)


def test_a_computed_formula_is_read_and_an_unused_one_does_no_harm(tmp_path):
    CLEAN.assign(note="=1+1").to_excel(tmp_path / "a.xlsx", index=False)
    pd.testing.assert_frame_equal(quietly(SP, tmp_path / "a.xlsx").data, CLEAN)
    with (
        zipfile.ZipFile(f"{AWKWARD}production_formulas_never_computed.xlsx") as old,
        zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</f><v>0<", b"</f><v>1300<"))
    assert list(SP(tmp_path / "b.xlsx").data["catch"][-3:]) == [1300] * 3


def test_older_and_open_workbooks(tmp_path):
    import xlwt

    CLEAN.to_excel(tmp_path / "a.ods", index=False, engine="odf")
    assert "content.xml" in zipfile.ZipFile(tmp_path / "a.ods").namelist()
    book = xlwt.Workbook()
    sheet = book.add_sheet("Cod")
    sheet.write_merge(0, 0, 1, 2, "Catch")
    for i, row in enumerate([["Year", "a", "b", "CPUE"], *stock(a=A, b=B).to_numpy().tolist()], 1):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save(tmp_path / "a.xls")
    for name in ("a.ods", "a.xls"):
        pd.testing.assert_frame_equal(SP(tmp_path / name).data, CLEAN)


def test_JABBAs_three_tables(tmp_path):
    tables = {
        "catch": pd.DataFrame({"Yr": YEAR, "Total": A + B}),
        "cpue": pd.DataFrame({"Yr": YEAR, "JPLL": INDEX, "CPUE2": INDEX[::-1]})[2:],
        "se": pd.DataFrame({"Yr": YEAR, "JPLL": 0.2, "CPUE2": 0.3})[2:],
    }
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name, table in tables.items():
            (tmp_path / "bet").mkdir(exist_ok=True)
            table.to_csv(tmp_path / "bet" / f"{name}BET.csv", index=False)
            table.to_excel(book, sheet_name=name, index=False)
    files = sorted((tmp_path / "bet").iterdir(), reverse=True)
    for source in (tables, list(tables.values()), files, tmp_path / "bet", tmp_path / "book.xlsx"):
        data = SP(source).data
        assert list(data) == ["year", "catch", "index_JPLL", "se_JPLL", "index_2", "se_2"]
        assert list(data.iloc[2]) == [2002, A[2] + B[2], INDEX[2], 0.2, INDEX[-3], 0.3]
    assert "joined by year" in run("inspect", *files).output


def test_the_issues_own_files_give_the_right_values():
    def read(model, name, **options):
        return quietly(model, f"{AWKWARD}{name}.csv", **options)

    with recording(silently):
        growth = read(bf.Growth, "growth_age_in_months_abbreviated").baseline()
    assert growth.query("quantity == 'K'")["estimate"].iloc[0] == pytest.approx(0.937, abs=0.002)
    counted = read(CURVE, "catch_curve_unrecognised_count_column", columns={"ignore": "river"})
    assert estimate(counted, "Chapman-Robson", "Z") == pytest.approx(0.764, abs=0.001)
    survey = read(CURVE, "catch_curve_survey_numbers_at_age", sample_size=300)
    assert estimate(survey, "Regression", "Z[2001]") == pytest.approx(0.693, abs=0.001)
    monthly = read(CURVE, "catch_curve_monthly_ages")
    assert estimate(monthly, "Chapman-Robson", "Z") == pytest.approx(4.3, abs=0.2)
    recruits = read(bf.StockRecruit, "stock_recruit_age_in_header", lag=3)
    assert estimate(recruits, "Least squares in logs", "a") == pytest.approx(3.0, abs=0.1)
    passes = read(bf.Depletion, "depletion_passes_across_columns")
    assert estimate(passes, "Leslie", "N0") == pytest.approx(162.5, abs=0.05)
    assert read(SP, "production_index_timing_column").options["timing"] == {"1": 0.875}
    cmsy, spict = (read(SP, f"production_{x}").data for x in ("cmsy_headers", "spict_time_header"))
    pd.testing.assert_frame_equal(cmsy, spict)
    assert list(cmsy.iloc[0]) == [1990, 270, 8.24]
    assert list(read(bf.StockRecruit, "stock_recruit_ices_stocksize").data.iloc[0]) == [
        2000,
        1000,
        1846,
    ]
    with pytest.warns(bf.AssessmentWarning, match="no counts for 2002"):
        assert set(CURVE(f"{AWKWARD}catch_curve_matrix_year_not_sampled.csv").data["year"]) == {
            2001,
            2003,
        }


@pytest.mark.parametrize(("name", "Z"), [("survey_numbers_at_age", 0.693), ("monthly_ages", 4.3)])
def test_a_fit_of_numbers_that_are_not_whole_or_of_months(name, Z, tmp_path):
    model = quietly(
        CURVE, f"{AWKWARD}catch_curve_{name}.csv", sample_size=300 if "survey" in name else None
    )
    fit = model.fit(seed=1, progress=False)
    assert fit.converged
    assert float(fit.draws("Z").median()) == pytest.approx(Z, rel=0.08)
    fit.report(tmp_path / "report.html")
    fit.save(tmp_path / "fit.nc")
    assert bf.load(tmp_path / "fit.nc").model.reading == model.reading
    simulated = model.simulate(
        dict.fromkeys(model.priors, 0) | {next(iter(model.priors)): Z}, seed=1
    )
    again = quietly(
        CURVE,
        simulated.filter(["age", "count"]),
        first_age=model.options["first_age"],
        accept="count",
    )
    assert estimate(again, "Weighted regression", "Z") == pytest.approx(Z, rel=0.3)


def test_the_scale_of_survey_numbers_has_no_bearing():
    small, large = (
        quietly(CURVE, AGES.eval(f"count = count * {x}"), sample_size=200) for x in (0.013, 1300.7)
    )
    pd.testing.assert_frame_equal(small._cells, large._cells)
    pd.testing.assert_frame_equal(small.baseline(), large.baseline())
    raised = CURVE(AGES.eval("count = count * 1300.7"), sample_size=323)
    pd.testing.assert_frame_equal(raised.baseline(), CURVE(AGES).baseline())


@pytest.mark.parametrize(
    "timing",
    [
        {"timing": 0.875},
        {"survey_month": 11},
        {"Month": "Nov"},
        {"timeI": YEAR + 0.875},
        {"cpue_quarter": 4},
        {"Month of survey": 11},
        {"quarter": "Q4"},
        {"day_of_year": 321},
        {"survey_date": [f"{year}-11-16" for year in YEAR]},
    ],
    ids=lambda x: next(iter(x)),
)
def test_a_surveys_timing(timing):
    assert SP(CLEAN.assign(**timing)).options["timing"]["index"] == pytest.approx(0.875, abs=0.005)


def test_an_index_follows_its_own_times():
    table = CLEAN.assign(index=np.append(INDEX[2:], [np.nan] * 2), timeI=YEAR + 2.5)
    np.testing.assert_array_equal(SP(table).data["index"], [np.nan, np.nan, *INDEX[2:]])
    with pytest.warns(bf.AssessmentWarning, match="another timing than the option"):
        assert SP(table, timing=0).options["timing"] == {"index": 0}


def test_an_se_in_the_indexs_units_can_be_named():
    data = SP(CLEAN.assign(se=0.2 * INDEX), columns={"absolute_se": "se"}).data
    np.testing.assert_allclose(data["se"], np.log(1.04) ** 0.5)
    tables = [pd.DataFrame({"year": YEAR, "a": x}) for x in (A, INDEX, 0.2 * INDEX)]
    with pytest.raises(bf.InputError, match="absolute_se=se"):
        SP(tables)
    np.testing.assert_allclose(SP(tables, columns={"absolute_se": "se"}).data["se_a"], data["se"])


def test_each_long_series_has_its_own_month_and_each_cv_its_own_column():
    table = pd.concat([CLEAN.assign(series=x, month=y) for x, y in (("a", 2), ("b", 11))])
    assert quietly(SP, table, accept="index").options["timing"] == {"a": 0.125, "b": 0.875}
    table = pd.DataFrame(
        zip(YEAR, A, [0.01] * 12, INDEX, [0.2] * 12, strict=True),
        columns=["year", "catch", "cv", "cpue", "cv"],
    )
    assert quietly(SP, table).data["se"][0] == pytest.approx(0.198, abs=0.001)


def test_a_matrix_between_spaces(tmp_path):
    (tmp_path / "a.dat").write_text("lgth M102 M114\n30 9 1\n32 14 6\n34 5 12\n36 1 7\n")
    assert bf.GillnetSelectivity(tmp_path / "a.dat").data["count"].sum() == 55


RIVERS = pd.concat([AGES.assign(river="a"), AGES[:5].assign(river="b")])
RECRUITS = pd.DataFrame({"year": YEAR, "ssb": INDEX, "recruits": A})
SCHEDULE = pd.DataFrame({"age": [1, 2, 3], "weight": [1, 2, 3], "selctvty": [0.1, 0.6, 1]})
STOPS = {
    r'"catch": \["catch", "Foo"\].*index_foo.*ignore': (SP, stock(catch=A, Foo=B)),
    "'catch', 'discards' could each be catch, or be parts": (SP, stock(catch=A, discards=B)),
    "'catch_ab' could each be": (SP, stock(catch_a=A, catch_b=B, catch_ab=A + B)),
    "'catch_old', 'catch_revised' could each": (SP, stock(catch_old=A, catch_revised=A + B)),
    "'landings' could each": (SP, stock(catch_a=A, catch_b=B, landings=0.9 * (A + B))),
    "'catch_b', 'catch_c', 'catch_d' could": (
        SP,
        stock(catch_a=A, catch_b=B, catch_c=A + 9, catch_d=B - 9),
    ),
    "'catch_SE' is not understood": (SP, stock(catch_NE=A, catch_SW=A[::-1], catch_SE=B)),
    "Write each part's unit": (SP, stock(**{"Landings": A, "Discards (kg)": 1000 * B})),
    "effort=barcos.*ignore=barcos": (bf.Depletion, pd.DataFrame({"captura": A, "barcos": B})),
    "no 'catch' column.*'discards'": (SP, stock(discards=B)),
    "in different units": (SP, stock(**{"catch_a (t)": A, "catch_b (numbers)": B})),
    "'catch_a': the cell is blank": (
        SP,
        stock(catch_a=np.where(YEAR == 2005, np.nan, A), catch_b=B),
    ),
    "'unit' says kg, t": (
        SP,
        long("fleet", {"a": A, "b": B}).assign(unit=["t"] * 12 + ["kg"] * 12),
    ),
    "row 19.*Open the workbook.*save": (SP, f"{AWKWARD}production_formulas_never_computed.xlsx"),
    "in proportion to its index": (SP, f"{AWKWARD}production_se_in_index_units.csv"),
    "'cv_b' rises and falls": (SP, CLEAN.assign(index_b=A / 500, cv_b=A / 2000)),
    "several stocks.*bayesfish batch": (SP, f"{AWKWARD}production_two_stocks_stock_column.csv"),
    "'Species' says: cod, ling": (bf.Growth, sexes(9).assign(Species=["cod", "ling"] * 9)),
    "'moons' is no unit of time": (bf.Growth, aged_fish().rename(columns={"age": "Age (moons)"})),
    "'h' is no unit of time": (bf.TagRecovery, pd.DataFrame({"Time at large (h)": [1, 2.5]})),
    "'age_unit' says months": (bf.Growth, aged_fish().assign(age_unit="months")),
    "'nr' is not understood.*count=nr": (CURVE, RIVERS.rename(columns={"count": "nr"})),
    "'fish' is not understood.*count=fish": (
        bf.LengthBasedSPR,
        pd.DataFrame(
            {
                "year": [2000] * 7 + [2001] * 5,
                "length": RIVERS["age"] + 20.5,
                "fish": RIVERS["count"],
            }
        ),
    ),
    "'reps' is not understood": (
        bf.TagRecovery,
        pd.DataFrame({"time": [1, 2, 3], "reps": [9, 4, 2]}),
    ),
    "'selctvty' is not understood": (lambda x: bf.YieldPerRecruit.at_age(x, M=0.2), SCHEDULE),
    "'sub' is not understood.*cover_fraction": (
        bf.Selectivity,
        trial("covered").eval("sub = 9 / (9 + length)"),
    ),
    "lag=3": (bf.StockRecruit, f"{AWKWARD}stock_recruit_age_in_header.csv"),
    "lag=2": (bf.StockRecruit, RECRUITS.rename(columns={"recruits": "rec_age2"})),
    "lag=1": (bf.StockRecruit, RECRUITS.assign(RecruitmentAge=1)),
    "'recruits_b' is not understood": (bf.StockRecruit, RECRUITS.assign(recruits_b=B)),
    "look like length classes": (CURVE, f"{AWKWARD}catch_curve_length_frequency_matrix.csv"),
    "ages 5, 10, 15": (CURVE, AGES.eval("age = 5 * age")),
    "99 looks like a code": (CURVE, AGES.replace({"age": {7: 99}})),
    "999 looks like a code": (bf.Growth, aged_fish().eval("age = age.where(index > 3, 999)")),
    "0 looks like a code": (bf.Growth, aged_fish().eval("age = age.where(index > 30, 0)")),
    'give units="mm"': (lambda x: bf.natural_mortality.then(L_inf=x, K=0.2), 600),
}


@pytest.mark.parametrize("message", STOPS)
def test_what_could_change_the_answer_stops_the_run(message):
    with pytest.raises(bf.InputError, match=message):
        quietly(*STOPS[message])


def test_a_remedy_goes_by_the_columns_looks():
    table = CLEAN.assign(temperature=INDEX[::-1] + 9, Acoustic=INDEX[::-1] / 9, comment="x")
    with pytest.raises(bf.InputError, match="index_acoustic=Acoustic") as caught:
        SP(table)
    assert "temperature" not in str(caught.value).partition("Not used")[0]
    with pytest.warns(bf.AssessmentWarning, match="unused columns 'temperature', 'comment'"):
        assert "index_acoustic" in SP(table, columns={"index_acoustic": "Acoustic"}).data


def test_a_remedy_that_is_in_force_is_left_out():
    def advice(model, check):
        with recording(silently):
            checks = model.fit(seed=1, chains=2, draws=150, progress=False).verdicts
        return next(x.advice for x in checks if x.check == check)

    path, name = f"{AWKWARD}production_outlier_student_t.csv", "Posterior predictive fit"
    assert "student-t" in advice(SP(path), name)
    assert "student-t" not in advice(SP(path, index_errors="student-t"), name)
    recruits = bf.StockRecruit(find_example("stock-recruit").path, autocorrelated=True)
    assert "autocorrelated" not in advice(recruits, "The curve follows the pairs")


def test_a_file_past_the_limit_of_columns_says_so(tmp_path):
    CLEAN.join(pd.DataFrame(np.ones((12, 2100)))).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(bf.InputError, match="limit of 2,000 columns"):
        SP(tmp_path / "a.csv")


@pytest.mark.parametrize("L_inf", [600, 60])
def test_millimetres_in_a_formula_for_M_are_converted(L_inf, tmp_path):
    text = Path(f"{AWKWARD}per_recruit_L_inf_in_mm_for_M.toml").read_text()
    (tmp_path / "a.toml").write_text(text.replace("(L_inf=600", f"(L_inf={L_inf}"))
    result = run("per-recruit", tmp_path / "a.toml", "--out", tmp_path, "--json")
    assert json.loads(result.stdout)["summary"]["F_0.1"]["median"] == pytest.approx(0.335, abs=0.01)


@pytest.mark.parametrize("header", ["StockKeyLabel", "FishStock", "Stock"])
def test_batch_knows_the_stock_columns_of_exports(header):
    table = pd.concat([CLEAN.assign(**{header: name}) for name in "ab"])
    assert list(in_table(table, "stock", None)) == ["a", "b"]


@pytest.mark.parametrize("kind", MODELS)
def test_inspect_finds_each_examples_model(kind):
    settings = (f"--set={name}={x}" for name, x in needed(kind).items())
    found = json.loads(run("inspect", find_example(kind).path, *settings, "--json").stdout)
    assert found["likeliest"] == found["suits"][0] == kind


def test_the_commands_say_how_the_file_was_read(tmp_path):
    stock(Foo=A, Bar=B).to_csv(path := tmp_path / "a.csv", index=False)
    refused = run("inspect", path)
    assert refused.exit_code == 2
    assert "--column catch=Foo --column catch=Bar" in refused.output
    named = ("--column", "catch=Foo", "--column", "catch=Bar")
    for command in (["inspect"], ["fit", "surplus-production", "--baseline-only"]):
        assert "The catch is the sum of 'Foo', 'Bar'." in run(*command, path, *named).output


def changes(table, rng):
    """Give a table with one numeric column added, renamed or split, and the headers involved."""
    names = ["foo", "x2", "total", "north", "trawl", "n", "value", "males", "discards", "time"]
    for header in table.select_dtypes("number"):
        column, new = table[header], rng.choice([x for x in names if x not in table])
        share = (column * rng.uniform(0.2, 0.6, len(table))).round()
        yield table.assign(**{new: share}), [new]
        yield table.rename(columns={header: new}), [new]
        one, other = (f"{header}_{x}" for x in rng.choice(["a", "north", "2", "rest"], 2, False))
        yield table.assign(**{header: column - share, other: share}), [other]
        split = table.assign(**{one: column - share, other: share}).drop(columns=header)
        yield split, [one, other]


@pytest.mark.parametrize("kind", MODELS)
def test_a_changed_column_gives_the_same_data_or_is_named(kind):
    table = pd.read_csv(find_example(kind).path)
    wanted = quietly(MODELS[kind], table, **needed(kind)).data
    for changed, headers in changes(table, np.random.default_rng(1)):
        with recording(silently) as messages:
            for ignore_rest in (False, True):  # a stop may name the column that is left over
                try:
                    model = MODELS[kind](changed, ignore_rest=ignore_rest, **needed(kind))
                    is_same = model.data.round(6).equals(wanted.round(6))
                    messages += headers if is_same else model.reading
                    break
                except bf.InputError as error:
                    messages.append(str(error))
        said = " ".join(messages)
        assert any(header.removeprefix("index_") in said for header in headers), (headers, said)


def test_a_large_part_of_the_catch_that_was_not_recorded_at_first_is_asked_about():
    table = pd.DataFrame({"year": range(2000, 2020), "landings": np.arange(100.0, 120)})
    table["discards"] = [np.nan] * 8 + list(np.arange(60.0, 72))
    with pytest.raises(bf.InputError, match="'discards' is blank before 2008"):
        quietly(bf.SurplusProduction, table)
    assert quietly(bf.SurplusProduction, table, accept="catch").data["catch"].iloc[0] == 100


def test_a_year_that_lacks_several_months_of_catch_is_asked_about():
    rows = [(y, m, 10.0 + y % 7 + m) for y in range(2000, 2015) for m in range(1, 13)]
    table = pd.DataFrame(rows, columns=["year", "month", "catch"]).query(
        "year != 2005 or month < 7"
    )
    with pytest.raises(bf.InputError, match="2005 has fewer values of 'month'"):
        quietly(bf.SurplusProduction, table)
