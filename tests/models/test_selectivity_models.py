"""The selectivity models on simulated catches."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesfish as bf
from tests.recovery import assert_recovered, failed, sampled
from tests.size_simulators import GILLNET_CURVES, gillnets, hauls, probit, trial


@pytest.mark.parametrize("design", ["covered", "paired", "known"])
def test_each_design(design):
    fit = sampled(bf.Selectivity(trial(design, 8000)))
    assert_recovered(
        fit, 0.1, L50=30, selection_range=6, **({"split": 0.6} if design == "paired" else {})
    )
    assert not failed(fit)
    np.testing.assert_allclose(fit.predict(length=[27, 33])["median"], [0.25, 0.75], atol=0.06)


def test_a_single_sample_states_its_assumption():
    with pytest.raises(bf.InputError, match="assumed to fall exponentially"):
        bf.Selectivity(trial("single", 20_000))
    fit = sampled(bf.Selectivity(trial("single", 20_000), accept="count"))
    assert_recovered(fit, 0.1, L50=30, selection_range=6, decline=1 / 12)
    assert list(failed(fit)) == ["The population's lengths are known"]


def test_logistic_and_knife_edge():
    logistic = trial("covered", retention=lambda x: 1 / (1 + 9 ** ((30 - x) / 6)))
    assert_recovered(
        sampled(bf.Selectivity(logistic, curve="logistic")), 0.1, L50=30, selection_range=6
    )
    sharp = sampled(
        bf.Selectivity(trial("covered", retention=lambda x: x > 30.4), curve="knife-edge")
    )
    assert sharp.summary()["median"]["L50"] == pytest.approx(30.4, abs=0.15)
    assert sharp.summary()["upper"]["selection_range"] == 0
    assert "Posterior predictive fit" in failed(
        sampled(bf.Selectivity(logistic, curve="knife-edge"))
    )


@pytest.mark.parametrize("design", ["covered", "paired", "known"])
@pytest.mark.parametrize(("curve", "right"), [("dome", 5), ("unequal-dome", 11)])
def test_domes(design, curve, right):
    def dome(x):
        return 0.8 * np.exp(-0.5 * ((x - 35) / np.where(x > 35, right, 5)) ** 2)

    fit = sampled(bf.Selectivity(trial(design, 100_000, dome), curve=curve))
    assert_recovered(
        fit, 0.12, mode=35, spread=5, **({"spread_right": right} if right != 5 else {})
    )
    L50 = fit.summary()["median"]["L50"]
    assert dome(L50) == pytest.approx(0.4, abs=0.05)


@pytest.mark.parametrize(("design", "gear"), [("covered", "cover"), ("paired", "control")])
def test_sub_sampling(design, gear):
    table, truth = trial(design, 100_000, measured=0.2), {"L50": 30, "selection_range": 6}
    model = bf.Selectivity(table, fractions={gear: 0.2})
    assert_recovered(sampled(model), 0.1, **truth, **({"split": 0.6} if design == "paired" else {}))
    as_column = bf.Selectivity(table.assign(**{f"{gear}_fraction": 0.2}))
    pd.testing.assert_frame_equal(as_column.baseline(), model.baseline())
    assert model.baseline()["estimate"][0] == pytest.approx(30, abs=0.7)


@pytest.mark.parametrize("design", ["covered", "paired"])
@pytest.mark.long
def test_variation_between_hauls_widens_the_interval(design):
    table = hauls(design)
    fit = sampled(bf.Selectivity(table))
    assert_recovered(fit, 0.1, L50=30, selection_range=6)
    assert_recovered(fit, 0.5, sigma_L50=2)
    assert fit.summary()["sd"]["L50"] == pytest.approx(2 / 12**0.5, rel=0.5)
    assert len(fit.summary("L50_haul")) == 12


def test_overdispersion():
    rng, length = np.random.default_rng(1), np.arange(20, 41, 0.25)
    share = probit(length)
    kept = rng.binomial(200, rng.beta(20 * share, 20 * (1 - share)))
    table = pd.DataFrame({"length": length, "codend": kept, "cover": 200 - kept})
    plain, clumped = (
        sampled(bf.Selectivity(table, overdispersion=x, haul_error=False)) for x in (False, True)
    )
    assert "Posterior predictive fit" in failed(plain)
    assert not failed(clumped)
    assert_recovered(clumped, 0.35, L50=30, selection_range=6, dispersion=0.05)
    # The likelihood of each length class is SciPy's beta-binomial.
    draw = clumped.posterior.isel(chain=0, draw=0)
    p, weight = (
        probit(length, float(draw["L50"]), float(draw["selection_range"])),
        1 / float(draw["dispersion"]),
    )
    ours = clumped.model.pointwise(clumped.group("log_likelihood"))[0, 0]
    np.testing.assert_allclose(
        ours, stats.betabinom.logpmf(kept, 200, weight * p, weight * (1 - p)), atol=1e-3
    )


def test_clumped_cells_can_be_left_out_one_by_one():
    """Where one group holds every cell, each one's likelihood is about a negative binomial's."""
    fit = sampled(bf.Selectivity(trial("known"), overdispersion=True, priors={"dispersion": 0.01}))
    count = fit.group("observed_data")["count"].to_numpy()
    total, expected = count.sum(), fit.draws("expected").to_numpy()[0, 0]
    alpha = 100 * expected / total + 1e-10
    ours = fit.model.pointwise(fit.group("log_likelihood"))[0, 0]
    assert ours.sum() == pytest.approx(stats.dirichlet_multinomial.logpmf(count, alpha, total))
    single = stats.nbinom.logpmf(count, alpha, 100 / (100 + total))
    np.testing.assert_allclose(ours - single, count / total * (ours - single).sum(), atol=1e-3)


def test_lengths_that_miss_the_curve():
    fit = sampled(bf.Selectivity(trial("covered", 1500).query("length > 33")))
    assert "The lengths span the selection range" in failed(fit)


@pytest.mark.parametrize("curve", GILLNET_CURVES)
@pytest.mark.parametrize("power", ["equal", "mesh"])
def test_gillnets(curve, power):
    table = gillnets(curve, power=power == "mesh")
    fit = sampled(bf.GillnetSelectivity(table, curve=curve, fishing_power=power, haul_error=False))
    spread = stats.lognorm.std(0.12, scale=25 * np.exp(0.12**2)) if curve == "lognormal" else 3
    assert_recovered(fit, 0.05, mode=25, spread=spread)
    assert not failed(fit)
    shares = fit.summary("population")["mean"]
    np.testing.assert_allclose(shares, stats.norm.pdf(shares.index, 33, 5), atol=0.015)
    assert shares @ shares.index == pytest.approx(33, abs=0.4)
    assert fit.predict(length=40, mesh=8)["median"][8, 40] == pytest.approx(1, abs=0.01)


def test_gillnet_effort_and_experiments():
    twice = (
        pd.concat([gillnets(), gillnets(meshes=(6,), seed=2)])
        .groupby(["length", "mesh"], as_index=False)
        .sum()
    )
    first = twice.assign(experiment="a", effort=1 + (twice["mesh"] == 6))
    second = gillnets(meshes=(6.5, 8), seed=3).assign(experiment="b", effort=3)
    fit = sampled(bf.GillnetSelectivity(pd.concat([first, second], ignore_index=True)))
    assert_recovered(fit, 0.05, mode=25, spread=3)
    np.testing.assert_allclose(fit.draws("population").sum("length"), 1)


def test_a_tangled_fish_that_swamps_the_population_is_noticed():
    table = gillnets()
    table.loc[(table["length"] == 10.5) & (table["mesh"] == 5), "count"] = 1
    assert (
        "10.5" in failed(sampled(bf.GillnetSelectivity(table)))["The meshes cover the population"]
    )
