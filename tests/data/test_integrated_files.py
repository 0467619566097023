"""The tables of the integrated model, and data files of Stock Synthesis."""

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.data.integrated import read
from bayesfish.data.request import Request
from bayesfish.errors import recording, silently
from tests.integrated_simulator import EXAMPLE, example, long_table
from tests.reference import reference_folder

KEYS = ["table", "year", "fleet", "length", "age"]
SYNTHESIS = """# simulated
2001 2006 1 12 2 1 2 3 1 # years, seasons, spawning, sexes, oldest age, areas
2
1 -1 1 1 0 Trawl
3 0.5 1 2 0 Survey
-999 1 1 50 0.01
2001 1 1 10 0.01\n2002 1 1 20 0.01\n2003 1 1 30 0.01\n2004 1 1 40 0.01
2005 1 1 50 0.01\n2006 1 1 60 0.01
-9999 0 0 0 0
1 1 0 0\n2 0 0 0
2004 4 2 7.5 0.3\n2005 4 -2 9 0.3
-9999 0 0 0 0
{discards}
0 # mean weights
1 1 # length classes
-1 0.001 0 0 0 0 1\n-1 0.001 0 0 0 0 1
3 20 35 50
2005 7 1 3 0 30 1 2 0 0 2 1
2005 7 1 2 2 10 9 9 9 0 1 0
2005 7 1 0 1 99 1 0 0 0 0 0
-9999 0 0 0 0 0 0 0 0 0 0 0
0 0 0 0 0 0 0
999
"""


@pytest.fixture(autouse=True)
def _quietly():
    with recording(silently):
        yield


@pytest.fixture
def tables():
    return example(np.random.default_rng(1)).tables(sampled=3)


def model(data, **options):
    return bf.Integrated(data, **EXAMPLE | options)


@pytest.mark.parametrize(
    "stock", ["petrale_sole", "flathead_sole_bsai", "kelp_greenling_or", "vermilion_rockfish_or"]
)
def test_a_file_of_stock_synthesis_gives_the_tidy_tables(stock):
    folder = reference_folder("integrated") / stock
    found, tidy = (
        read(x, Request()).sort_values(KEYS, ignore_index=True)
        for x in (folder / "ss3_data.ss", folder)
    )
    pd.testing.assert_frame_equal(found, tidy, check_dtype=False, rtol=1e-3, atol=1e-3)


def test_sexes_are_pooled_by_sample_size_and_discards_stop_the_run(tmp_path):
    (path := tmp_path / "data.ss").write_text(SYNTHESIS.format(discards=0))
    found = model(path).data.groupby("table")
    assert found["value"].sum()["catch"] == 210
    assert bf.inspect(path, **EXAMPLE).kind == "integrated"
    lengths, (index,) = found.get_group("lengths"), found.get_group("indices").itertuples()
    assert (lengths["value"] * lengths["precision"]).tolist() == pytest.approx([5, 30, 5])
    assert (index.year, index.month, index.value, index.unit) == (2004, 4, 7.5, "numbers")
    path.write_text(SYNTHESIS.format(discards="1\n1 2 -1\n2005 7 1 0.3 0.1\n-9999 0 0 0 0"))
    with pytest.raises(bf.InputError, match=r"has discards.*--accept catch"):
        model(path)
    path.write_text(SYNTHESIS.format(discards=0)[:-120])
    with pytest.raises(bf.InputError, match="ends early"):
        model(path)


def test_a_mapping_a_folder_a_workbook_and_the_long_table_agree(tables, tmp_path):
    wanted = model(tables).data
    (folder := tmp_path / "stock").mkdir()
    with pd.ExcelWriter(tmp_path / "stock.xlsx") as book:
        for name, table in tables.items():
            table.to_csv(folder / f"{name}.csv", index=False)
            table.to_excel(book, sheet_name=name, index=False)
    for data in (folder, tmp_path / "stock.xlsx", wanted):
        assert bf.inspect(data, **EXAMPLE).kind == "integrated"
        pd.testing.assert_frame_equal(model(data).data, wanted)


def test_catches_in_kilograms_and_in_numbers(tables):
    catch, tonnes = tables["catch"], model(tables).catches()
    kilograms = catch.assign(catch=1000 * catch["catch"], unit="kg")
    pd.testing.assert_series_equal(model(tables | {"catch": kilograms}).catches(), tonnes)
    fish = tables["lengths"].assign(weight=lambda x: 1e-5 * (x["length"] + 1.5) ** 3)
    each = fish.groupby("fleet").apply(lambda x: np.average(x["weight"], weights=x["count"]))
    numbers = catch.assign(catch=catch["catch"] / catch["fleet"].map(each), unit="thousands")
    with pytest.raises(bf.InputError, match="Give a and b"):
        model(tables | {"catch": numbers})
    found = model(tables | {"catch": numbers}, a=1e-5, b=3).catches()
    np.testing.assert_allclose(found, tonnes, rtol=0.02)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("catch", lambda x: x[x["year"] < 2022], "add the later catches"),
        ("catch", lambda x: x[x["year"] != 2005], "no catch for 2005"),
        ("catch", lambda x: x.assign(fleet=x["fleet"].str.upper()), "same name in every table"),
        ("lengths", lambda x: x.assign(length=10 * x["length"]), "Put both in one unit"),
        ("lengths", lambda x: x.assign(length=x["length"] + 1.5), "midpoints of their classes"),
        ("lengths", lambda x: x.assign(count=x["count"] / 200), "Add a column sample_size"),
        ("lengths", lambda x: x.assign(part="discards"), "discards are not modelled"),
        ("indices", lambda x: pd.concat([x, x[:1]]), "is repeated"),
    ],
)
def test_doubtful_tables_stop(tables, name, change, message):
    with pytest.raises(bf.InputError, match=message):
        model(tables | {name: change(tables[name]).reset_index(drop=True)})


def test_the_missing_life_history_is_asked_for_by_name():
    with pytest.raises(bf.InputError, match=r"lacks M \(.*L50_mature \("):
        bf.assess(long_table(np.random.default_rng(1)), L_inf=60, K=0.25)
