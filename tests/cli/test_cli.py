import json
import runpy
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

import bayesfish as bf
from bayesfish.cli import app


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, stock):
    monkeypatch.chdir(tmp_path)
    stock.to_csv("cod.csv", index=False)
    return tmp_path


def run(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_assess_the_example(folder, halibut):
    result = run("assess", "--example", "halibut", "--seed", "1")
    out = folder / "halibut_assessment"
    assert result.exit_code == 0
    assert "overfished in 1947" in result.stdout
    names = "summary by_year probabilities checks baseline advice options kobe_matrix likely_yield"
    tables = {f"{name}.csv" for name in names.split()}
    assert pd.read_csv(out / "advice.csv")["catch"].item() == pytest.approx(
        bf.advise(halibut).catch
    )
    assert set(contents(out)) == {"report.html", "fit.nc", "bayesfish.json", *tables}
    pd.testing.assert_frame_equal(bf.load(out / "fit.nc").summary(), halibut.summary())
    written = pd.read_csv(out / "summary.csv", index_col="quantity").drop(columns="stock")
    pd.testing.assert_frame_equal(written, halibut.summary())


@pytest.mark.long
def test_a_full_assessment_is_rebuilt_from_its_fit_without_sampling(folder, monkeypatch):
    (folder / "cod.toml").write_text('[advice]\nrule = "Capped(ICES, 0.2)"\nyears = 5\n')
    flags = ["--config", "cod.toml", "--interim", "50", "--fact", "short_lived=true", "--json"]
    flags += ["--draws", "100", "--chains", "2", "--no-empirical", "--allow-unconverged"]
    printed = json.loads(run("assess", "cod.csv", "--full", "--seed", "1", *flags).stdout)
    assert (printed["advice"]["year"], printed["advice"]["catch"]) == (2001, pytest.approx(60))
    assert (len(printed["retrospective"]), len(printed["scenarios"])) == (5, 9)
    with monkeypatch.context() as patch:
        patch.setattr(bf.SurplusProduction, "fit", None)
        assert run("report", "cod_assessment/fit.nc").exit_code == 3  # as for the short runs
        written = contents(folder / "cod_assessment")
        assert written["fit.html"] == written["report.html"]
        assert b"Mohn" in written["fit.html"]
        assert "be zero" in run("report", "cod_assessment/fit.nc", "--rule", "0").stdout
        assert (
            "overwrite"
            in run("report", "cod_assessment/fit.nc", "-o", "cod_assessment/fit.nc").stderr
        )

    # A later run without advice must not leave the old advice beside its report.
    printed = run("assess", "cod.csv", "--draws", "20", "--full").stdout
    assert printed.index("No advice is given") < printed.index("As a fallback, ICES's rb rule")
    assert not {"advice.csv", "scenarios.csv"} & set(contents(folder / "cod_assessment"))


def test_a_fit_that_did_not_converge_with_json_and_a_formula_as_name(folder):
    result = run("assess", "cod.csv", "--draws", "20", "--seed", "1", "--name", "=1+1", "--json")
    printed = json.loads(result.stdout)
    assert result.exit_code == 3
    assert printed["converged"] is False
    assert printed["name"] == "=1+1"
    assert printed["summary"]["MSY"]["lower"] < 100 < printed["summary"]["MSY"]["upper"]
    assert (printed["fallback"]["rule"], printed["fallback"]["year"]) == ("rb", 2000)
    assert 0 <= printed["probabilities"]["overfished"] <= 1
    assert "did not converge" in printed["warnings"][0]
    assert "did not converge" in result.stderr
    for table in (folder / "cod_assessment").glob("*.csv"):
        assert set(pd.read_csv(table)["stock"]) == {"'=1+1"}


def test_catches_alone_with_a_survey_and_last_years_advice(folder, stock):
    stock[["year", "catch"]].to_csv("alone.csv", index=False)
    flags = ["--biomass", "1999=500..900", "--previous-advice", "10", "--seed", "1", "--json"]
    printed = json.loads(run("assess", "alone.csv", *flags).stdout)
    assert printed["summary"]["B"]["median"] == pytest.approx(670, rel=0.05)
    assert printed["advice"]["catch"] == pytest.approx(12)
    assert printed["advice"]["uncapped_ICES_catch"] > 30
    assert all(x["threshold"] and x["meaning"] for x in printed["checks"])


def test_flags_win_over_the_toml_file(folder):
    (folder / "run").mkdir()
    (folder / "run" / "cod.toml").write_text(
        'data = "../cod.csv"\nname = "Cod"\nunits = "t"\nshape = "fox"\n'
        '[priors]\nr = {median = 0.3, cv = 0.5}\nK = "500..5000"\n'
        "[F_estimates]\n1980 = {lower = 0.1, upper = 0.4}\n"
    )
    flags = ["--name", "Cod 2", "--prior", "r=Uniform(0.1, upper=0.9)", "--set", "timing.index=0.5"]
    result = run(
        "fit", "surplus-production", "--config", "run/cod.toml", *flags, "--baseline-only", "--json"
    )
    printed = json.loads(result.stdout)
    assert (printed["name"], printed["options"]["shape"]) == ("Cod 2", "fox")
    assert printed["options"]["timing"] == {"index": 0.5}
    assert printed["options"]["F_estimates"]["1980"]["median"] == pytest.approx(0.2)
    assert printed["priors"]["r"] == {"distribution": "Uniform", "lower": 0.1, "upper": 0.9}
    assert printed["priors"]["K"]["median"] == pytest.approx(1581.1, rel=1e-4)
    assert len({row["method"] for row in printed["baseline"]}) == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["assess"], "Give a data file"),
        (["assess", "absent.csv"], "Can't read absent.csv"),
        (["assess", "--example", "cod"], "Valid names: halibut"),
        (["assess", "cod.csv", "--example", "halibut"], "not both"),
        (["assess", "cod.csv", "--prior", "rr=0.3"], "Valid names: r, K"),
        (["assess", "cod.csv", "--prior", "r=LogNormal(0.3, 0.5)"], "median=0.3, cv=0.5"),
        (["assess", "cod.csv", "--prior", "r"], "NAME=VALUE"),
        (["assess", "cod.csv", "--set", "timeing=0.5"], "Did you mean 'timing'"),
        (["assess", "cod.csv", "--config", "cod.csv"], "not valid TOML"),
        (["assess", "cod.csv", "--out", "cod.csv/results"], "is a file, not a folder"),
        (["assess", "cod.csv", "--rule", "F_max"], "F_MSY, F_0.1"),
        (["assess", "cod.csv", "--rule", "ICES(percentil=5)"], "Did you mean 'percentile'"),
        (["assess", "cod.csv", "--fact", "shortlived=true"], "Did you mean 'short_lived'"),
        (["assess", "cod.csv", "--f-estimate", "1980=tags.nc"], "There is no file tags.nc"),
        (["report", "cod.csv"], "not a fit saved by bayesfish"),
        (["fit", "surplus", "cod.csv"], "stock-recruit, surplus-production"),
    ],
)
def test_bad_input(folder, arguments, message):
    result = run(*arguments)
    assert result.exit_code == 2
    assert message in result.stderr
    assert set(contents(folder)) == {"cod.csv"}


