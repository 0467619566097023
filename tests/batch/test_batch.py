import json
import subprocess
import sys
import time
from functools import partial

import pandas as pd
import pytest
from click.testing import CliRunner
from distributed import LocalCluster

import bayesfish as bf
from bayesfish.cli import app
from bayesfish.data import stocks
from tests.models.test_stock_recruit import year_classes
from tests.simulators import fished_stock

QUIET = {"workers": 1, "progress": False, "reports": False}
TABLES = {
    name: fished_stock(seed, years=25)[0] for seed, name in enumerate(["cod", "hake", "ling"])
}


def stacked(tables):
    return pd.concat(tables, names=["stock", None]).reset_index(0)


@pytest.fixture
def region(tmp_path):
    (tmp_path / "region").mkdir()
    for name, table in TABLES.items():
        table.to_csv(tmp_path / "region" / f"{name}.csv", index=False)
    return tmp_path / "region"


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:.*did not converge")  # short runs show equality as well
def test_results_are_the_same_here_on_processes_and_on_a_cluster():
    short = {"draws": 50, "chains": 2}

    def results(workers):
        options = {"workers": workers, "progress": False}
        batch = bf.fit_many(stacked(TABLES), empirical=False, **options, **short)
        loop = bf.closed_loop(
            batch["cod"], bf.rules.ICES(), 2, simulations=2, estimator="refit", **options
        )
        ranks = bf.calibrate(batch["cod"].model, 2, **options, **short).ranks()
        return batch.summary(), loop.summary(), ranks

    here = results(1)
    alone = bf.SurplusProduction(TABLES["hake"], empirical=False).fit(
        seed=0, progress=False, **short
    )
    assert here[0]["MSY"]["hake"] == alone.summary()["median"]["MSY"]
    with LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None) as cluster:
        for workers in (2, cluster.scheduler_address):
            for found, expected in zip(results(workers), here, strict=True):
                pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_command_with_a_bad_stock_and_hostile_names(tmp_path):
    bad = TABLES["hake"].assign(catch=lambda x: x["catch"].mask(x["year"] == 1980, -5))
    table = stacked({"=1+1 <b>../x": TABLES["cod"], "NA": bad})
    table.to_csv(tmp_path / "all.csv", index=False, sep=";", decimal=",")
    out = tmp_path / "out"
    arguments = ["batch", str(tmp_path / "all.csv"), "-o", str(out), "--workers", "1", "--json"]
    result = CliRunner().invoke(app, arguments)
    good, lost = json.loads(result.stdout)["stocks"]
    assert (result.exit_code, lost["stock"], lost["status"]) == (2, "NA", "failed")
    assert "row 37" in lost["message"]  # of the whole file
    assert good["MSY_lower"] < 100 < good["MSY_upper"]
    assert good["advised_catch"] > 0
    assert "\n'=1+1" in (out / "summary.csv").read_text()
    page, (report,) = (out / "index.html").read_text(), out.glob("stocks/*/report.html")
    assert "<b>" not in page
    assert "Stock status" in page
    assert f'href="{report.relative_to(out)}"' in page


@pytest.mark.long
def test_a_killed_run_goes_on_and_changed_stocks_are_fitted_again(region, tmp_path):
    out = tmp_path / "out"
    command = ["batch", region, "-o", out, "--workers", "1", "--no-reports", "-q"]
    command += ["--set", "empirical=false"]
    again = partial(bf.fit_many, region, out=out, empirical=False, **QUIET)
    with subprocess.Popen([sys.executable, "-m", "bayesfish", *command]) as run:
        while run.poll() is None and not any(out.glob("stocks/*/finished.json")):
            time.sleep(0.01)
        run.kill()
    assert not (out / "summary.csv").exists()
    first = again()
    assert first.reused in (["cod"], ["cod", "hake"])

    TABLES["hake"].assign(catch=lambda x: 2 * x["catch"]).to_csv(region / "hake.csv", index=False)
    next(out.glob("stocks/ling-*/fit.nc")).write_bytes(b"cut short")
    second = again()
    assert second.reused == ["cod"]
    ratios = second.summary()["MSY"] / first.summary()["MSY"]
    assert ratios.tolist() == pytest.approx([1, 2, 1], rel=0.02)
    third = again(stocks={"cod": {"resilience": "medium"}})
    assert third.reused == ["hake", "ling"]
    assert third["cod"].model.options["resilience"] == "medium"


def test_another_model():
    data = {"one": year_classes(20), "none": year_classes(20)[:0]}
    with pytest.warns(bf.AssessmentWarning, match="1 of 2 stocks have no fit"):
        batch = bf.fit_many(data, "stock-recruit", curve="ricker", **QUIET)
    assert list(batch) == ["one"]
    assert batch["one"].model.options["curve"] == "ricker"
    assert batch.plot().axes[0].get_title("left") == "a"
    with pytest.raises(KeyError, match="none has no fit"):
        batch["none"]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_one_table_reads_as_its_separate_stocks(suffix, tmp_path):
    table = stacked(TABLES).sort_values("year").rename(columns={"stock": "Stock name"})
    path = tmp_path / f"all.{suffix}"
    (table.to_csv if suffix == "csv" else table.to_excel)(path, index=False)
    for name, source in stocks.in_table(path, "stock", None).items():
        pd.testing.assert_frame_equal(bf.SurplusProduction(source).data, TABLES[name])


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (TABLES["cod"], {}, "no column 'stock'"),
        (stacked(TABLES).replace("ling", ""), {}, "name is blank"),
        (TABLES, {"stocks": {"cdo": {}}}, "cod"),
        (TABLES, {"shap": "fox"}, "shape"),
        (TABLES, {"model": "growht"}, "growth"),
        (year_classes(20), {"model": bf.StockRecruit}, "stock_column"),
        ([1], {}, "Give a folder"),
    ],
)
def test_bad_arguments(data, options, message):
    with pytest.raises(bf.InputError, match=message):
        bf.fit_many(data, **options)


def test_results_never_go_among_the_data(region):
    with pytest.raises(bf.InputError, match="Choose another out"):
        bf.fit_many(region, out=region)


def test_a_batch_of_other_stocks_in_memory_does_not_replace_the_first(tmp_path):
    bf.fit_many({"cod": TABLES["cod"]}, out=tmp_path, empirical=False, **QUIET)
    with pytest.raises(bf.InputError, match="holds other results"):
        bf.fit_many({"hake": TABLES["hake"]}, out=tmp_path, empirical=False, **QUIET)
    assert "cod" in (tmp_path / "summary.csv").read_text(encoding="utf-8-sig")
