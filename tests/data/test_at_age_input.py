"""Lowestoft files, tidy tables and workbooks all give the same stock, or an error that helps."""

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.core.examples import find_example

TABLE = pd.read_csv(find_example("catch-at-age").path)
CODES = {"catch": "cn", "catch_weight": "cw", "stock_weight": "sw", "maturity": "mo", "M": "nm"}
TIMES = {"spring": 0.2, "autumn": 0.8}


def read(source, **options):
    return bf.CatchAtAge(source, F_ages=(3, 5), **options)


WANTED = read(TABLE).data


def matrix(name):
    return TABLE.pivot(index="year", columns="age", values=name).dropna()


def lines(table):
    return table.to_csv(sep=" ", header=False, index=False, lineterminator="\n")


def lowestoft(table, code=1, body=None):
    ends = f"{table.index[0]} {table.index[-1]}\n{table.columns[0]} {table.columns[-1]}"
    return f"Simulated stock\n1 2\n{ends}\n{code}\n{lines(table) if body is None else body}"


def survey(name, table, effort=1.0):
    rows = table.mul(effort, axis=0)
    rows.insert(0, "effort", effort)
    ends = f"{table.index[0]} {table.index[-1]}\n1 1 {TIMES[name] - 0.1:g} {TIMES[name] + 0.1:g}"
    return f"{name}\n{ends}\n{table.columns[0]} {table.columns[-1]}\n{lines(rows)}"


def files():
    found = {f"{code}.dat": lowestoft(matrix(name)) for name, code in CODES.items()}
    surveys = (survey(name, matrix(f"index_{name}")) for name in TIMES)
    return found | {"survey.dat": "Tuning data\n102\n" + "".join(surveys)}


def folder(path, contents):
    path.mkdir(parents=True, exist_ok=True)
    for name, text in contents.items():
        if text is not None:
            (path / name).write_text(text, "utf-8" if "\ufeff" in text else "cp1252", newline="")
    return path


def assert_same(source, **options):
    assert bf.inspect(source, **options).kind == "catch-at-age"
    pd.testing.assert_frame_equal(read(source, **options).data, WANTED, check_like=True)


def every(change):
    return lambda found: {name: change(text) for name, text in found.items()}


def renamed(change):
    return lambda found: {change(name): text for name, text in found.items()}


OTHER = lowestoft(matrix("M") * 1.5)
LONG_NAMES = {"cn": "canum", "cw": "weca", "sw": "west", "mo": "matprop", "nm": "natmor"}
EFFORT = np.arange(1.0, len(matrix("index_spring")) + 1)
VARIANTS = {
    "plain": lambda found: found,
    "tabs and Windows lines": every(lambda x: x.replace(" ", "\t").replace("\n", "\t\t\r\n")),
    "commas": every(lambda x: x.replace(" ", ",").replace("\n", ",,\n")),
    "decimal commas": every(lambda x: x.replace(".", ",")),
    "blank lines, a note and an old encoding": every(
        lambda x: x.replace("\n", " Færøerne\n", 1).replace("\n", "\n\n") + "Checked in May\n\x1a"
    ),
    "surplus columns without values": every(
        lambda x: x.replace("\n", " 0 -9\n").replace("ing 0 -9", "ing").replace("umn 0 -9", "umn")
    ),
    "names as comments": every(
        lambda x: x.replace("\nspring", "\n#spring").replace("\naut", "\n# aut")
    ),
    "one row, repeated": lambda x: x | {"nm.dat": lowestoft(matrix("M"), 2)},
    "FLR's names": renamed(lambda x: {"cn": "CANUM", "nm": "NATMOR"}.get(x[:2], x[:-4]) + ".DAT"),
    "names that say nothing": lambda found: (
        found | {"mo.dat": None, "x1.dat": found["mo.dat"].replace("\n1 2\n", "\n1 6\n")}
    ),
    "notes, backups and copies": lambda found: (
        found
        | dict.fromkeys(
            ["old_cn.dat", "cn.dat.bak", "cn.dat~", "cn (1).dat", "cn - Copy.dat"], OTHER
        )
        | dict.fromkeys(["~$cn.dat", "._cn.dat", "mo_raw.dat", "nm_M01.dat"], OTHER)
        | {"survey notes.txt": "2012: a new vessel\n2013: none\n", "catch readme.txt": "Thousands"}
        | {"summary.csv": "\ufeffstock,year,catch\nx,2020,1\nx,2021,2\n"}
    ),
    "an index file": lambda found: (
        found
        | {"cn.dat": OTHER, "cn_2.dat": found["cn.dat"]}
        | {"index.txt": "Cod\n1\n.\\data\\CN_2.DAT\ncw.dat\nsw.dat\nla.dat\n****\n"}
    ),
    "prefixed": renamed(lambda x: f"sw_cod-27_{x}"),
    "capitals without a gap": renamed(lambda x: f"COD7E{x.replace('survey', 'tun')}".upper()),
    "long names": renamed(lambda x: LONG_NAMES.get(x[:2], "fleet") + ".txt"),
    "other files": lambda found: (
        found
        | {"model.cfg": "$minAge\n1\n", "notes.txt": "See the report"}
        | {"la.dat": lowestoft(matrix("catch"), 5, "5\n" * 16)}
    ),
    "one row": lambda x: x | {"nm.dat": lowestoft(matrix("M"), 2, lines(matrix("M")[:1]))},
    "one value": lambda x: x | {"nm.dat": lowestoft(matrix("M"), 3, "3.049e-01\n")},
    "one a year": lambda x: x | {"nm.dat": lowestoft(matrix("M"), 5, "0.3049\n" * 16)},
    "years along a line": lambda x: x | {"nm.dat": lowestoft(matrix("M"), 5, "0.3049 " * 16)},
    "wrapped": lambda x: x | {"nm.dat": lowestoft(matrix("M"), 1, ("0.3049 " * 3 + "\n") * 32)},
    "effort, and a file for each survey": lambda found: (
        found
        | {"survey.dat": "One\n101\n" + survey("spring", matrix("index_spring"), EFFORT)}
        | {"autumn.dat": "Two\n666\n" + survey("autumn", matrix("index_autumn"))}
    ),
}