def test_a_run_that_fails_while_writing_leaves_earlier_results(folder, monkeypatch):
    def disk_full(path, content):
        path.write_text("half")
        if ".fit.nc" in path.name:
            raise OSError(28, "No space left on device")

    run("assess", "cod.csv", "--draws", "20", "--seed", "1")
    before = contents(folder / "cod_assessment")
    monkeypatch.setattr(Path, "write_bytes", disk_full)
    result = run("assess", "cod.csv", "--draws", "20", "--seed", "2")
    assert result.exit_code == 2
    assert "No space left" in result.stderr
    assert contents(folder / "cod_assessment") == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_while_sampling_writes_nothing(folder):
    code = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "from bayesfish.inference import nutpie_bridge as b; finish = b._finish;"
        "b._finish = lambda s: (print(flush=True), finish(s))[1];"
        "from bayesfish.cli import main; main()"
    )
    command = [sys.executable, "-c", code, "assess", "cod.csv", "--draws", "50000"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        process.stdout.readline()  # sampling has begun
        time.sleep(0.5)
        process.send_signal(signal.SIGINT)
        assert "Interrupted" in process.communicate()[1]
    assert process.returncode == 130
    assert set(contents(folder)) == {"cod.csv"}


@pytest.mark.parametrize(
    "arguments", [["--help"], ["fit", "surplus-production", "cod.csv", "--baseline-only"]]
)
def test_help_and_baselines_load_no_sampling_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "bayesfish", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "bayesfish" in loaded
    assert not loaded & {
        "pymc",
        "pytensor",
        "nutpie",
        "arviz",
        "arviz_stats",
        "numba",
        "llvmlite",
        "xarray",
        "matplotlib",
    }


def test_one_command_runs_each_case_study_and_goes_on_after_a_failure(folder):
    main = runpy.run_path(str(Path(__file__).parents[2] / "case_studies" / "__main__.py"))["main"]
    (folder / "a.py").write_text("raise SystemExit(1)")
    (folder / "b.py").write_text("print(42)")
    assert (main(folder, []), main(folder, ["b"])) == (1, 0)
    assert contents(folder / "output") == {"b.txt": b"42\n"}
