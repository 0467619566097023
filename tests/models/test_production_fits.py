"""Real sampling, mostly of the textbook model: published results, known truth and hard cases."""

import numpy as np
import pandas as pd
import pytest
from arviz_stats.base import array_stats

import bayesfish as bf
from tests.recovery import assert_recovered
from tests.reference import JABBAS_PROCESS_ERROR, STOCKS, jabba_case, reference_case
from tests.simulators import fished_stock

unused_effort = pytest.mark.filterwarnings("ignore:.*unused column 'effort'")


def fit(table, empirical=False, **options):
    """A fit that does not converge warns, which fails the test."""
    return bf.SurplusProduction(table, empirical=empirical, **options).fit(seed=1, progress=False)


def test_halibut_holds_schaefers_estimate(halibut, textbook):
    MSY, wider = textbook.summary().loc["MSY"], halibut.summary().loc["MSY"]
    assert wider["lower"] < 24_000 < MSY["lower"] < 28_250 < MSY["upper"] < 36_000 < wider["upper"]


@unused_effort
@pytest.mark.parametrize("name", STOCKS)
def test_reference_stocks_converge_by_default(name):
    assert fit(reference_case("production", name)[0], empirical=True).converged


@unused_effort
@pytest.mark.parametrize("name", STOCKS)
@pytest.mark.long
def test_agreement_with_jabba(name):
    path, shape, priors, jabba = jabba_case(name)
    result = fit(path, shape=shape, priors=priors)
    median, MSY = result.summary()["median"], result.draws("MSY").to_numpy()
    # The target is 10%, for the posterior's median. Yellowfin's lies above 9%, so the test must
    # allow for the sampling error of one fit, which is under 1%.
    allowed = 0.1 * jabba["MSY"]["median"] + 3 * array_stats.mcse(MSY, method="median")
    assert abs(median["MSY"] - jabba["MSY"]["median"]) < allowed
    for status in ("B_over_B_MSY", "F_over_F_MSY"):
        assert jabba[status]["lower"] < median[status] < jabba[status]["upper"]

    # Most of the gap is JABBA's narrower prior on process error.
    priors["sigma_process"] = JABBAS_PROCESS_ERROR
    closer = fit(path, shape=shape, priors=priors).summary()["median"]["MSY"]
    assert closer == pytest.approx(jabba["MSY"]["median"], rel=0.05)


@pytest.mark.filterwarnings("ignore::bayesfish.AssessmentWarning")  # the run is short
def test_the_path_is_near_standard_normal_where_indices_show_a_stock_close_to_collapse():
    """Squeezing the swordfish's path in those years gives an sd of 2.4, and slow mixing."""
    model = bf.SurplusProduction(jabba_case("swordfish_south_atlantic")[0], empirical=False)
    scores = model.fit(seed=1, chains=1, draws=300, progress=False).posterior["process"]
    assert scores.std(("chain", "draw")).max() < 1.6


@pytest.mark.parametrize(
    ("shape", "m"), [("schaefer", 2), ("fox", 1), (3, 3), ("pella-tomlinson", 1.5)]
)
@pytest.mark.long
def test_known_parameters_come_back(shape, m):
    table, biomass = fished_stock(1, r=0.2 * m, m=m, sigma_process=0.03, sigma_index=0.05)
    result = fit(table, shape=shape)
    B_MSY = 1000 / np.e if m == 1 else 1000 * m ** (1 / (1 - m))
    assert_recovered(result, 0.15, MSY=0.2 * B_MSY, B_over_B_MSY=biomass[-2] / B_MSY)
    assert_recovered(result, 0.35, r=0.2 * m, K=1000, q=0.02, sigma_index=0.05)
    assert_recovered(result, 0.5, sigma_process=0.03)  # at the low end of its prior
    if shape == "pella-tomlinson":
        assert_recovered(result, 0.35, m=m)


def test_observation_error_alone():
    result = fit(fished_stock(1, sigma_process=0)[0], process_error=False)
    assert_recovered(result, 0.15, r=0.4, K=1000, q=0.02, sigma_index=0.08)
    B, r, K = (result.draws(name).to_numpy()[0, 0] for name in "BrK")
    catch = result.model.data["catch"].to_numpy()
    np.testing.assert_allclose(B[1:], (B + r * B * (1 - B / K) - catch)[:-1])


