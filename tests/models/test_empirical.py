"""The production model's prior on exploitation and its structural error; and catches alone."""

from copy import deepcopy

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesfish as bf
from bayesfish import rules
from bayesfish.models.surplus_production import empirical
from tests.benchmarks.real_stocks import cases, constants, scores
from tests.recovery import failed, flat, sampled
from tests.simulators import fished_stock, surplus

TIGHT = {"cv": 0.05}


def log_sd(fit, name):
    draws = flat(fit, name)
    return np.log(draws if draws.ndim == 1 else draws[:, -1]).std()


@pytest.fixture
def catches(stock):
    return stock[["year", "catch"]]


def test_an_index_that_ignores_the_catches_does_not_make_the_stock_huge():
    """Recruitment drives this index up while the catch doubles."""
    noise = np.random.default_rng(1).lognormal(0, 0.1, 30)
    table = pd.DataFrame({"year": range(1990, 2020), "catch": np.linspace(100, 200, 30)})
    fit = sampled(bf.SurplusProduction(table.assign(index=noise)))
    textbook = fit.group("textbook")
    assert textbook["F_over_F_MSY"].median() < 0.5 * fit.summary()["median"]["F_over_F_MSY"]
    assert (textbook["B_over_B_MSY"] < 1).mean() < 0.1 < 0.25 < fit.probabilities()["overfished"]
    assert bf.advise(fit, rules.ICES()).catch < 1.2 * 200
    assert [x.get_text() for x in fit.plot().axes[0].get_legend().texts][1] == "Textbook model"


def test_a_collapsed_stock_is_still_called_collapsed():
    B, catch, rng = [1000.0], [], np.random.default_rng(1)
    for rate in np.linspace(0.1, 0.55, 30):
        catch.append(rate * B[-1])
        B.append((B[-1] + surplus(B[-1], 0.4, 1000, 2) - catch[-1]) * rng.lognormal(0, 0.05))
    index = B[:-1] * rng.lognormal(0, 0.15, 30)
    table = pd.DataFrame({"year": range(1990, 2020), "catch": catch, "index": index})
    fit = sampled(bf.SurplusProduction(table))
    assert B[-2] / 500 < 0.15
    assert fit.summary()["upper"]["B_over_B_MSY"] < 0.7
    assert bf.advise(fit).catch == 0


def test_the_cloud_beside_the_fit_is_the_textbook_models(halibut, textbook):
    for name, draws in halibut.group("textbook").items():
        own = flat(textbook, name)[:, -1]
        levels = np.quantile(np.log(draws), [0.2, 0.5, 0.8])
        assert levels == pytest.approx(np.quantile(np.log(own), [0.2, 0.5, 0.8]), abs=0.05)
    assert "textbook" not in textbook._tree


def test_the_errors_follow_the_published_equations(halibut):
    """The manual's equations, written out again, give the draws."""
    model, lines = halibut.model, empirical.shipped()["with_index"]
    own, catch = model.dynamics(halibut), model.data["catch"]
    typical = (catch.quantile(0.75) + catch[-5:].mean()) / 2
    new = np.log(catch.rolling(5).mean().max() / catch[:5].mean()) / 3
    logs = np.log(own["B_over_B_MSY"])
    status = np.exp(0.7 * logs[..., -1] + 0.3 * logs[..., -10:].mean("year"))
    pairs = {
        "status": (halibut.draws("B_over_B_MSY")[..., -1], status / np.sqrt(1 + status**2)),
        "MSY": (halibut.draws("MSY") / typical, own["MSY"] / typical),
        "F_MSY": (halibut.draws("F_MSY") / 0.15, own["F_MSY"] / 0.15),
    }
    for i, (name, (real, predictor)) in enumerate(pairs.items()):
        line = lines[name]
        mean = line["mean"] + line["slope"] * np.log(predictor) + line.get("new_fishery", 0) * new
        share, angle = halibut.draws("structural_share")[..., i], np.pi * line["skew"]
        score = np.log(share / (1 - share)) * np.sin(angle) / np.pi + np.cos(angle)
        np.testing.assert_allclose((np.log(real) - mean) / line["sd"], score, atol=1e-6)


