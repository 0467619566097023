"""The spawning potential ratio from lengths, and what takes it further."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import bayesfish as bf
from bayesfish.cli import app
from bayesfish.core.examples import find_example
from bayesfish.models.length_based_spr.what_if import WhatIf, without_prior
from tests.core.test_interface import assert_predicts_as_pymc, assert_saved_and_reported
from tests.inference.test_compiled_density import assert_equals_pymc, assert_keeps_the_distribution
from tests.length_simulator import Stock, length_samples, true_SPR
from tests.recovery import assert_recovered, failed, flat, sampled
from tests.reference import reference_case
from tests.simulators import fished_stock

TABLE = pd.read_csv(find_example("length-based-spr").path)
QUICK = {"seed": 1, "chains": 1, "draws": 150, "progress": False}
unconverged = pytest.mark.filterwarnings("ignore::bayesfish.AssessmentWarning")
# One structure for most of the tests, so that it is compiled once.
LIFE = {
    "L_inf": bf.LogNormal(median=60, cv=0.05),
    "K": bf.LogNormal(median=0.5, cv=0.1),
    "M_over_K": bf.LogNormal(median=1.5, cv=0.15),
    "L50_mature": 36,
}


def test_a_fit_recovers_the_truth_and_serves_the_chain(tmp_path):
    model = bf.LengthBasedSPR(TABLE, **LIFE)
    assert_equals_pymc(model)
    assert assert_keeps_the_distribution(model) > 0.1
    fit = sampled(model)
    assert_recovered(fit, 0.4, SPR=true_SPR(Stock()), F_over_M=1, SL50=20, SL95=26, Z=1.5)
    assert set(failed(fit)) <= {"SPR holds if L_inf is 10% off"}
    SPR = flat(fit, "SPR")[:, -1]
    assert fit.probabilities().to_dict() == {
        f"SPR below {x}%": np.mean(x / 100 > SPR) for x in (20, 40)
    }
    assert "dome-shaped" in str(fit)
    assert_saved_and_reported(fit, tmp_path)
    assert_predicts_as_pymc(fit)

    # The per-recruit equations are others, and must give the same F for an SPR of 35%.
    same = {"L_inf": 60, "K": 0.5, "t0": 0, "length_maturity": 36, "maturity_range": 4}
    result = bf.YieldPerRecruit(**same, selectivity=fit, F=fit)
    ratio = np.nanmedian(flat(result, "F") / flat(result, "F_35%"))
    table = fished_stock(1, years=30)[0].assign(year=lambda x: x["year"] + 21)
    production = bf.SurplusProduction(table, F_estimates=fit)
    known = production.options["F_over_F_MSY"]
    assert (list(known), production.options["F_estimates"]) == (["2017", "2018", "2019"], {})
    assert known["2019"]["median"] == pytest.approx(ratio, rel=0.2)
    own = np.log(flat(fit, "F_over_M")).mean(axis=1).std()
    assert production.design.outside["log_sd"].mean() / np.sqrt(3) > own
    assert list(bf.SurplusProduction(table, F_estimates={2020: fit}).options["F_over_F_MSY"]) == [
        "2019"
    ]
    with pytest.raises(bf.InputError, match="say nothing of the years"):
        bf.SurplusProduction(table.assign(year=table["year"] - 21), F_estimates=fit)


@unconverged
def test_the_rfb_rule_takes_its_lengths_from_a_fit(halibut):
    table = TABLE.assign(year=TABLE["year"] - 73)
    fit = bf.LengthBasedSPR(table, **LIFE | {"K": bf.LogNormal(median=0.25, cv=0.1)}).fit(**QUICK)
    found = fit.model.catch_lengths(fit)
    last = table.query("year == 1947").set_index("length (cm)")["count"].loc[found["L_c"] :]
    assert found["L_mean"][1947] == pytest.approx(np.average(last.index, weights=last))
    assert 16 <= found["L_c"] <= 22
    ours, plain = (bf.advise(halibut, lengths=x).options() for x in (fit, found))
    assert ours["catch"]["rfb rule"] == plain["catch"]["rfb rule"] > 0


def test_an_outside_F_over_F_MSY_moves_the_production_model_there():
    given = {1999: bf.LogNormal(median=2.5, cv=0.05)}
    table = fished_stock(1, years=30)[0]
    for data in (table, table[["year", "catch"]]):
        fit = sampled(bf.SurplusProduction(data, F_over_F_MSY=given))
        assert fit.summary()["median"]["F_over_F_MSY"] == pytest.approx(2.5, rel=0.2)


@pytest.mark.parametrize("name", ["example_six_years", "black_musselcracker"])
@pytest.mark.long
def test_with_fixed_inputs_the_posterior_holds_each_years_reference_estimate(name):
    path, fits = reference_case("spawning_potential", name)
    s, wanted = (fits["growth_groups_midpoint"][x] for x in ("settings", "results"))
    given = {"L50_mature": s["maturity_L50"], "L95_mature": s["maturity_L95"]}
    model = bf.LengthBasedSPR(
        path, L_inf=s["Linf"], M_over_K=1.5, priors={"length_cv": 0.1}, **given
    )
    fit = sampled(model)
    for quantity in ("SPR", "F_over_M", "SL50"):
        summary = fit.summary(quantity)
        assert ((summary["lower"] < wanted[quantity]) & (summary["upper"] > wanted[quantity])).all()
    assert "SPR holds if L_inf is 10% off" in failed(fit) or name == "black_musselcracker"


def test_fish_longer_than_L_inf_allows_are_a_warning():
    model = bf.LengthBasedSPR(TABLE, **LIFE | {"L_inf": bf.LogNormal(median=42, cv=0.02)})
    with pytest.warns(bf.AssessmentWarning) as caught:
        model.fit(**QUICK)
    assert any("probably too low, and then SPR is too high" in str(x.message) for x in caught)


@unconverged
def test_two_humps_fail_the_check_on_shape():
    humps = TABLE["count"].where(~TABLE["length (cm)"].between(25, 33), 0)
    fit = bf.LengthBasedSPR(TABLE.assign(count=humps), **LIFE).fit(**QUICK)
    assert "The lengths follow the model's shape" in failed(fit)


@unconverged
def test_what_a_dome_would_do_is_what_it_does_to_single_fish():
    """Fit flat-topped selection to a domed gear's fish; allowing for the dome undoes the bias."""
    stock = Stock(
        dome=34 / np.sqrt(2 * np.log(2)),
        recruitment_sd=0,
        schooling=0,
        season=1,
        L_inf_cv=0.1,
        K_cv=0.01,
    )
    fish = length_samples(stock, 1, fish=2000)
    exact = {
        x: bf.LogNormal(median=y, cv=0.001)
        for x, y in (("L_inf", 60), ("K", 0.5), ("M_over_K", 1.5))
    }
    fish = pd.concat([fish.assign(date=x) for x in (2019, 2020)])
    steady = {"slope_error": bf.Normal(mean=0, sd=0.001)}
    fit = bf.LengthBasedSPR(fish, **exact, L50_mature=36, priors=steady).fit(**QUICK)
    flat_topped, domed = (fit.model._what_if(fit).SPR(kept=x) for x in (1, 0.5))
    assert flat_topped < 0.9 * true_SPR(stock)
    assert domed == pytest.approx(true_SPR(stock), rel=0.15)


