"""The growth models on simulated fish."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesfish as bf
from bayesfish.inference import expand
from tests.recovery import assert_recovered, failed, sampled
from tests.size_simulators import (
    aged_fish,
    back_calculated,
    bertalanffy,
    chapman,
    crowded,
    sexes,
    tagged_fish,
    weighed_fish,
)


@pytest.fixture(scope="module")
def plain():
    return sampled(bf.Growth(aged_fish()))


def test_von_bertalanffy(plain):
    assert_recovered(plain, 0.1, L_inf=80, K=0.3, sigma=3)
    assert_recovered(plain, 0.5, t0=-0.5)


@pytest.mark.long
def test_checks_seldom_fail_on_sound_data():
    """Three checks of residuals, each at 1%, should fail about one sample in 30."""
    alarms = [bool(failed(sampled(bf.Growth(aged_fish(seed=i))))) for i in range(20)]
    assert sum(alarms) <= 3


def test_predictions(plain):
    mean, single = (plain.predict(age=[2, 8], single_fish=x) for x in (False, True))
    np.testing.assert_allclose(mean["median"], bertalanffy(np.array([2, 8])), rtol=0.02)
    np.testing.assert_allclose(single["upper"] - single["lower"], 3.92 * 3, rtol=0.12)
    assert (mean["sd"] < single["sd"] / 5).all()
    assert list(plain.predict().index) == list(range(1, 13))
    with pytest.raises(bf.InputError, match="Valid names: age"):
        plain.predict(length=3)
    with pytest.raises(bf.InputError, match="zero or more"):
        plain.predict(age=[-1])


@pytest.mark.parametrize("delta", [-0.4, 0.5])
@pytest.mark.long
def test_delta(delta):
    curve = partial(chapman, L_inf=80, K=0.35 / (1 - delta), delta=delta, L0=3)
    table = aged_fish(3000, lambda age: curve(age / 2), cv=0.03, oldest=24)
    table["age"] /= 2
    fit = sampled(bf.Growth(table, curve="chapman", scatter="proportional"))
    assert_recovered(fit, 0.15, L_inf=80, K=0.35 / (1 - delta), delta=delta, sigma=0.03)


def test_gompertz_and_the_choice_of_curve():
    table = aged_fish(400, lambda age: 80 * np.exp(-np.exp(-0.6 * (age - 3))), cv=0.05)
    fits = [
        sampled(bf.Growth(table, curve=x, scatter="proportional"))
        for x in ("von-bertalanffy", "gompertz")
    ]
    assert_recovered(fits[1], 0.03, L_inf=80, K=0.6, t0=3)
    assert "The curve follows the data" in failed(fits[0])
    assert not failed(fits[1])
    ranks = bf.compare(*fits)
    assert list(ranks.index) == ["curve=gompertz", "curve=von-bertalanffy"]
    assert ranks["difference"].iloc[1] < -4 * ranks["difference_se"].iloc[1]


def test_uneven_scatter_is_noticed():
    fit = sampled(bf.Growth(aged_fish(600, cv=0.08)))
    assert 'scatter="proportional"' in failed(fit)["The scatter is as modelled"]


def test_a_stray_fish_is_named_and_can_be_discounted():
    table = aged_fish()
    table.loc[7, "length"] = 177
    assert "length 177" in failed(sampled(bf.Growth(table)))["No outliers"]
    assert_recovered(sampled(bf.Growth(table, robust=True)), 0.05, L_inf=80, K=0.3)


def test_young_fish_alone_bring_a_warning():
    with pytest.warns(bf.AssessmentWarning, match="No fish is old enough to determine L_inf"):
        fit = sampled(bf.Growth(aged_fish(curve=partial(bertalanffy, K=0.1), sd=1.5, oldest=4)))
    assert fit.converged
    assert_recovered(fit, 0.6, L_inf=80)
    with pytest.warns(bf.AssessmentWarning, match="W_inf is even less sure"):
        bf.asymptotic_weight(fit, sampled(bf.LengthWeight(weighed_fish().query("length < 40"))))


@pytest.mark.parametrize(
    "priors", [{"t0": -0.5}, {"L_inf": bf.Uniform(50, 200), "t0": {"lower": -2, "upper": 1}}]
)
def test_other_priors(priors):
    assert_recovered(sampled(bf.Growth(aged_fish(), priors=priors)), 0.1, L_inf=80, K=0.3)


def test_groups():
    fit = sampled(bf.Growth(sexes(), by="sex"))
    assert_recovered(fit, 0.2, **{"L_inf[F]": 90, "L_inf[M]": 80, "L_inf_difference[M - F]": -10})
    assert fit.probabilities()["L_inf is larger in M than in F"] < 0.01
    assert fit.predict(age=10)["median"]["F", 10] == pytest.approx(bertalanffy(10, 90), rel=0.02)
    again = fit.model.simulate(
        {"L_inf[F]": 50, "L_inf[M]": 100, "K": 5, "t0": 0, "sigma": 1}, seed=1
    )
    assert again.groupby("sex")["length"].mean().to_dict() == pytest.approx(
        {"F": 50, "M": 100}, rel=0.01
    )


def test_L_inf_falls_with_density():
    fit = sampled(bf.Growth(crowded(), covariates={"L_inf": "density"}))
    assert_recovered(fit, 0.2, L_inf=80, K=0.3, **{"L_inf_slope[density]": -0.08})
    assert fit.probabilities()["L_inf falls with density"] > 0.99
    low, high = (fit.predict(age=10, covariates={"density": x})["median"][10] for x in (15, 45))
    assert low > 1.1 * high


def test_years_are_the_replicates_for_a_yearly_covariate():
    table = crowded(years=10, n=200, slope=0, year_sd=0.05)
    fit = sampled(bf.Growth(table, covariates={"L_inf": "density"}))
    # 2,000 independent fish would give 0.001.
    assert fit.summary()["sd"]["L_inf_slope[density]"] == pytest.approx(0.05 / 10**0.5, rel=0.6)


@pytest.mark.long
def test_years_are_the_replicates_for_a_slope_on_K_too():
    rng = np.random.default_rng(1)
    years = [
        aged_fish(300, partial(bertalanffy, K=K), seed=rng).assign(warmth=rng.normal())
        for K in 0.3 * rng.lognormal(0, 0.15, 10)
    ]
    fit = sampled(bf.Growth(pd.concat(years, ignore_index=True), covariates="warmth"))
    assert_recovered(fit, 0.5, sigma_level_K=0.15)
    assert fit.summary()["sd"]["K_slope[warmth]"] == pytest.approx(0.15 / 10**0.5, rel=0.6)


@pytest.mark.long
def test_fish_measured_once_among_the_others_raise_no_alarm():
    once = back_calculated(300, seed=2).query("age > 4").groupby("fish").tail(1)
    table = pd.concat([back_calculated(40), once.assign(fish="once " + once["fish"])])
    assert not failed(sampled(bf.Growth(table.reset_index(drop=True))))


@pytest.mark.long
def test_each_fish_its_own_curve():
    fit = sampled(bf.Growth(back_calculated(200)))
    assert_recovered(fit, 0.06, L_inf=80, K=0.3, sigma=1)
    assert_recovered(fit, 0.3, sigma_L_inf=0.12, sigma_K=0.2, rho=-0.5)
    assert fit.predict(age=30, single_fish=True)["sd"][30] == pytest.approx(80 * 0.12, rel=0.2)
    assert not failed(fit)


@pytest.mark.parametrize("by_age", [True, False])
def test_tagged_fish(by_age):
    table = tagged_fish(1500, by_age=by_age)
    assert (table["length_recapture"] < table["length_release"]).sum() > 20
    fit = sampled(bf.GrowthIncrement(table))
    assert_recovered(fit, 0.15, L_inf=80, K=0.3, sigma_L_inf=0.1, sigma=1)
    # Tagging by age gives the same pattern of scatter as a varying K, and also too low a K.
    assert set(failed(fit)) <= ({"Fish share one K"} if by_age else set())
    many = tagged_fish(1_000_000, by_age=by_age, seed=2)
    alike = many.query("44 < length_release < 46 and 1.9 < time_at_large < 2.1")
    after = fit.predict(length_release=45, time_at_large=[0, 2])["median"]
    np.testing.assert_allclose(after, [45, alike["length_recapture"].mean()], rtol=0.015)


def test_tagged_fish_that_differ_in_K_are_noticed():
    K = 0.3 * np.random.default_rng(2).lognormal(0, 0.25, 400)
    table = tagged_fish(spread=0.02, error=0.5, K=K)
    alike = sampled(bf.GrowthIncrement(table, individual_K=False))
    assert "differ in K" in failed(alike)["Fish share one K"]
    fit = sampled(bf.GrowthIncrement(table))
    assert_recovered(fit, 0.15, L_inf=80, K=0.3)
    assert "Fix size_link" in str(fit)
    with pytest.warns(bf.AssessmentWarning, match="in years"):
        fit.predict(time_at_large=365)


def test_fabens_is_biased_where_fish_differ():
    assert bf.GrowthIncrement(tagged_fish(5000)).baseline()["estimate"][0] > 84


def test_length_weight(plain):
    fit = sampled(bf.LengthWeight(weighed_fish()))
    assert_recovered(fit, 0.2, a=0.01, b=3.2, sigma=0.1)
    assert fit.probabilities()["not isometric"] > 0.99
    assert sampled(bf.LengthWeight(weighed_fish(1000, b=3))).probabilities()["not isometric"] < 0.01
    W_inf = bf.asymptotic_weight(plain, fit).loc["W_inf"]
    assert W_inf["lower"] < 0.01 * 80**3.2 < W_inf["upper"]
    assert W_inf["sd"] > 1.2 * fit.predict(length=80)["sd"][80]
    in_mm = sampled(bf.LengthWeight(weighed_fish().eval("length = 10 * length")))
    with pytest.raises(bf.InputError, match="different units"):
        bf.asymptotic_weight(plain, in_mm)


def test_a_prior_on_a():
    fit = sampled(bf.LengthWeight(weighed_fish(), priors={"a": bf.LogNormal(median=0.01, cv=1)}))
    assert_recovered(fit, 0.2, a=0.01, b=3.2)
    again = bf.LengthWeight(weighed_fish()).simulate({"a": 2, "b": 2, "sigma": 1e-9})
    np.testing.assert_allclose(again["weight"], 2 * again["length"] ** 2, rtol=1e-6)


def test_compare_equals_exact_leave_one_out():
    """With sigma known and vague priors, a regression's leave-one-out density has a closed form."""
    table = weighed_fish(40)
    fits = {str(x): sampled(bf.LengthWeight(table, priors={"sigma": x})) for x in (0.1, 0.2)}
    X, y = np.vander(np.log(table["length"]), 2), np.log(table["weight"])
    hat = X @ np.linalg.pinv(X)
    kept = 1 - np.diag(hat)
    for sigma, elpd in bf.compare(fits)["elpd"].items():
        exact = stats.norm.logpdf((y - hat @ y) / kept, 0, float(sigma) / kept**0.5).sum()
        assert elpd == pytest.approx(exact, abs=0.15)


def test_compare_refuses_other_data(plain):
    table = aged_fish()
    for other in (table[1:], table.eval("length = 10 * length"), table.eval("age = age + 1")):
        with pytest.raises(bf.InputError, match="same data"):
            bf.compare(plain, sampled(bf.Growth(other)))
    with pytest.raises(bf.InputError, match="two or more fits"):
        bf.compare(plain)


def test_many_fish_keep_pointwise_results_for_some_draws(plain, monkeypatch):
    monkeypatch.setattr(expand, "_MOST_POINTWISE", 300 * 1000)
    fit = sampled(plain.model)
    pd.testing.assert_frame_equal(fit.summary(), plain.summary())
    some = fit.group("log_likelihood")
    assert some.sizes["draw"] == 250
    assert some.equals(plain.group("log_likelihood").sel(draw=some["draw"]))
