"""Advice from catch at age, against plain loops over ages and years."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from typer.testing import CliRunner

import bayesfish as bf
from bayesfish.advice.harvest import assessed, stock_recruit
from bayesfish.advice.harvest.assessment import with_assessment
from bayesfish.cli import app
from tests.data.test_at_age_input import files, folder
from tests.recovery import flat

AGES = 300


class Textbook:
    """The first draw's stock, with the biology and selectivity of the last three years."""

    def __init__(self, fit):
        self.x = fit.model.data.query("year > 2021").groupby("age").mean()
        F = flat(fit, "F")[0, -3:].mean(axis=0)
        self.selection = F / F[2:5].mean()

    def per_recruit(self, F):
        at = np.arange(AGES).clip(max=5)
        x, rate = self.x.iloc[at], F * self.selection[at]
        Z = rate + x["M"].to_numpy()
        alive = np.exp(Z - Z.cumsum())
        caught = alive * rate / Z * (1 - np.exp(-Z)) @ x["catch_weight"]
        return caught, alive @ (x["stock_weight"] * x["maturity"])


def test_the_reference_points_of_a_draw(aged_fit):
    stock, ours = Textbook(aged_fit), bf.advise(aged_fit)._basis.stock

    def slope(F):
        return stock.per_recruit(F + 1e-6)[0] - stock.per_recruit(F)[0]

    def loss(F):
        caught, spawners = stock.per_recruit(F)
        a, b = (ours.point(f"recruit_{x}")[0] for x in "ab")
        return -caught * (a * spawners - 1) / (b * spawners)

    unfished = stock.per_recruit(0)[1]
    best = optimize.minimize_scalar(loss, bounds=(0, 2), options={"xatol": 1e-8})
    wanted = {
        "F_0.1": optimize.brentq(lambda F: slope(F) - slope(0) / 10, 0, 3),
        "F_40%": optimize.brentq(lambda F: stock.per_recruit(F)[1] / unfished - 0.4, 0, 3),
        "F_MSY": best.x,
        "MSY": -best.fun,
        "spawning_share_at_F": stock.per_recruit(flat(aged_fit, "F_bar")[0, -1])[1] / unfished,
    }
    for name, value in wanted.items():
        assert ours.point(name)[0] == pytest.approx(value, rel=1e-4), name
    lines = np.median(flat(aged_fit, "recruits")[:, 1:] / flat(aged_fit, "SSB")[:, :-1])
    table = bf.advise(aged_fit).reference_points()["median"]
    assert stock.per_recruit(table["F_med"])[1] * lines == pytest.approx(1, rel=0.15)
    assert table["F_low"] < table["F_med"] < table["F_high"]


def test_the_forecast_starts_from_the_estimated_numbers_and_has_an_intermediate_year(aged_fit):
    future = bf.project(aged_fit, bf.rules.ConstantF(0.2), 1, process_error=False)
    assert future.draws("F")["year"].values.tolist() == [2025, 2026]
    F_last, x = flat(aged_fit, "F_bar")[:, -1], Textbook(aged_fit).x
    draws = [np.flatnonzero(F_last == F)[0] for F in future.draws("F").values[0, :, 0]]
    assert (future.draws("F")[0, :, 1] == 0.2).all()
    N, F = (flat(aged_fit, name)[draws, -1] for name in "NF")
    left = N * np.exp(-F - x["M"].to_numpy())
    left[:, -2] += left[:, -1]
    SSB = left[:, :-1] @ (x["stock_weight"] * x["maturity"])[1:]
    assert np.median(future.draws("B")[0, :, 0] / SSB) == pytest.approx(1, abs=0.02)
    assert bf.advise(aged_fit, interim=[]).year == 2025
    noisy = bf.project(aged_fit, bf.rules.ConstantF(0.2), 1)
    assert np.log(noisy.draws("B") / future.draws("B"))[0, :, 1].std() > 0.01


def test_the_rule_cuts_F_below_the_trigger_and_keeps_a_given_limit(aged_fit):
    def advised(**limits):
        rule = bf.rules.MSYApproach(0.3, limit="B_lim" if "B_lim" in limits else None)
        return bf.advise(aged_fit, rule, **limits).options().loc["Advice"]

    SSB = np.median(bf.project(aged_fit, bf.rules.ConstantF(0), 1).draws("B")[0, :, 1])
    full = advised(B_trigger=SSB / 2)
    assert full["F_bar"] == pytest.approx(0.3, rel=0.02)
    assert advised(B_trigger=2 * SSB)["F_bar"] == pytest.approx(0.15, rel=0.02)
    held = advised(B_lim=1.05 * full["SSB"], B_trigger=1.05 * full["SSB"])
    assert held["SSB"] == pytest.approx(1.05 * full["SSB"], rel=0.03)
    assert held["P_below_limit"] == pytest.approx(0.5, abs=0.06)
    assert bf.advise(aged_fit, B_lim=5 * SSB).catch == 0