def test_the_prior_is_taken_out_of_what_goes_to_another_model():
    """A prior N(0, 1) and data N(2, 0.5) give the posterior N(1.6, 0.2 ** 0.5), in logs."""
    posterior = np.random.default_rng(1).lognormal(1.6, 0.2**0.5, (20_000, 1))
    logs = np.log(without_prior(posterior, bf.LogNormal(median=1, log_sd=1)))
    assert (logs.mean(), logs.std()) == pytest.approx((2, 0.5), abs=0.02)


def test_a_higher_L_inf_lowers_SPR():
    values = {
        "L_inf": 100,
        "length_cv": 0.1,
        "M_over_K": 1.5,
        "F_over_M": 1,
        "SL50": 50,
        "SL95": 65,
    }
    what_if = WhatIf(np.arange(0, 151, 5.0), values | {"L50_mature": 66, "L95_mature": 70})
    assert what_if.SPR(1.1) < what_if.SPR() == pytest.approx(0.23209, abs=1e-4)
    assert what_if.SPR(0.9) > 0.35


@pytest.mark.parametrize(
    ("given", "problem"),
    [
        ({"L_inf": None}, "L_inf is missing"),
        ({"L50_mature": None}, "L50_mature is missing"),
        ({"L_inf": 600, "L50_mature": 360}, "Put both in one unit"),
        ({"L_inf": 6, "L50_mature": 3.6}, "Put both in one unit"),
        ({"L50_mature": 0.6}, "a length and not a share"),
        ({"L95_mature": 30}, "L95_mature must be above"),
        ({"M": 0.7}, "but not both"),
        ({"growth": 0.5, "L_inf": None}, "needs a fit of"),
    ],
)
def test_a_life_history_that_cannot_be_is_refused(given, problem):
    with pytest.raises(bf.InputError, match=problem):
        bf.LengthBasedSPR(TABLE, **LIFE | given)