@pytest.mark.parametrize("change", VARIANTS.values(), ids=VARIANTS)
def test_lowestoft_files(change, tmp_path):
    assert_same(folder(tmp_path, change(files())))


def test_tidy_tables_and_sheets(tmp_path):
    sheets = {name: matrix(name).add_prefix("age ").reset_index() for name in CODES}
    sheets["M"] = TABLE[["age", "M"]].drop_duplicates()
    wide = {
        f"survey {x}": matrix(f"index_{x}").reset_index().assign(timing=TIMES[x]) for x in TIMES
    }
    long = pd.concat(
        matrix(f"index_{x}").stack().rename("value").reset_index().assign(survey=x, timing=TIMES[x])
        for x in TIMES
    )
    assert_same(sheets | wide)
    assert_same([TABLE.drop(columns=TABLE.filter(regex="index|timing")), long])
    with pd.ExcelWriter(book := tmp_path / "stock.xlsx") as writer:
        for name, table in (sheets | wide | {"About": pd.DataFrame({"By": ["us"]})}).items():
            table.to_excel(writer, sheet_name=name, index=False)
    assert_same(book)
    tables = {
        f"{name}.csv": x.to_csv(index=False) for name, x in (sheets | {"surveys": long}).items()
    }
    assert_same(folder(tmp_path / "tables", tables))


def test_an_index_of_biomass_and_the_optional_files(tmp_path):
    found, weights = files(), matrix("catch_weight")
    found["survey.dat"] += "Egg survey (total)\n2020 2023\n1 1 0 0\n-1 -1\n1 5\n2 12\n1 NA\n1 7\n"
    del found["cw.dat"]
    found |= {"lw.dat": lowestoft(weights * 1.25), "dw.dat": lowestoft(weights * 0.75)}
    found |= {f"{x}.dat": lowestoft(weights, 3, "0.5") for x in ("lf", "pf")}
    with pytest.raises(bf.InputError, match="does not say what it follows"):
        read(path := folder(tmp_path, found))
    model = read(path, spawning_biomass=True)
    assert model.options["spawning_biomass"] == ["Egg_survey_total"]
    data = model.data
    assert data["index_Egg_survey_total"][data["age"].isna()].tolist() == [5, 6, 7]
    np.testing.assert_allclose(data["catch_weight"].dropna(), WANTED["catch_weight"])
    assert data[["F_before_spawning", "M_before_spawning"]].mean().tolist() == [0.5, 0]


def test_zeros_and_missing_values_are_counted_and_left_out(tmp_path):
    catch = matrix("catch")
    catch.loc[2012, 1], catch.loc[2015], catch.loc[2020, 6] = 0, -1, 0
    with pytest.warns(bf.AssessmentWarning, match="catch, 2 and 6 of 96"):
        model = read(folder(tmp_path, files() | {"cn.dat": lowestoft(catch)}))
    assert len(model.inputs().data["observed_log_catch"]) == 88


