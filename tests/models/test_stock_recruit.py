import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesfish as bf
from tests.recovery import assert_recovered, failed, sampled
from tests.reference import reference_case

CURVES = {
    "beverton-holt": (lambda S: 4 * S / (1 + 0.01 * S), 0.01),
    "ricker": (lambda S: 4 * S * np.exp(-0.004 * S), 0.004),
    "hockey-stick": (lambda S: 4 * np.minimum(S, 150), 150),
}
REAL = ["cod_norwegian", "sockeye_skeena", "tiger_prawn_exmouth"]


def year_classes(n=60, curve="beverton-holt", sigma=0.3, rho=0.0, stocks=(15, 700), seed=1):
    """Simulated pairs whose `a` is 4."""
    rng, lags = np.random.default_rng(seed), np.subtract.outer(range(n), range(n))
    stock = np.exp(rng.uniform(*np.log(stocks), n))
    errors = np.linalg.cholesky(rho ** np.abs(lags)) @ rng.normal(0, sigma, n)
    recruits = CURVES[curve][0](stock) * np.exp(errors)
    return pd.DataFrame({"year": 1950 + np.arange(n), "stock": stock, "recruits": recruits})


@pytest.mark.parametrize("curve", ["beverton-holt", "ricker"])
@pytest.mark.parametrize("name", REAL)
def test_real_stocks(name, curve):
    path, fits = reference_case("stock_recruit", name)
    theirs, model = (
        fits[curve.replace("-", "_")]["results"],
        bf.StockRecruit(path, curve=curve, autocorrelated=False),
    )
    ours, posterior = model.baseline().set_index("quantity"), sampled(model).summary()
    for x in "ab":
        assert ours["estimate"][x] == pytest.approx(theirs[x], rel=1e-4)
        assert ours["se"][x] == pytest.approx(theirs[f"{x}_se"], rel=1e-3)
        assert posterior["lower"][x] < theirs[x] < posterior["upper"][x]


@pytest.mark.parametrize("curve", CURVES)
def test_known_parameters_come_back(curve):
    exact = year_classes(curve=curve, sigma=0)
    found = bf.classical.stock_recruit_least_squares(exact["stock"], exact["recruits"], curve=curve)
    np.testing.assert_allclose(found["estimate"][["a", "b"]], [4, CURVES[curve][1]], rtol=1e-6)
    most = CURVES[curve][0](np.geomspace(1, 1e8, 20_000)).max()
    assert found["estimate"]["R_max"] == pytest.approx(most, rel=1e-5)
    fit = sampled(bf.StockRecruit(year_classes(120, curve), curve=curve))
    assert_recovered(fit, 0.25, a=4, b=CURVES[curve][1], sigma=0.3)
    assert not failed(fit)


@pytest.mark.parametrize("seed", range(5))
def test_the_hockey_sticks_squares_are_least(seed):
    _, S, R = year_classes(15, "hockey-stick", seed=seed).to_numpy().T
    b = bf.classical.stock_recruit_least_squares(S, R, curve="hockey-stick")["estimate"]["b"]
    squares = np.log(R / np.minimum(S, np.append(b, np.linspace(10, 800, 5000))[:, None])).var(1)
    assert squares[0] <= squares.min() + 1e-12


def test_runs_of_good_years_are_found_and_fitted():
    table = year_classes(150, rho=0.7)
    assert (
        "autocorrelated"
        in failed(sampled(bf.StockRecruit(table, autocorrelated=False))).popitem()[1]
    )
    assert_recovered(sampled(bf.StockRecruit(table)), 0.3, rho=0.7, a=4)


def test_the_likelihood_is_multivariate_normal_across_gaps():
    table = year_classes(20, rho=-0.6).drop([3, 9, 10])
    fit = sampled(bf.StockRecruit(table, autocorrelated=True))
    p = {name: fit.draws(name)[0, 0].item() for name in ("a", "b", "sigma", "rho")}
    year, S, R = table.to_numpy().T
    covariance = p["sigma"] ** 2 * p["rho"] ** np.abs(np.subtract.outer(year, year))
    normal = stats.multivariate_normal(np.log(p["a"] * S / (1 + p["b"] * S)), covariance)
    ours = fit.group("log_likelihood")["log_recruits"][0, 0].sum().item()
    assert ours == pytest.approx(normal.logpdf(np.log(R)), rel=1e-5)


def test_simulated_runs_have_the_stated_spread_and_correlation():
    truth = {"a": 4, "b": 0.01, "sigma": 0.5, "rho": 0.6}
    table = bf.StockRecruit(year_classes(2000), autocorrelated=True).simulate(truth, seed=1)
    errors = np.log(table["recruits"] / CURVES["beverton-holt"][0](table["stock"]))
    assert errors.std() == pytest.approx(0.5, rel=0.1)
    assert errors.autocorr() == pytest.approx(0.6, abs=0.07)


def test_a_lag_pairs_by_year_whatever_the_order_and_gaps():
    pairs = year_classes(20)
    arrivals = pairs[["year", "recruits"]].assign(year=pairs["year"] + 3)
    table = pairs[["year", "stock"]].merge(arrivals, how="outer").query("year != 1960")
    with pytest.warns(bf.AssessmentWarning, match="year classes 1960 lack"):
        lagged = bf.StockRecruit(table.sample(frac=1, random_state=1), lag=3)
    expected = bf.StockRecruit(pairs.query("year not in (1957, 1960)")).baseline()
    pd.testing.assert_frame_equal(lagged.baseline(), expected)


def test_what_the_pairs_say_without_a_curve():
    table = pd.DataFrame({"stock": [10, 20, 30, 40, 50], "recruits": [20, 30, 90, 100, 50]})
    found = bf.StockRecruit(table).baseline().set_index("quantity")["estimate"]
    assert (found["R_per_S_med"], found["S_unimpaired"]) == (2, 30)
    np.testing.assert_allclose(found[["R_per_S_low", "R_per_S_high"]], [1.2, 2.8])


@pytest.mark.parametrize(
    ("stocks", "end"), [((400, 900), "low stock sizes"), ((1, 8), "high stock sizes")]
)
def test_stocks_that_miss_one_end_of_the_curve_say_so(stocks, end):
    assert any(end in x for x in failed(sampled(bf.StockRecruit(year_classes(30, stocks=stocks)))))


def test_a_wrong_curve_and_a_stray_year_are_flagged():
    domed = year_classes(100, "ricker", sigma=0.1, stocks=(15, 1200))
    assert "The curve follows the pairs" in failed(sampled(bf.StockRecruit(domed)))
    table = year_classes()
    table.loc[7, "recruits"] *= 50
    assert "No year class is far out" in failed(sampled(bf.StockRecruit(table)))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda x: x.assign(recruits=0), {}, "no logarithm"),
        (lambda x: x.assign(year=1990), {}, "two rows"),
        (lambda x: x.assign(stock=5), {}, "same in every year"),
        (lambda x: x, {"lag": 8}, "2 pairs"),
        (lambda x: x, {"priors": {"rho": 0.3}, "autocorrelated": False}, "autocorrelated is off"),
        (lambda x: x.drop(columns="year").sort_values("stock"), {"lag": 1}, "sorted by stock"),
    ],
)
def test_bad_input(change, options, message):
    with pytest.raises(bf.InputError, match=message):
        bf.StockRecruit(change(year_classes(10)), **options)