@pytest.mark.long
def test_firm_priors_win_and_vague_ones_leave_the_error(stock):
    firm = {
        "r": 0.4,
        "K": bf.LogNormal(median=1000, **TIGHT),
        "q": bf.LogNormal(median=0.02, **TIGHT),
    }
    fit, biomass = sampled(bf.SurplusProduction(stock, priors=firm)), fished_stock(1, years=30)[1]
    assert (fit.draws("r") == 0.4).all()
    assert fit.summary()["median"]["MSY"] == pytest.approx(100, rel=0.05)
    assert fit.summary()["median"]["B_over_B_MSY"] == pytest.approx(biomass[-2] / 500, rel=0.1)
    assert max(log_sd(fit, "K"), log_sd(fit, "B_over_B_MSY") / 2) < 0.075
    vague = {"r": bf.LogNormal(median=0.4, cv=1), "K": bf.LogNormal(median=1000, log_sd=2)}
    assert log_sd(sampled(bf.SurplusProduction(stock, priors=vague)), "B_over_B_MSY") > 0.4


def test_firm_outside_information_wins(stock):
    fit = sampled(
        bf.SurplusProduction(
            stock,
            biomass_estimates={2000: bf.LogNormal(median=400, **TIGHT)},
            depletion={1999: bf.LogNormal(median=0.2, **TIGHT)},
        )
    )
    summary = fit.summary()["median"]
    assert summary[["B_next", "B_over_B_MSY"]].tolist() == pytest.approx([400, 0.4], rel=0.04)
    assert max(log_sd(fit, "B_next"), log_sd(fit, "B_over_B_MSY")) < 0.055


@pytest.mark.parametrize("median", [0.4, 4e6])
def test_a_biomass_in_other_units_is_refused(stock, median):
    with pytest.raises(bf.InputError, match="in the units of the catch"):
        bf.SurplusProduction(stock, biomass_estimates={1995: bf.LogNormal(median=median, cv=0.3)})


def test_no_stock_crashes_without_fishing(catches):
    fit = sampled(bf.SurplusProduction(catches))
    future = bf.project(fit, rules.ConstantCatch(0), 20, process_error=False)
    depletion = future.draws("depletion").to_numpy()[0]
    assert (flat(fit, "r") * (depletion[:, 0] - 1) > 1).any()  # the plain step would go below zero
    assert (depletion.min(axis=1) >= np.minimum(depletion[:, 0], 1) - 1e-9).all()


def test_catches_alone_are_labelled_and_come_back_from_a_file(catches, tmp_path):
    fit = sampled(bf.SurplusProduction(catches))
    assert "rest mostly on the prior" in repr(fit)
    assert "Add an index" in failed(fit)["There is an index of abundance"]
    fit.save(tmp_path / "fit.nc")
    bf.load(tmp_path / "fit.nc").report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert page.index("rest mostly on the prior") < page.index("<figure>")
    for call in (fit.retrospective, lambda: fit.draws("q"), lambda: bf.compare(fit, fit)):
        with pytest.raises(bf.InputError, match="index"):
            call()


def test_an_unknown_column_is_not_taken_for_catches_alone(stock, catches):
    with pytest.raises(bf.InputError, match=r"no 'index'.*alone, give .*ignore=IBTS"):
        bf.SurplusProduction(stock.rename(columns={"index": "IBTS"}))
    with pytest.raises(bf.InputError, match="at least 10 years"):
        bf.SurplusProduction(catches[:9])