def test_a_survey_a_year_past_the_catches_gets_the_recent_biology(tmp_path):
    shorter = {f"{code}.dat": lowestoft(matrix(name)[:-1]) for name, code in CODES.items()}
    model = read(folder(tmp_path, files() | shorter))
    last = model.data.query("year == 2024")
    np.testing.assert_allclose(last["stock_weight"], matrix("stock_weight").loc[2021:2023].mean())
    assert "The mean weight in the stock in 2024 is the mean" in " ".join(model.reading)


def spring(table):
    return "Title\n101\n" + survey("spring", table)


SPOILT = {
    r"sw.dat has 2010 to 2024, and cn.dat has 2009": {"sw.dat": lowestoft(matrix("M")[1:])},
    r"cw.dat has 2009 to 2023, and cn.dat has": {"cw.dat": lowestoft(matrix("M")[:-1])},
    r"mo.dat has 1 to 5, and cn.dat has 1 to 6": {"mo.dat": lowestoft(matrix("M").loc[:, :5])},
    r"survey.dat \(survey spring\) has 0 to 5, and cn.dat": {
        "survey.dat": spring(matrix("M").rename(columns=lambda x: x - 1))
    },
    r"has 2011 to 2026, and cn.dat has 2009 to 2024": {
        "survey.dat": spring(matrix("M").rename(lambda x: x + 2))
    },
    r"cn.dat, line 5: 15 rows follow": {
        "cn.dat": lowestoft(matrix("M"), 1, lines(matrix("M")[1:]))
    },
    r"nm.dat, line 6: there are too few": {
        "nm.dat": lowestoft(matrix("M")).replace(" 0.3049", "", 1)
    },
    r"nm.dat, row 6.*'0.3O49' is not a number": {
        "nm.dat": lowestoft(matrix("M")).replace(" 0.30", " 0.3O", 1)
    },
    r"starts with its year": {
        "cn.dat": lowestoft(matrix("M"), 1, lines(matrix("M").reset_index()))
    },
    r"layout code is 4": {"nm.dat": lowestoft(matrix("M"), 4)},
    r"start and end, as fractions": {"survey.dat": spring(matrix("M")).replace("0.1 0.3", "2 4")},
    r"maturity of year 2009, age 1: 30.49 is over 1": {"mo.dat": lowestoft(matrix("M") * 100)},
    r"mortality of age 1 in 2009 is missing": {"nm.dat": lowestoft(-matrix("M"))},
    r"cw.dat are about 1e\+03 times those in sw.dat": {
        "cw.dat": lowestoft(matrix("stock_weight") * 1000)
    },
    r"cn.dat, cn_new.dat each give the catch.*catch=cn.dat": {"cn_new.dat": OTHER},
    r"cn.dat, cn_B.dat each give the catch": {"cn_B.dat": OTHER},
    r"Nothing says what x.dat holds": {"x.dat": OTHER.replace("\n1 2\n", "\n1 99\n")},
    r"lacks the maturity at age. Add a Lowestoft file mo.dat": {"mo.dat": None},
    r"has no survey": {"survey.dat": None},
    r"mo.dat does not start as a Lowestoft": {
        "mo.dat": lowestoft(matrix("M")).replace("2024", "2O24")
    },
}


@pytest.mark.parametrize("message", SPOILT)
def test_errors_say_where(message, tmp_path):
    with pytest.raises(bf.InputError, match=message):
        read(folder(tmp_path, files() | SPOILT[message]))


def test_a_survey_may_be_cut_to_the_stocks_ages(tmp_path):
    found = files() | {"survey.dat": spring(matrix("M").rename(columns=lambda x: x - 1))}
    data = read(folder(tmp_path, found), survey_ages=(1, 4)).data
    assert set(data.dropna(subset="index_spring")["age"]) == {1, 2, 3, 4}


def test_a_cell_that_stands_twice_is_refused():
    with pytest.raises(bf.InputError, match="year 2009 and age 1 stood on an earlier row"):
        read(pd.concat([TABLE, TABLE[:1]], ignore_index=True))