@pytest.mark.long
def test_outliers_and_catch_error():
    table, _ = fished_stock(1)
    table["catch"] *= np.exp(np.random.default_rng(1).normal(0, 0.1, 50))
    table.loc[[10, 49], "index"] *= 6
    result = fit(table, index_errors="student-t", catch_cv=0.1)
    assert_recovered(result, 0.3, MSY=100, sigma_index=0.08)
    assert result.summary("B")["median"].iloc[-1] == pytest.approx(fished_stock(1)[1][-2], rel=0.3)
    assert (result.summary("catch")["sd"] > 0.05 * table["catch"].to_numpy()).all()


def test_zero_catch_and_indices_in_their_right_years():
    """A late index, mid-year timing, creep, and an index one year past the catches."""
    rng, years = np.random.default_rng(1), np.arange(1980, 2011)
    F = np.where(years % 5 == 4, 0, rng.uniform(0.05, 0.45, 31))[:-1]  # none in 2009, the last
    B = [900.0]
    for rate in F:
        B.append(B[-1] * (1 + 0.5 * (1 - B[-1] / 1000) - rate) * np.exp(rng.normal(0, 0.05)))
    B[-1] *= 0.9
    B, noise = np.array(B), np.exp(rng.normal(0, 0.03, (2, 31)))
    survey = np.where(years >= 1992, 0.5 * B * noise[0], np.nan)
    cpue = np.append(np.sqrt(B[:-1] * B[1:]), np.nan) * 2 * 1.03 ** (years - 2009) * noise[1]
    table = pd.DataFrame(
        {"year": years, "catch": [*F * B[:-1], np.nan], "index_survey": survey, "index_cpue": cpue}
    )
    result = fit(table, timing={"cpue": 0.5}, creep={"cpue": 0.03})
    ratio = result.summary("B")["median"] / B[:-1]
    assert list(ratio.index) == list(years[:-1])
    assert np.log(ratio).std() < 0.035
    # The last survey value shows what nothing else does, so it must move next year's biomass.
    without = fit(table[:-1], timing={"cpue": 0.5}, creep={"cpue": 0.03})
    rises = [(x.draws("B_next") / x.draws("B")[..., -1]).median() for x in (result, without)]
    surveyed_rise = survey[-1] / 0.5 / B[-2]
    assert abs(rises[0] - surveyed_rise) < 0.6 * abs(rises[1] - surveyed_rise)
    assert_recovered(result, 0.2, **{"q[survey]": 0.5, "q[cpue]": 2, "E_MSY[cpue]": 0.125})
    assert result.probabilities()["overfishing"] == result.summary()["upper"]["F"] == 0
    assert result.checks()["value"].notna().all()


def test_an_index_within_the_year_after_the_last_catch(stock):
    stock.loc[30] = [2000, np.nan, stock["index"].iloc[-1]]
    with pytest.warns(bf.AssessmentWarning, match="measured during 2000"):
        model = bf.SurplusProduction(stock, timing=0.5)
    result = model.fit(seed=1, progress=False)
    assert result.summary("F").index[-1] == 1999
    assert result.idata["observed_data"]["log_index"].size == 31


def test_units_do_not_change_status(stock):
    tonnes = fit(stock, empirical=True).summary()
    kilograms = fit(
        stock.assign(catch=stock["catch"] * 1000, index=stock["index"] * 1e-3), empirical=True
    ).summary()
    for name, factor in {"B_over_B_MSY": 1, "F_over_F_MSY": 1, "MSY": 1000, "q": 1e-6}.items():
        difference = kilograms["median"][name] / factor - tonnes["median"][name]
        assert abs(difference) < 0.15 * tonnes["sd"][name]


@pytest.mark.long
def test_priors_of_every_family(stock):
    table = stock.assign(index_b=fished_stock(1, years=30, q=1, sigma_index=0.2)[0]["index"])
    priors = {
        "r": bf.Normal(mean=0.4, sd=0.2),
        "K": bf.Uniform(300, 5000),
        "initial_depletion": bf.Beta(alpha=6, beta=2),
        "sigma_process": bf.HalfNormal(sd=0.1),
        "q_b": bf.Fixed(1),
    }
    result = fit(table.rename(columns={"index": "index_a"}), priors=priors)
    assert_recovered(result, 0.25, K=1000, r=0.4, **{"q[a]": 0.02})
    assert (result.draws("q").sel(index="b") == 1).all()
