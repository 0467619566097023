"""No run loses a result or a user's file, and none leaves outdated files beside new ones."""

import json
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import bayesfish as bf
from bayesfish.cli import app
from bayesfish.errors import recording, silently
from bayesfish.inference import stack

NORTH = pd.DataFrame({"catch": [90, 61, 38, 27], "effort": 1})
SOUTH = NORTH.assign(catch=[300, 190, 140, 80])


@pytest.fixture(autouse=True)
def _stocks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, table in (("north", NORTH), ("south", SOUTH)):
        Path(name).mkdir()
        table.to_csv(f"{name}/data.csv", index=False)


def assess(*arguments):
    return CliRunner().invoke(app, ["assess", "--seed=1", *arguments], catch_exceptions=False)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def catches(folder):
    return bf.load(f"{folder}/fit.nc").model.data["catch"].tolist()


@pytest.mark.parametrize("has_record", [True, False])  # the release before format 3 kept none
def test_two_stocks_with_one_file_name(has_record):
    assess("north/data.csv")
    if not has_record:
        Path("data_assessment/bayesfish.json").unlink()
    before = contents("data_assessment")
    assert "south_data_assessment" in assess("south/data.csv").stdout
    refused = assess("south/data.csv", "--out", "data_assessment")
    assert (refused.exit_code, "--replace" in refused.stderr) == (2, True)
    assert contents("data_assessment") == before
    assert catches("south_data_assessment") == SOUTH["catch"].tolist()
    assert "Report: data_assessment" in assess("north/data.csv").stdout
    assert assess("south/data.csv", "--out", "data_assessment", "--replace").exit_code == 0
    assert catches("data_assessment") == SOUTH["catch"].tolist()


def test_corrected_data_replace_their_own_results():
    assess("north/data.csv")
    SOUTH.to_csv("north/data.csv", index=False)
    assess("north/data.csv")
    assert catches("data_assessment") == SOUTH["catch"].tolist()


@pytest.mark.parametrize("is_edited_result", [True, False])
def test_a_users_file_is_never_replaced(is_edited_result, monkeypatch):
    Path("out").mkdir()
    if is_edited_result:
        assess("north/data.csv", "--out", "out")
    with Path("out/summary.csv").open("a") as file:
        file.write("my own notes\n")
    before = contents("out")
    monkeypatch.setattr(bf.Depletion, "fit", None)
    refused = assess("north/data.csv", "--out", "out", "--replace")
    assert (refused.exit_code, "summary.csv" in refused.stderr) == (2, True)
    assert contents("out") == before


@pytest.mark.parametrize("has_record", [True, False])
def test_outdated_files_go_and_others_stay(has_record):
    assess("--example", "catch-curve", "--out", "out")
    Path("out/notes.txt").write_text("mine")
    if not has_record:
        Path("out/bayesfish.json").unlink()
    assess("north/data.csv", "--out", "out", "--replace")
    assess("north/data.csv", "--out", "fresh")
    assert set(contents("out")) == {"notes.txt", *contents("fresh")}
    recorded = json.loads(Path("out/bayesfish.json").read_text())["files"]
    assert {*recorded, "bayesfish.json"} == set(contents("fresh"))


def test_python_writes_the_same_files():
    assess("north/data.csv", "--out", "typed")
    with recording(silently):
        bf.assess("north/data.csv", seed=1, progress=False).write("called")
        with pytest.raises(bf.InputError, match="holds other results"):
            bf.assess(SOUTH, seed=1, progress=False).write("called")
    typed, called = contents("typed"), contents("called")
    assert typed.keys() == called.keys()
    assert all(typed[x] == called[x] for x in typed if x.endswith(".csv"))


def test_any_damaged_block_is_found_and_arviz_opens_a_whole_fit():
    fit = bf.Depletion(NORTH).fit(seed=1, progress=False)
    fit.save(path := Path("fit.nc"))
    arviz = stack.import_quietly("arviz")
    assert arviz.from_netcdf(path).posterior["N0"].equals(fit.posterior["N0"])
    with xr.open_datatree(path) as tree:
        assert "log_likelihood" in tree.children
    whole = path.read_bytes()
    for start in range(0, len(whole), 4096):
        block = bytes(x ^ 255 for x in whole[start : start + 512])
        (damaged := Path("damaged.nc")).write_bytes(whole[:start] + block + whole[start + 512 :])
        with pytest.raises(bf.InputError, match="damaged"):
            bf.load(damaged)


def test_other_columns_of_one_file_are_another_stock():
    NORTH.assign(catch_char=SOUTH["catch"]).rename(columns={"catch": "catch_trout"}).to_csv("a.csv")
    for other in ("catch_char", "catch_trout"):
        assess("a.csv", "--column", f"ignore={other}")
    assert catches("a_assessment") == NORTH["catch"].tolist()


def test_other_rows_of_one_file_are_another_batch():
    both = [x.assign(stock="lake", species=y) for x, y in ((NORTH, "trout"), (SOUTH, "char"))]
    pd.concat(both).to_csv("all.csv", index=False)
    options = {"out": "out", "workers": 1, "reports": False, "progress": False}
    bf.fit_many("all.csv", where={"species": "trout"}, **options)
    with pytest.raises(bf.InputError, match="holds other results"):
        bf.fit_many("all.csv", where={"species": "char"}, **options)


def test_a_rebuilt_report_harms_no_other_page():
    def report(page):
        return CliRunner().invoke(app, ["report", "out/fit.nc", "--out", page]).exit_code

    assess("north/data.csv", "--out", "out")
    assert report("out/board.html") == 0
    assess("north/data.csv", "--out", "out")
    assert Path("out/board.html").exists()
    with Path("out/report.html").open("a") as file:
        file.write("my own note")
    assert report("out/report.html") == 2
    assert Path("out/report.html").read_text().endswith("my own note")