@pytest.mark.parametrize("names", [("cn", "dn"), ("lanum", "disnum"), ("canum", "discards")])
def test_landings_beside_discards_are_added_up(names, tmp_path):
    catch, weights = matrix("catch"), matrix("catch_weight")
    found = files() | {"cn.dat": None, "cw.dat": lowestoft(weights * 1.1).replace("1 2", "1 3", 1)}
    found |= {f"{names[0]}.dat": lowestoft(catch * 0.75)}
    found |= {f"{names[1]}.dat": lowestoft(catch * 0.25).replace("1 2", "1 22", 1)}
    found |= {"wedis.dat": lowestoft(weights * 0.7).replace("1 2", "1 23", 1)}
    data = read(folder(tmp_path, found)).data
    np.testing.assert_allclose(data[["catch", "catch_weight"]], WANTED[["catch", "catch_weight"]])
    np.testing.assert_allclose(data["landed"], 0.75)


def test_a_whole_catch_is_not_added_to_its_discards(tmp_path):
    discards = {"dn.dat": lowestoft(matrix("catch") / 4).replace("1 2", "1 22", 1)}
    by_code = {"cn.dat": files()["cn.dat"].replace("1 2", "1 25", 1)}
    for i, more in enumerate([by_code, {"lf.dat": lowestoft(matrix("M"), 3, "0.75")}]):
        data = read(folder(tmp_path / str(i), files() | discards | more)).data
        np.testing.assert_allclose(data[["catch", "landed"]], WANTED[["catch"]].assign(x=0.75))


def test_options_choose_files_surveys_and_years(tmp_path):
    path = folder(tmp_path, files() | {"cn_new.dat": lowestoft(matrix("catch") * 2)})
    for columns, factor in (
        ({"catch": "cn_new.dat"}, 2),
        ({"ignore": "cn_new.dat"}, 1),
        ({"catch": ["cn.dat", "cn_new.dat"]}, 3),
    ):
        np.testing.assert_allclose(
            read(path, columns=columns).data["catch"], factor * WANTED["catch"]
        )
    (path / "cn_new.dat").unlink()
    for options in ({"columns": {"ignore": "autumn"}}, {"where": {"survey": "spring"}}):
        assert list(read(path, **options).data.filter(like="index")) == ["index_spring"]
    assert set(read(path, where={"year": (2011, 2020)}).data["year"]) == set(range(2011, 2021))
    for options in ({"columns": {"ignore": "x.dat"}}, {"where": {"sex": "F"}}, {"sheet": "a"}):
        with pytest.raises(bf.InputError, match=r"Unknown column|no workbook"):
            read(path, **options)


def test_SAMs_weights_are_named_as_unused(tmp_path):
    found = files()
    found["survey.dat"] += "# @weight <- 1 / cv^2\n"
    with pytest.warns(bf.AssessmentWarning, match="attribute weight is not used"):
        read(folder(tmp_path, found))


def test_its_own_table_reads_the_same_whatever_a_survey_is_called():
    table = WANTED.rename(columns=lambda x: x.replace("spring", "N20"))
    assert "index_N20" in read(table).data


def test_discards_are_counted_once(tmp_path):
    parts = {"landings.dat": 0.7, "discards.dat": 0.2, "bms.dat": 0.1}
    apart = {name: lowestoft(matrix("catch") * share) for name, share in parts.items()}
    path = folder(tmp_path / "apart", files() | apart | {"cn.dat": None})
    with pytest.raises(bf.InputError, match=r"--column discards=bms\.dat --column discards=disc"):
        read(path)
    added = read(path, columns={"discards": ["bms.dat", "discards.dat"]})
    np.testing.assert_allclose(added.data["catch"], WANTED["catch"])
    total = {"cn.dat": None, "canum_total.dat": files()["cn.dat"]}
    path = folder(tmp_path / "total", files() | total | {"discards.dat": apart["discards.dat"]})
    np.testing.assert_allclose(read(path).data[["catch", "landed"]].dropna()["landed"], 0.8)
    np.testing.assert_allclose(read(path).data["catch"], WANTED["catch"])


def test_a_survey_is_counted_once_and_takes_its_own_code_for_no_data(tmp_path):
    again = files()["survey.dat"].replace("spring", "spring 2023").replace("autumn", "autumn 2023")
    with pytest.raises(bf.InputError, match="repeats the values of"):
        read(folder(tmp_path / "twice", files() | {"survey_2023.dat": again}))
    path, code = folder(tmp_path / "once", files()), matrix("index_spring").iloc[3, 1]
    for name in ("spring", "survey.dat", "index"):
        with pytest.warns(bf.AssessmentWarning, match="spring, 0 and 1 of"):
            read(path, missing={name: code})
    with pytest.raises(bf.InputError, match="no row where 'survey' is 'sprng'"):
        read(path, where={"survey": ["autumn", "sprng"]})
    assert "index_spring" not in read(path, where={"survey": "autumn"}).data
