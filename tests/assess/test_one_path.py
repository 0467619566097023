"""Python, the command line and batches choose the same model, and give the same numbers."""

import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from click.testing import CliRunner

import bayesfish as bf
from bayesfish.cli import app
from bayesfish.core.examples import find_example
from bayesfish.core.kinds import MODELS
from bayesfish.data import cells
from bayesfish.errors import recording, silently

ADVISED = (
    "surplus-production",
    "catch-at-age",
    "integrated",
    "length-frequency",
    "length-based-spr",
)
OPTIONS = {
    "catch-at-age": {"F_ages": "3-5", "full": False},
    "length-based-spr": {"L_inf": 60, "K": "0.4..0.6", "L50_mature": 36},
    "integrated": {"M": 0.25, "L_inf": 60, "K": "0.17..0.37", "L50_mature": 34},
    "length-frequency": {"max_age": 7, "L50_mature": "33..39"},
    "tag-recovery": {"reporting_rate": 1},
    "grouped-tag-recovery": {"reporting_rate": 1},
}
QUICK = ("surplus-production", "depletion")


@pytest.fixture(autouse=True)
def _quietly(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with recording(silently):
        yield


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def flags(kind):
    return [f"--set={name}={x}" for name, x in OPTIONS.get(kind, {}).items()]


@pytest.mark.parametrize(
    "kind", [pytest.param(x, marks=[pytest.mark.long] * (x not in QUICK)) for x in MODELS]
)
def test_every_example_gives_the_same_numbers_by_each_way(kind, tmp_path):
    path = find_example(kind).path
    result = bf.assess(path, seed=1, progress=False, **OPTIONS.get(kind, {}))
    assert result.fit.model.kind == kind
    assert (result.advice is not None) == (kind in ADVISED)
    printed = json.loads(run("assess", path, "--seed=1", "--json", "-q", *flags(kind)).stdout)
    medians = {name: row["median"] for name, row in printed["summary"].items()}
    assert medians == pytest.approx(result.summary()["median"].to_dict(), rel=1e-9, nan_ok=True)
    if kind in ADVISED:
        (tmp_path / "region").mkdir()
        shutil.copy(path, "region/cod.csv")
        assert run("batch", "region", "--seed=1", "--no-reports", *flags(kind)).exit_code == 0
        row = pd.read_csv("region_batch/summary.csv").iloc[0]
        if kind.startswith("length"):
            advised = [result.advice.effort, result.advice.mesh]
            assert [printed["effort"], printed["mesh"]] == pytest.approx(advised)
            assert [row["advised_effort"], row["advised_mesh"]] == pytest.approx(advised)
        else:
            both = [printed["advice"]["catch"], row["advised_catch"]]
            assert both == pytest.approx([result.advice.catch] * 2)


def test_named_columns_choose_the_model():
    table = bf.example("stock-recruit").data.set_axis(["year", "foo", "bar"], axis=1)
    with pytest.raises(bf.InputError, match="the model follows"):
        bf.assess(table)
    assert bf.inspect(table, columns={"stock": "foo", "recruits": "bar"}).kind == "stock-recruit"


@pytest.mark.parametrize(
    ("kind", "table"),
    [
        ("surplus-production", {"yr": range(2000, 2012), "ct": range(50, 62), "cv_ct": 0.1}),
        ("surplus-production", {"year": range(2000, 2012), "Tonnes": 9.5, "Days": range(12)}),
        ("depletion", {"Year": 1987, "Week": range(8), "CPUE": 4.5, "Catch": range(8)}),
        ("depletion", {"date": ["10-Apr", "11-Apr"], "effort": [27.5, 23.7], "snapper": [98, 81]}),
        ("catch-curve", {str(age): [30 - age] * 3 for age in range(25)}),
        ("catch-curve", {f"{age}-{age + 1}": [30 - age] * 3 for age in range(6)}),
        ("growth-increment", {"T1": 0.8, "T2": [1.2, 1.9], "L1": [38, 35], "L2": [39, 41]}),
        ("length-weight", {"Peixe > Comprimento (cm)": [39, 41], "Peixe > Peso (g)": [655, 707]}),
    ],
)
def test_vague_headers_choose_the_likely_model(kind, table):
    assert bf.inspect(pd.DataFrame(table)).kind == kind


@pytest.mark.parametrize("kind", ["surplus-production", "catch-at-age"])
@pytest.mark.parametrize("command", ["assess", "batch"])
def test_a_misspelt_rule_is_refused_before_sampling(kind, command, monkeypatch, tmp_path):
    monkeypatch.setattr(MODELS[kind], "fit", None)
    (tmp_path / "region").mkdir()
    path = shutil.copy(find_example(kind).path, "region/cod.csv")
    result = run(command, "region" if command == "batch" else path, "--rule", "ICESS()")
    assert result.exit_code == 2
    assert "Unknown rule 'ICESS'" in result.output


def test_an_option_without_effect_is_refused():
    with pytest.raises(bf.InputError, match="Unknown option of Growth 'rule'"):
        bf.assess(find_example("growth").path, rule="F_0.1")
    with pytest.raises(bf.InputError, match="for catch advice"):
        bf.assess(find_example("growth").path, advice={"rule": "F_0.1"})


def test_refused_advice_ends_each_command_alike(stock, tmp_path):
    stock.to_csv("cod.csv", index=False)
    (tmp_path / "cod.toml").write_text("seed = 1\nempirical = false\n[advice]\nrule = 1e9\n")
    for command in (["assess"], ["fit", "surplus-production"]):
        result = run(*command, "cod.csv", "--config", "cod.toml")
        assert (result.exit_code, "Error: " in result.stderr) == (2, True)


def test_a_batch_takes_a_folder_of_jabba_folders_and_a_rule(stock, tmp_path):
    for name in ("cod", "hake"):
        (folder := tmp_path / "region" / name).mkdir(parents=True)
        stock[["year", "catch"]].to_csv(folder / "catch.csv", index=False)
        stock.drop(columns="catch").to_csv(folder / "cpue.csv", index=False)
    options = ["--rule", "42", "--workers", "1", "--no-reports", "--set", "empirical=false"]
    assert run("batch", "region", *options).exit_code == 0
    assert pd.read_csv("region_batch/summary.csv")["advised_catch"].tolist() == [42, 42]


def test_a_file_is_read_once(monkeypatch):
    paths, read = [], cells.read_bytes
    monkeypatch.setattr(cells, "read_bytes", lambda path: paths.append(path) or read(path))
    bf.assess(path := find_example("growth").path, draws=10, progress=False)
    assert paths == [path]


@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="needs a folder that nobody can write to")
def test_a_home_folder_that_cannot_be_written_to():
    names = ("BAYESFISH_CACHE_DIR", "XDG_CACHE_HOME", "PYTENSOR_FLAGS")
    environment = {x: y for x, y in os.environ.items() if x not in names} | {"HOME": "/proc/none"}
    command = [sys.executable, "-m", "bayesfish", "assess", "--example", "depletion"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "Set BAYESFISH_CACHE_DIR" in done.stderr