def test_recruit_years_choose_the_recruits_of_the_forecast(aged_fit):
    seen = aged_fit.summary("recruits")["median"]
    for first, last in ((2010, 2015), (2018, 2024)):
        stock = bf.advise(aged_fit, recruit_years=(first, last))._basis.stock
        SSB = flat(aged_fit, "SSB")[:, first - 2010 : last - 2009]
        expected = np.median(stock.life.recruits(np.full(len(stock.numbers), np.median(SSB))))
        assert expected == pytest.approx(np.exp(np.log(seen.loc[first:last]).mean()), rel=0.12)
    with pytest.raises(bf.InputError, match="Widen recruit_years"):
        bf.advise(aged_fit, recruit_years="2022-2030")


def test_a_run_of_poor_year_classes_fails_a_check(aged_fit):
    life = bf.advise(aged_fit)._basis.stock.life
    x = {name: flat(aged_fit, name)[: len(life.points["F"])] for name in ("SSB", "recruits")}
    assert assessed._check_recruits(life, x).passed
    assert not assessed._check_recruits(life, x | {"recruits": x["recruits"] / 3}).passed


def test_bad_limits(aged_fit, halibut):
    for limits, message in (({"B_lim": 1e6}, "units"), ({"B_lim": 9, "B_trigger": 8}, "Swap")):
        with pytest.raises(bf.InputError, match=message):
            bf.advise(aged_fit, **limits)
    with pytest.raises(bf.InputError, match="catch at age"):
        bf.advise(halibut, B_lim=5)


def test_the_stock_recruit_curves_are_calibrated():
    rng, count, years = np.random.default_rng(1), 400, 40
    SSB = np.geomspace(20, 1000, years) * rng.lognormal(0, 0.2, (count, years))
    errors = rng.normal(0, 0.4, (count, years))
    for t in range(1, years):
        errors[:, t] = 0.4 * errors[:, t - 1] + np.sqrt(1 - 0.4**2) * errors[:, t]
    recruits = 6 * SSB / (1 + SSB / 150) * np.exp(errors)
    found = stock_recruit.beverton_holt(SSB, recruits, np.full(count, 2.0), rng)
    for name, truth in {"a": 6, "b": 1 / 150, "sigma": 0.4, "rho": 0.4}.items():
        assert np.median(found[name]) == pytest.approx(truth, rel=0.15), name
    breaks = stock_recruit.break_point(SSB, np.minimum(SSB, 150) * np.exp(errors), rng)
    assert np.median(breaks) == pytest.approx(150, rel=0.1)
    assert (stock_recruit.break_point(SSB, np.exp(errors / 4), rng) < 30).mean() > 0.9


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


SHORT = ("--seed", 1, "--draws", 50, "--chains", 1, "--set", "F_ages=3-5", "--quiet")


def test_assess_takes_a_folder_to_advice_with_its_refits(tmp_path):
    stock, out = folder(tmp_path / "cod", files()), tmp_path / "out"
    result = run(
        "assess", stock, *SHORT, "--b-lim", 500, "--allow-unconverged", "-o", out, "--json"
    )
    found = json.loads(result.stdout)
    assert (result.exit_code, found["model"]) == (3, "catch-at-age")
    points = pd.read_csv(out / "reference_points.csv", index_col="point")["median"]
    assert points[["B_lim", "B_trigger"]].tolist() == [500, 700]
    peels = pd.read_csv(out / "retrospective.csv", index_col="last year")
    assert peels.index.tolist() == [2023, 2022, 2021, 2020, 2019]
    assert 0 < peels["SSB"].abs().mean() < 0.4
    assert len(pd.read_csv(out / "by_year_age.csv")) == 2 * 96
    assert run("report", out / "fit.nc", "--b-lim", 600, "-o", out / "again.html").exit_code == 3
    page = (out / "again.html").read_text()
    assert all(x in page for x in ("Mohn", "Without autumn", "Reference points", "Residuals"))


def test_batch_takes_a_folder_of_folders(tmp_path):
    folder(tmp_path / "stocks" / "cod", files())
    folder(tmp_path / "stocks" / "hake", files() | {"mo.dat": None})
    arguments = ("--workers", 1, "--no-reports", "-o", tmp_path / "out")
    assert run("batch", tmp_path / "stocks", *SHORT, *arguments).exit_code == 2
    table = pd.read_csv(tmp_path / "out" / "summary.csv", index_col="stock")
    assert 500 < table["SSB"]["cod"] < 2000
    assert "lacks the maturity" in table["message"]["hake"]


def test_a_fit_whose_advice_is_refused_is_still_reported(aged_fit, tmp_path):
    with_assessment(aged_fit, {"B_lim": 1e9}).report(tmp_path / "report.html")
    assert "No catch advice is given</h2>" in (tmp_path / "report.html").read_text()