@pytest.mark.long
def test_rejection_and_nuts_give_one_posterior(catches, monkeypatch):
    model = bf.SurplusProduction(
        catches[:15],
        catch_cv=0.1,
        F_estimates={1980: bf.LogNormal(median=0.1, cv=0.4)},
        biomass_estimates={1984: bf.LogNormal(median=900, cv=0.4)},
    )
    direct = sampled(model)
    monkeypatch.setattr("bayesfish.models.surplus_production.simulation._LEAST_KEPT", 1)
    nuts = sampled(model)
    assert direct.settings["runs"][-1]["tune"] == 0 < nuts.settings["runs"][-1]["tune"]
    for name in ("B_over_B_MSY", "F_over_F_MSY", "MSY", "B", "r", "sigma_process"):
        one, other = (np.log(x.rows()[name]) for x in (direct, nuts))
        levels = [np.quantile(x, [0.1, 0.5, 0.9]) for x in (one, other)]
        assert levels[0] == pytest.approx(levels[1], abs=0.2 * one.std()), name


def test_simulation_draws_from_the_prior_that_is_fitted(catches):
    """Without an index the posterior is the prior."""
    model = bf.SurplusProduction(catches)
    fit, truths = sampled(model), [model.simulate(seed=i).attrs["truth"] for i in range(300)]
    for name in ("B_over_B_MSY", "MSY", "r", "initial_depletion"):
        simulated = [np.ravel(truth[name])[-1] for truth in truths]
        assert stats.ks_2samp(simulated, fit.rows()[name].ravel()).pvalue > 1e-3, name


def test_a_saved_fit_keeps_the_constants_that_it_had(halibut, tmp_path, monkeypatch):
    halibut.save(tmp_path / "fit.nc")
    now, other = empirical.shipped(), {"exploitation": {"mean": 3, "sd": 0.1}}
    later = now | {"with_index": now["with_index"] | other}
    monkeypatch.setattr("bayesfish.models.surplus_production.model.shipped", lambda: later)
    assert bf.example("halibut").program().data["exploitation_mean"] == 3
    kept = bf.load(tmp_path / "fit.nc").model.program().data["exploitation_mean"]
    assert kept == now["with_index"]["exploitation"]["mean"]


def test_firm_priors_bring_back_the_plain_prior_on_exploitation():
    data = bf.example("halibut", priors={"r": 0.5, "K": 200_000}).program().data
    plain = empirical.shipped()["exploitation"]
    assert {x: data[f"exploitation_{x}"] for x in plain} == pytest.approx(plain, abs=1e-6)


def size_check(fit):
    return fit.checks().set_index("check").loc["Data determine the stock's size"]


def test_the_check_on_size_says_how_far_a_refit_follows_the_priors():
    table = pd.DataFrame({"year": range(1990, 2020), "catch": 100.0})
    table["index"] = np.random.default_rng(1).lognormal(0, 0.2, 30)
    fits, shift = [], 0.3
    for side in (-1, 0, 1):
        model, constants = bf.SurplusProduction(table), deepcopy(empirical.shipped())
        constants["with_index"]["exploitation"]["mean"] -= side * shift
        K = bf.LogNormal(median=model.priors["K"].median * np.exp(side * shift), log_sd=0.6)
        vars(model).update(constants=constants, priors=model.priors | {"K": K})
        fits.append(sampled(model))
    low, _, high = (np.log(x.model.dynamics(x)["B"].isel(year=-1)).mean().item() for x in fits)
    assert size_check(fits[1])["value"] == pytest.approx((high - low) / (2 * shift), abs=0.12)


def test_the_check_on_size_fails_for_blue_whiting():
    (stock,) = (x for x in cases.stocks() if x.name == "ram:BWHITNEA")
    assert not size_check(sampled(bf.SurplusProduction(stock.table("observed", 0))))["passed"]


def test_the_shipped_prior_on_exploitation_is_that_of_the_assessed_stocks():
    assert constants.exploitation(cases.stocks()) == empirical.shipped()["exploitation"]


def test_the_crps_is_that_of_a_normal():
    draws = stats.norm(0, 0.5).ppf((np.arange(4000) + 0.5) / 4000)
    exact = 0.5 * (2 * (2 * stats.norm.cdf(2) - 1) + 2 * stats.norm.pdf(2) - np.pi**-0.5)
    assert scores.crps(draws, 1) == pytest.approx(exact, rel=1e-3)
