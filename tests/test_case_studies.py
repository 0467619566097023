import runpy
from pathlib import Path

import numpy as np
import pytest

import bayesfish as bf
from tests.size_simulators import trial

pytestmark = pytest.mark.manual
STUDIES = Path(__file__).parents[1] / "case_studies"
# The studies rank wrong models on purpose, and a stray fish can sway such a model's score.
may_be_swayed = pytest.mark.filterwarnings("ignore:.*observations sway the fit")


def test_halibut(tmp_path, capsys):
    runpy.run_path(str(STUDIES / "halibut.py"))["main"](tmp_path)
    printed = capsys.readouterr().out
    assert "28.23" in printed
    assert "Posterior without the tags" in printed
    assert {path.suffix for path in tmp_path.iterdir()} == {".html", ".png"}


def test_tagging(tmp_path, capsys):
    study = runpy.run_path(str(STUDIES / "tagging.py"))
    study["main"](tmp_path, 2)
    printed = capsys.readouterr().out
    assert all(name in printed for name in ("Gulland", "Chapman", "Deemer-Votaw", "Posterior"))
    assert (tmp_path / "tagging_effort.png").exists()
    bias = study["programmes"](5, {"released": 5000, "duration": 4})["bias"]["M"]
    assert abs(bias["Posterior"]) < 15 < 50 < bias["Chapman (ignores the study's end)"]


@may_be_swayed
def test_growth(tmp_path, capsys):
    study = runpy.run_path(str(STUDIES / "growth.py"))
    study["main"](tmp_path)
    assert "Failed checks, chapman: none" in capsys.readouterr().out
    assert "Simulated fish" in (tmp_path / "growth.html").read_text()
    study["simulate"](300, seed=2).rename(columns={"sex": "lake"}).to_csv(
        tmp_path / "mine.csv", index=False
    )
    study["main"](tmp_path, tmp_path / "mine.csv", "lake")
    printed = capsys.readouterr().out
    assert "L_inf[F]" in printed
    assert "Truth" not in printed
    assert "Simulated fish" not in (tmp_path / "growth.html").read_text()


@may_be_swayed
def test_selectivity(tmp_path, capsys):
    study = runpy.run_path(str(STUDIES / "selectivity.py"))
    width = study["coverage"](1)["width"]
    assert width["Posterior"] > 2 * width["Maximum likelihood"]
    trial("paired").to_csv(tmp_path / "mine.csv", index=False)
    study["main"](tmp_path, tmp_path / "mine.csv")
    assert "a test gear and a control" in capsys.readouterr().out
    assert (tmp_path / "selectivity.html").exists()


@pytest.mark.parametrize(
    ("name", "figures"),
    [("threadfin_bream", ["7.3193", "2.2787", "0.8544"]), ("hardy", ["106102", "161138"])],
)
def test_the_papers_per_recruit(name, figures, tmp_path, capsys):
    runpy.run_path(str(STUDIES / f"{name}.py"))["main"](tmp_path)
    printed = capsys.readouterr().out
    assert all(figure in printed for figure in figures)
    assert (tmp_path / f"{name}.html").exists()


@pytest.mark.filterwarnings("ignore:.*did not converge")  # the run is short
def test_lengths(tmp_path, capsys):
    runpy.run_path(str(STUDIES / "lengths.py"))["main"](tmp_path, draws=50)
    printed = capsys.readouterr().out
    assert all(x in printed for x in ("Classical", "in place of 50", "spawning potential ratio"))
    assert (tmp_path / "lengths.html").exists()


def test_simulated_stock():
    study = runpy.run_path(str(STUDIES / "simulated_stock.py"))
    scores = study["coverage"](3).T
    assert (scores["converged"] == 1).all()
    assert (scores["90% interval holds the truth"] >= 2 / 3).all()
    # M is known only from its prior, so F_0.1 is tested at the true M, where the data decide.
    M = study["M_GUESS"]
    parts = study["models"](study["samples"](np.random.default_rng(1), M))
    del parts["F"]
    fits = {name: model.fit(seed=1, progress=False) for name, model in parts.items()}
    found = bf.YieldPerRecruit(**fits, M=M).summary("F_0.1")["median"].item()
    assert found == pytest.approx(study["true_F_01"](M), rel=0.05)


