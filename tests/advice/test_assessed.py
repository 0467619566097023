"""Advice from catch at age, against plain loops over ages and years."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import optimize

import bayesfish as bf
from bayesfish.advice.harvest.assessment import with_assessment
from bayesfish.cli import app
from bayesfish.errors import recording, silently
from tests.aged_simulator import lightly_fished
from tests.data.test_at_age_input import files, folder
from tests.recovery import failed, flat

AGES = 300


@pytest.fixture(scope="module")
def plain_fit():
    """The example without errors in M or revisions, so that a loop can follow each draw."""
    return bf.example("catch-at-age", empirical=False).fit(seed=1, progress=False)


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


def test_the_reference_points_of_a_draw(plain_fit):
    stock, advice = Textbook(plain_fit), bf.advise(plain_fit)

    def slope(F):
        return stock.per_recruit(F + 1e-6)[0] - stock.per_recruit(F)[0]

    unfished = stock.per_recruit(0)[1]
    wanted = {
        "F_0.1": optimize.brentq(lambda F: slope(F) - slope(0) / 10, 0, 3),
        "F_40%": optimize.brentq(lambda F: stock.per_recruit(F)[1] / unfished - 0.4, 0, 3),
        "spawning_share_at_F": stock.per_recruit(flat(plain_fit, "F_bar")[0, -1])[1] / unfished,
    }
    for name, value in wanted.items():
        assert advice._stock.population.point(name)[0] == pytest.approx(value, rel=1e-4), name
    lines = np.median(flat(plain_fit, "recruits")[:, 1:] / flat(plain_fit, "SSB")[:, :-1])
    x = advice.reference_points()["median"]
    assert stock.per_recruit(x["F_med"])[1] * lines == pytest.approx(1, rel=0.15)
    assert x["F_low"] < x["F_med"] < x["F_high"]
    assert x["F_target"] == pytest.approx(min(x["F_MSY"], 0.6 * x["F_p05"], x["F_40%"]))
    assert x["F_MSY_lower"] < x["F_MSY"] <= x["F_MSY_upper"] < x["F_lim"]
    assert x["B_lim"] < x["B_pa"] == x["B_trigger"] < 1.02 * x["B_MSY"]


def test_long_projections_give_the_stated_MSY_and_risks(aged_fit):
    def late(point):
        future = bf.project(aged_fit, bf.rules.ConstantF(point), 200, seed=7)
        return future.draws("catch")[..., 100:].mean(), future.probabilities()["below_limit"][
            100:
        ].mean()

    MSY = bf.advise(aged_fit).reference_points()["mean"]["MSY"]
    assert late("F_MSY")[0] == pytest.approx(MSY, rel=0.02)
    assert 0.04 < late("F_p05")[1] < 0.06
    assert late("F_lim")[1] == pytest.approx(0.5, abs=0.05)


def test_yield_is_the_landings_where_some_fish_are_discarded(aged_fit):
    data = aged_fit.model.data
    data = data.assign(landed=np.where(data["age"] <= 3, 0.2, 1.0))
    model = bf.CatchAtAge(data, F_ages=(3, 5))
    fit = bf.Fit(model, aged_fit._tree, aged_fit.settings)
    some, every = (bf.advise(x).reference_points() for x in (fit, aged_fit))
    assert some["median"]["F_max"] < 0.8 * every["median"]["F_max"]
    future = bf.project(fit, bf.rules.ConstantF("F_MSY"), 120, seed=7)
    landed, caught = (future.draws(x)[..., 60:].mean() for x in ("landings", "catch"))
    assert 0.95 * caught > landed == pytest.approx(some["mean"]["MSY"], rel=0.02)


def test_the_forecast_starts_from_the_estimated_numbers_and_has_an_intermediate_year(plain_fit):
    future = bf.project(plain_fit, bf.rules.ConstantF(0.2), 1, process_error=False)
    assert future.draws("F")["year"].values.tolist() == [2025, 2026]
    F_last, x = flat(plain_fit, "F_bar")[:, -1], Textbook(plain_fit).x
    draws = [np.flatnonzero(F_last == F)[0] for F in future.draws("F").values[0, :, 0]]
    assert (future.draws("F")[0, :, 1] == 0.2).all()
    N, F = (flat(plain_fit, name)[draws, -1] for name in "NF")
    left = N * np.exp(-F - x["M"].to_numpy())
    left[:, -2] += left[:, -1]
    SSB = left[:, :-1] @ (x["stock_weight"] * x["maturity"])[1:]
    assert np.median(future.draws("B")[0, :, 0] / SSB) == pytest.approx(1, abs=0.02)
    assert bf.advise(plain_fit, interim=[]).year == 2025
    noisy = bf.project(plain_fit, bf.rules.ConstantF(0.2), 1)
    assert np.log(noisy.draws("B") / future.draws("B"))[0, :, 1].std() > 0.01


def test_the_rule_cuts_F_below_the_trigger_and_keeps_the_limit(aged_fit):
    def advised(B_lim, B_trigger):
        return bf.advise(aged_fit, bf.rules.MSYApproach(0.3), B_lim=B_lim, B_trigger=B_trigger)

    SSB = np.median(bf.project(aged_fit, bf.rules.ConstantF(0), 1).draws("B")[0, :, 1])
    full = advised(SSB / 3, SSB / 2).options().loc["Advice"]
    assert full["F_bar"] == pytest.approx(0.3, rel=0.02)
    assert advised(SSB / 3, 2 * SSB).options()["F_bar"]["Advice"] == pytest.approx(0.15, rel=0.02)
    held = advised(1.1 * full["SSB"], 1.1 * full["SSB"]).options().loc["Advice"]
    assert held["SSB"] == pytest.approx(1.1 * full["SSB"], rel=0.002)
    assert held["P_below_limit"] == pytest.approx(0.5, abs=0.002)


def test_a_stock_that_stays_under_an_estimated_limit_gets_no_catch(plain_fit):
    tree = plain_fit._tree.copy(deep=True)
    tree["posterior"]["N"].values[..., -1, :] /= 10
    advice = bf.advise(bf.Fit(plain_fit.model, tree, plain_fit.settings), F_MSY=0.3)
    assert advice.catch == 0
    assert "Even without fishing, SSB is more likely than not" in repr(advice)
    assert any(x.objects and "above the limit" in x.check for x in advice.verdicts)
    assert bf.advise(advice._stock.source, bf.rules.ICES()).catch == 0
    page = advice.page().decode()
    assert '<section class="box stop" id="status">' in page
    assert "The fit: all" in page
    assert "box good" not in page


def test_variable_recruitment_alone_does_not_close_the_fishery_of_a_large_stock(plain_fit):
    tree = plain_fit._tree.copy(deep=True)
    tree["posterior"]["recruits"].values[..., :8] /= 12
    advice = bf.advise(bf.Fit(plain_fit.model, tree, plain_fit.settings), B_lim=600, B_trigger=700)
    x = advice.reference_points()["median"]
    assert x["F_p05"] < x["F_target"] == pytest.approx(x[["F_MSY", "F_40%"]].min() / 4)
    assert advice.options()["F_bar"]["Advice"] == pytest.approx(x["F_target"], rel=0.02)


def test_agreed_points_are_used_everywhere(plain_fit):
    agreed = {"F_MSY": 0.45, "B_lim": 300, "B_trigger": 500}
    advice = bf.advise(plain_fit, **agreed, previous_advice=1000)
    points, row = advice.reference_points(), advice.options().loc["Advice"]
    assert points.loc[list(agreed), "lower"].to_dict() == agreed
    assert [row["F_bar"], row["F_over_F_MSY"]] == pytest.approx([0.45, 1], rel=0.01)
    assert row["P_overfishing"] == pytest.approx(0.5, abs=0.01)
    assert advice.status == "The stock is probably above its trigger, with no overfishing."
    future = bf.project(plain_fit, bf.rules.ConstantCatch(600), 5, **agreed)
    under = (future.draws("B") < 500).mean(("chain", "draw")).to_series()
    assert future.probabilities()["overfished"].tolist() == under.tolist()
    assert advice.kobe_matrix([600], 5).loc["B >= B_trigger"].to_numpy()[0] == pytest.approx(
        1 - under.to_numpy()[1:]
    )
    for kind, lines in {
        "status": {300, 500},
        "projection": {300, 500, 0.45},
        "recruitment": {300},
    }.items():
        drawn = [
            x for axes in advice.plot(kind).axes for x in axes.lines if len(x.get_xdata()) == 2
        ]
        assert {y for x in drawn for y in (*x.get_xdata(), *x.get_ydata())} - {0, 1} == lines
    by_rule = bf.advise(plain_fit, bf.rules.MSYApproach(0.45, trigger=500, limit=300))
    pd.testing.assert_frame_equal(by_rule.reference_points(), points)
    assert by_rule.sentence.startswith("Under the ICES rule at F = 0.45, the catch")


def test_an_agreed_F_that_would_collapse_the_stock_keeps_the_cap_and_fails_a_check(aged_fit):
    advice = bf.advise(aged_fit, F_MSY=1.5, B_lim=100, B_trigger=200)
    assert advice.options()["change"]["Advice"] == pytest.approx(0.2)
    assert np.isfinite(advice.options()).all(axis=None)
    assert "The agreed F_MSY is below F_lim" in failed(advice)


def test_recruit_years_choose_the_recruits_of_the_forecast(aged_fit):
    seen = aged_fit.summary("recruits")["median"]
    for first, last in ((2010, 2015), (2018, 2024)):
        curve = bf.advise(aged_fit, recruit_years=(first, last))._stock.population.recruitment
        SSB = np.median(flat(aged_fit, "SSB")[:, first - 2010 : last - 2009], axis=0)
        expected = np.log(curve.median(SSB[:, None])).mean()
        assert expected == pytest.approx(np.log(seen.loc[first:last]).mean(), abs=0.05)
    usual = bf.advise(aged_fit)._stock.population.recruitment
    assert np.quantile(curve.sigma, 0.95) < 1.1 * np.quantile(usual.sigma, 0.95)
    with pytest.raises(bf.InputError, match="Widen recruit_years"):
        bf.advise(aged_fit, recruit_years="2022-2030")


def test_a_run_of_poor_year_classes_fails_a_check(aged_fit):
    tree, name = (
        aged_fit._tree.copy(deep=True),
        "The stock-recruit curve agrees with recent recruitment",
    )
    tree["posterior"]["recruits"].values[..., -10:] /= 5
    poor = bf.Fit(aged_fit.model, tree, aged_fit.settings)
    assert name in failed(bf.advise(poor, recruit_years=(2010, 2014)))
    assert name not in failed(bf.advise(aged_fit))


def test_a_stock_that_may_not_replace_itself_is_projected_without_its_depletion(plain_fit):
    tree = plain_fit._tree.copy(deep=True)
    tree["posterior"]["recruits"].values[::2] /= 50
    future = bf.project(bf.Fit(plain_fit.model, tree, plain_fit.settings), bf.rules.ConstantF(0))
    assert {"B", "depletion"} & set(future.summary().index) == {"B"}


def test_the_recruits_lag_is_reported_and_can_be_set(aged_fit, tmp_path):
    assert "come of the spawning in 2023" in repr(aged_fit)
    model = bf.CatchAtAge(aged_fit.model.data, F_ages=(3, 5), recruit_lag=2)
    bf.Fit(model, aged_fit._tree, aged_fit.settings).save(tmp_path / "fit.nc")
    fit = bf.load(tmp_path / "fit.nc")
    assert "come of the spawning in 2022" in repr(fit)
    pairs = bf.advise(fit)._stock.relation.pairs
    assert pairs["SSB"][2020] == pytest.approx(fit.summary("SSB")["median"][2018], rel=0.02)
    with pytest.raises(bf.InputError, match="from 1 to 3"):
        bf.CatchAtAge(aged_fit.model.data, F_ages=(3, 5), recruit_lag=0)


@pytest.mark.long
def test_a_lightly_fished_stock_is_not_called_depleted():
    table, truth = lightly_fished(1)
    with recording(silently):
        fit = bf.CatchAtAge(table, F_ages=truth["F_ages"]).fit(seed=1, chains=2, draws=199)
        advice = bf.advise(fit, allow_unconverged=True)
    assert advice.options()["P_overfished"]["Advice"] < 0.2
    assert "probably below" not in advice.status
    assert advice.options()["change"]["Advice"] == pytest.approx(0.2)


def test_bad_limits(aged_fit, halibut):
    for limits, message in (({"B_lim": 1e6}, "units"), ({"B_lim": 9, "B_trigger": 8}, "Swap")):
        with pytest.raises(bf.InputError, match=message):
            bf.advise(aged_fit, **limits)
    with pytest.raises(bf.InputError, match="catch at age"):
        bf.advise(halibut, B_lim=5)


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
    assert points["B_trigger"] >= 1.4 * points["B_lim"] == 700
    peels = pd.read_csv(out / "retrospective.csv", index_col="last year")
    assert peels.index.tolist() == [2023, 2022, 2021, 2020, 2019]
    assert 0 < peels["SSB"].abs().mean() < 0.4
    assert len(pd.read_csv(out / "by_year_age.csv")) == 2 * 96
    again = ("report", out / "fit.nc", "--b-lim", 600, "--f-msy", 0.1, "-o", out / "again.html")
    assert run(*again).exit_code == 3
    advice = pd.read_csv(out / "advice.csv").iloc[0]
    assert advice["catch"] < found["advice"]["catch"]
    assert all(advice["sentence"] in (out / x).read_text() for x in ("again.html", "report.html"))
    shutil.copy(out / "fit.nc", tmp_path / "other.nc")
    assert "another assessment" in run("report", tmp_path / "other.nc", "-o", out).output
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