def test_the_baselines_give_F_over_M_for_each_year():
    stock = Stock(recruitment_sd=0, schooling=0, L_inf_cv=0.02, K_cv=0.02, season=1)
    table = bf.LengthBasedSPR(length_samples(stock, 1, fish=3000), **LIFE).baseline()
    assert table["method"].nunique() == 3
    wanted = table["quantity"].map({"F_over_M": 1, "Z": 1.5})
    assert table["estimate"].tolist() == pytest.approx(wanted.tolist(), abs=0.12)


def run(*arguments):
    return CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False)


def test_assess_asks_by_name_for_what_lengths_by_year_lack(tmp_path):
    result = run("assess", find_example("length-based-spr").path, "--out", tmp_path)
    assert result.exit_code == 2
    assert all(x in result.output for x in ("L_inf", "L50_mature=", "give K too"))
    dated = ("assess", find_example("length-frequency").path, "--out", tmp_path)
    for flags, problem in {
        ("--maturity", "360"): "L50_mature is 360",
        ("--max-age", "8", "--natural-mortality", "0.5"): "Keep one",
        ("--resilience", "low"): "resilience",
        ("--rule", "F_0.1"): "catch advice",
    }.items():
        result = run(*dated, *flags)
        assert (result.exit_code, problem in result.output) == (2, True)
    assert not list(tmp_path.iterdir())


@pytest.mark.long
def test_assess_takes_lengths_by_year_with_known_growth(tmp_path):
    known = ("L_inf=55..65", "K=0.4..0.6", "M_over_K=1.2..1.9")
    flags = [*(f"--set={x}" for x in known), "--maturity=36", "--seed=1", "--json", "-q"]
    result = run("assess", find_example("length-based-spr").path, "--out", tmp_path, *flags)
    found = json.loads(result.stdout)
    assert result.exit_code == 0
    assert found["summary"]["SPR"]["lower"] < true_SPR(Stock()) < found["summary"]["SPR"]["upper"]
    assert found["advice"][0].startswith("Reduce fishing effort")
    assert isinstance(bf.load(tmp_path / "spr_fit.nc").model, bf.LengthBasedSPR)


def test_assess_runs_the_chain_on_dated_lengths_and_withholds_unconverged_advice(tmp_path):
    flags = ["--name=<b>x</b>", "--seed=1", "--draws=30", "--chains=1", "--out", tmp_path]
    result = run("assess", "--example", "length-frequency", *flags)
    page = (tmp_path / "report.html").read_text()
    assert result.exit_code == 3
    assert all(x in page for x in ("No advice is given", "--maturity", "--max-age"))
    assert all(x in page for x in ("Growth through the samples", "Length-converted catch curve"))
    assert not any(x in page for x in ("<b>", "Changes of mesh", "Spawning potential</h2>"))
    assert not (tmp_path / "options.csv").exists()


def test_assess_keeps_the_growth_fit_when_a_later_step_is_refused(tmp_path):
    flags = ["--natural-mortality=9", "--draws=30", "--chains=1", "--allow-unconverged"]
    result = run("assess", "--example", "length-frequency", "--seed=1", "--out", tmp_path, *flags)
    assert all(x in result.output for x in ("No advice is given on effort", "M is above Z"))
    assert (tmp_path / "growth_fit.nc").exists()
    assert result.exit_code == 3


def test_a_table_of_catches_with_a_mean_length_is_no_length_frequency(tmp_path):
    fished_stock(1)[0].assign(mean_length=31.5).to_csv(path := tmp_path / "a.csv", index=False)
    assert bf.inspect(path).kind == "surplus-production"
    TABLE.rename(columns={"count": "catch"}).to_csv(path, index=False)
    assert bf.inspect(path).kind == "length-based-spr"