def test_kanjirapuzha(tmp_path, capsys):
    study = runpy.run_path(str(STUDIES / "kanjirapuzha.py"))
    study["main"](tmp_path, ["catla"])
    printed = capsys.readouterr().out
    assert "(21.3 - 0.0059 (B - 50))^3, K = 0.73" in printed
    assert "Advice: Stock" in printed
    mrigal = study["model"]("mrigal", 0).baseline()["estimate"][:3]
    assert mrigal.tolist() == pytest.approx([22.4**3, 0.33, 0.0095])


def test_halibut_advice(tmp_path, capsys):
    runpy.run_path(str(STUDIES / "halibut_advice.py"))["main"](tmp_path, refits=False)
    assert "Patterson's F_0.1" in capsys.readouterr().out
    assert "Kobe matrix" in (tmp_path / "halibut_advice.html").read_text()


@pytest.mark.filterwarnings("ignore:Only .* of the draws have effort")
def test_unregulated(tmp_path, capsys):
    runpy.run_path(str(STUDIES / "unregulated.py"))["main"](tmp_path)
    printed = capsys.readouterr().out
    assert all(x in printed for x in ("0.222; peak catch 1.54", "1.03 MSY", "868 boat-months"))


def test_constant_catch(tmp_path, capsys):
    runpy.run_path(str(STUDIES / "constant_catch.py"))["main"](tmp_path, 10)
    assert capsys.readouterr().out.count("Kiefer-Wolfowitz") == 2
    assert (tmp_path / "constant_catch_trade_offs.png").exists()


def test_tags_and_production():
    span = runpy.run_path(str(STUDIES / "tags_and_production.py"))["main"](1)["span"]["B"]
    assert span["With tags"] < span["Without tags"] / 2


@may_be_swayed
def test_own_models(tmp_path, capsys):
    runpy.run_path(str(STUDIES / "own_models.py"))["main"](tmp_path, 3)
    assert "Of 3 simulated data sets, 3 converged" in capsys.readouterr().out
    assert "effect" in (tmp_path / "warm_recruits.html").read_text()


@pytest.mark.filterwarnings("ignore::bayesfish.AssessmentWarning")  # the run is short
def test_advice_sheet(tmp_path, capsys):
    short = {"draws": 100, "chains": 1, "full": False, "allow_unconverged": True}
    table = runpy.run_path(str(STUDIES / "advice_sheet.py"))["main"](tmp_path, **short)
    assert table["truth"].astype(float).between(table["lower"], table["upper"]).all()
    assert "SSB = B_lim" in capsys.readouterr().out
    written = {x.stem for x in (tmp_path / "advice_sheet").iterdir()}
    assert written > {"stock_summary", "residuals", "intermediate_year", "catch_scenarios"}


@pytest.mark.filterwarnings("ignore::bayesfish.AssessmentWarning")  # the runs are short
def test_three_ways(tmp_path):
    table = runpy.run_path(str(STUDIES / "three_ways.py"))["main"](tmp_path, draws=100, chains=1)
    ages, truth = table["Ages"], table["Truth"]
    holds = (ages["lower"] < truth) & (truth < ages["upper"])
    assert holds.drop("B/B_MSY").all()
    # Our B_MSY is at least the trigger and the true one is not, so it may err only towards caution.
    assert ages["lower"]["B/B_MSY"] < truth["B/B_MSY"]
    assert (tmp_path / "three_ways.html").exists()


def test_choosing_a_rule(tmp_path):
    assert runpy.run_path(str(STUDIES / "choosing_a_rule.py"))["main"](tmp_path) == "Default advice"
