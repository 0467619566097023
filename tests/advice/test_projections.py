"""Harvest rules and projections, for production fits and for ages."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesfish as bf
from bayesfish import rules
from bayesfish.advice.harvest.assessment import read_rule
from bayesfish.advice.harvest.figures import pooled_status
from bayesfish.reporting.drawing import compose
from tests.recovery import flat, sampled
from tests.simulators import surplus

CALM = {"process_error": False}


def last(projection, name):
    return projection.draws(name).to_numpy()[0, :, -1]


def paths(projection, name):
    return projection.draws(name).to_numpy()[0].T


@pytest.fixture(scope="module")
def fox():
    return sampled(bf.example("halibut", shape="fox", empirical=False))


@pytest.fixture(params=["textbook", "fox"])
def fit(request):
    return request.getfixturevalue(request.param)


def test_no_fishing_returns_to_K(fit):
    assert last(bf.project(fit, rules.ConstantCatch(0), 300, **CALM), "B") == pytest.approx(
        flat(fit, "K"), rel=1e-6
    )


def test_F_MSY_without_noise_reaches_B_MSY_and_MSY(fit):
    projection = bf.project(fit, rules.ConstantF("F_MSY"), 400, **CALM)
    assert last(projection, "B") == pytest.approx(flat(fit, "B_MSY"), rel=1e-6)
    assert last(projection, "catch") == pytest.approx(flat(fit, "MSY"), rel=1e-6)
    assert not projection.probabilities()["overfishing"].any()


def test_each_year_follows_the_model_with_its_process_error(textbook):
    projection = bf.project(textbook, rules.ConstantCatch(15_000), 6)
    B, (r, K, sigma) = (
        paths(projection, "B"),
        (flat(textbook, x) for x in ("r", "K", "sigma_process")),
    )
    errors = np.log(B[1:] / (B[:-1] + surplus(B[:-1], r, K, 2) - 15_000)) / sigma
    assert B[0] == pytest.approx(flat(textbook, "B_next"))
    assert [errors.mean(), errors.std()] == pytest.approx([0, 1], abs=0.03)
    assert list(projection.summary("B").index) == list(range(1948, 1954))


def test_rules_meet_the_same_random_numbers(textbook):
    def errors(rule, years, seed=3):
        projection = bf.project(textbook, rule, years, seed=seed)
        B, catch = paths(projection, "B"), paths(projection, "catch")
        grown = B + surplus(B, flat(textbook, "r"), flat(textbook, "K"), 2)
        return (B[1:] / (grown - catch)[:-1])[:3]

    assert errors(rules.ICES(), 4) == pytest.approx(errors(rules.ConstantCatch(9000), 9))
    assert errors(rules.ICES(), 4) != pytest.approx(errors(rules.ICES(), 4, seed=4))


@given(st.floats(1e-3, 1e9), st.floats(0, 1))
def test_a_catch_that_cannot_be_supplied_is_capped_and_counted(textbook, catch, cv):
    projection = bf.project(
        textbook, rules.ConstantCatch(catch), 80, draws=50, implementation_cv=cv
    )
    assert (paths(projection, "B") > 0).all()
    assert np.isfinite(projection.summary().to_numpy()).all()
    if cv == 0:
        short = paths(projection, "catch") < catch * (1 - 1e-9)
        assert (short == paths(projection, "capped")).all()
        assert projection.capped == short.any(axis=0).mean()


def test_implementation_error_has_the_stated_spread_and_no_bias(textbook):
    catch = paths(bf.project(textbook, rules.ConstantCatch(1000), implementation_cv=0.3), "catch")
    assert [catch.mean(), catch.std()] == pytest.approx([1000, 300], rel=0.02)


def test_interim_years_come_before_the_rule(textbook):
    projection = bf.project(
        textbook, rules.ConstantCatch(0), 2, interim=[500, rules.StatusQuo("catch")]
    )
    catches = projection.summary("catch")["median"].to_dict()
    assert catches == pytest.approx(
        {1948: 500, 1949: textbook.model.data["catch"].iloc[-1], 1950: 0, 1951: 0}
    )


def test_an_index_from_within_the_next_year_makes_it_an_interim_one(stock):
    stock.loc[stock.index[-1], "catch"] = np.nan
    with pytest.warns(bf.AssessmentWarning, match="measured during 1999"):
        fit = sampled(bf.SurplusProduction(stock, timing=0.5))
    fitted = np.exp(fit.draws("log_depletion").sel(state=2000).to_numpy().ravel())
    assert last(bf.project(fit, rules.ICES(), 1), "depletion") == pytest.approx(fitted)
    assert bf.advise(fit).year == 2000
    with pytest.warns(bf.AssessmentWarning, match="Put that catch in the data"):
        bf.advise(fit, interim=0)
    peel = fit.retrospective(1, progress=False)
    assert list(peel.hindcasts().index) == [(1, "index", 1999)]
    assert list(peel.summary().index) == [1997]


def test_the_stepped_quota_of_pattersons_table():
    quota = rules.SteppedQuota([20, 40], [0.2, 0.3]).quota
    assert quota([0, 19, 20, 30, 40, 50]) == pytest.approx([0, 0, 0, 2, 4, 7])


def test_what_each_rule_holds_constant(textbook):
    def run(rule, name):
        return paths(bf.project(textbook, rule, 40, **CALM), name)

    F, q, K = flat(textbook, "F")[:, -1], flat(textbook, "q")[:, 0], flat(textbook, "K")
    assert run(rules.StatusQuo(), "F")[5] == pytest.approx(F)
    assert run(rules.ConstantEffort(multiple=0.5), "F")[5] == pytest.approx(F / 2)
    assert run(rules.ConstantEffort(200), "F")[5] == pytest.approx(200 * q)
    assert run(rules.ConstantF("F_0.1"), "F")[5] == pytest.approx(0.45 * flat(textbook, "r"))
    assert run(rules.ConstantEscapement(amount="B_MSY"), "B")[-1] == pytest.approx(K / 2)
    assert run(rules.SpawningStock(0.7), "B")[-1] == pytest.approx(0.7 * K)
    assert run(rules.SpawningStock(0.1, F=0.1), "F")[-1] == pytest.approx(0.1)
    B = run(rules.ConstantEscapement(), "B")
    assert B[1] == pytest.approx(0.4 * (B[0] + surplus(B[0], flat(textbook, "r"), K, 2)))
    assert run(lambda state: 0.1 * state.B, "F")[5] == pytest.approx(0.1)


def test_a_cap_limits_each_change_but_lets_a_closed_fishery_reopen(textbook):
    def catches(rule, **options):
        projection = bf.project(textbook, rule, 3, **options)
        return (
            projection.summary("catch")["median"] / textbook.model.data["catch"].iloc[-1]
        ).tolist()

    closure, more = rules.ConstantCatch(0), rules.ConstantCatch(1e6)
    assert catches(rules.Capped(closure, 0.2)) == pytest.approx([0.8, 0.64, 0.512])
    assert catches(rules.Capped(more, 0.01, down=1)) == pytest.approx([1.01, 1.01**2, 1.01**3])
    assert catches(rules.Capped(closure, 0.2, unless_below=2.5)) == [0, 0, 0]
    assert catches(rules.Capped(rules.StatusQuo("catch"), 0.2), interim=0)[:2] == pytest.approx(
        [0, 1]
    )


def test_kiefer_wolfowitz_finds_the_best_effort_from_catches_alone(textbook):
    search = bf.project(textbook, rules.KieferWolfowitz(hold=25), 1000, draws=200, **CALM)
    F = np.exp(np.log(paths(search, "F_over_F_MSY")[-50:]).mean(axis=0))
    assert np.ptp(np.quantile(flat(textbook, "F_over_F_MSY")[:, -1], [0.05, 0.95])) > 0.25
    assert np.quantile(F, [0.05, 0.95]) == pytest.approx([1, 1], abs=0.03)
    assert np.abs(np.diff(np.log(paths(search, "F")), axis=0)).max() <= np.log(1.25) + 1e-9


@pytest.mark.parametrize(
    "rule",
    [
        rules.ICES(percentile=15),
        rules.Capped(rules.ConstantF("F_40%", multiple=0.8), 0.2, down=0.3),
        rules.SteppedQuota([20, 40], [0.2, 0.3]),
        rules.SpawningStock(biomass="B_MSY", F=None),
        rules.StatusQuo("catch"),
        rules.KieferWolfowitz(hold=4),
    ],
    ids=repr,
)
def test_a_rule_is_read_back_from_its_text(rule):
    assert read_rule(repr(rule)) == read_rule(repr(rule).replace("'", "")) == rule


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: rules.ConstantCatch(-1), "at least 0"),
        (lambda fit: rules.ConstantF("MSY"), "such as 'F_MSY'"),
        (lambda fit: rules.ICES(percentile=0.35), "35 for the 35th"),
        (lambda fit: rules.Capped(rules.ICES(), 20), "0.2 for 20%"),
        (lambda fit: rules.SteppedQuota([40, 20], [0.2, 0.3]), "rising"),
        (lambda fit: read_rule("__import__('os').getcwd()"), "Can't read the rule"),
        (lambda fit: read_rule("Capped(0.2, 0.1)"), "a catch or an F"),
        (lambda fit: bf.project(fit, rules.ICES), "Make one"),
        (lambda fit: bf.project(fit, 500), "not a rule"),
        (lambda fit: bf.project(fit.model, rules.ICES()), r"fit\(\) returns"),
        (lambda fit: bf.project(fit, rules.ConstantF("F_max")), "F_MSY, F_0.1"),
        (lambda fit: bf.project(fit, lambda s: -s.B), "zero or more"),
        (lambda fit: bf.project(fit, lambda s: 1 if s.B > 5 else 0), "np.where"),
    ],
)
def test_refusals(textbook, call, message):
    with pytest.raises(bf.InputError, match=message):
        call(textbook)


def test_a_pool_mixes_draws_by_weight(textbook, fox, tmp_path):
    pool = bf.pool({"<b>S</b>": textbook, "Fox": fox}, {"Fox": 1, "<b>S</b>": 3})
    depletion = last(bf.project(pool, rules.ConstantF("F_MSY"), 400, **CALM), "depletion")
    assert [np.isclose(depletion, x).mean() for x in (0.5, 1 / np.e)] == [0.75, 0.25]
    low, high = sorted(bf.advise(x).catch for x in (textbook, fox))
    assert low < bf.advise(pool).catch < high
    bf.advise(pool).report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "The pooled fits" in page
    assert "The Kobe plot of the pooled fits" in page
    assert "<b>" not in page
    with pytest.raises(bf.InputError, match="one weight for each"):
        bf.pool([textbook, fox], [1])


def test_a_pools_kobe_plot_weighs_its_fits(textbook, fox):
    pool = bf.pool({"_S": textbook, "Fox": fox}, [1, 3])
    (axes,) = compose({"kobe": pooled_status(pool)}, None, "", True).axes
    shown = dict(text.get_text().rstrip("%").split(": ") for text in axes.texts)
    healthy = [
        ((x.draws("B_over_B_MSY")[..., -1] >= 1) & (x.draws("F_over_F_MSY")[..., -1] <= 1)).mean()
        for x in (textbook, fox)
    ]
    assert float(shown["Healthy"]) == pytest.approx(
        100 * np.average(healthy, weights=[1, 3]), abs=2
    )
    assert [text.get_text().strip() for text in axes.get_legend().texts] == ["_S", "Fox"]


RECRUITS = {"a": 0.08, "b": 1e-5, "sigma": 0.5}
GROWN = {"W_inf": 1000, "K": 0.3, "t0": -0.2, "M": 0.3, "age_maturity": 3, "age_recruitment": 1}
TABLE = pd.DataFrame(
    {"age": [1, 2, 3, 4, 5], "weight": [50, 150, 300, 450, 600], "maturity": [0, 0.3, 0.9, 1, 1]}
).assign(selectivity=[0.1, 0.6, 1, 1, 1])


def by_age(table=None, recruits=RECRUITS, F=0.5, **options):
    if table is not None:
        return bf.YieldPerRecruit.at_age(table, M=0.3, F=F, stock_recruit=recruits, **options)
    given = GROWN | {"age_first_capture": 2.3} | options
    return bf.YieldPerRecruit(**given, F=F, stock_recruit=recruits)


@pytest.mark.parametrize(
    ("options", "within"),
    [
        ({}, 0.01),
        ({"max_age": 7.5, "selection_range": 1}, 0.01),
        ({"spawning_time": 0.3, "recruits": RECRUITS | {"curve": "ricker", "a": 0.012}}, 0.01),
        ({"step": 0.5, "M_at_age": {1: 0.6, 3: 0.3}}, 1e-4),
        ({"table": TABLE, "spawning_time": 0.4}, 1e-6),
        ({"table": TABLE, "plus_group": False}, 1e-6),
        ({"table": TABLE.assign(age=TABLE["age"] / 4)}, 1e-6),
    ],
)
def test_ages_settle_at_the_per_recruit_reference_points(options, within):
    stock = by_age(**options)
    points = stock.summary()["median"]
    fished, unfished = (
        bf.project(stock, rules.ConstantF(F), 250, draws=10, **CALM).summary()["median"]
        for F in ("F_MSY", 0)
    )
    found = [fished["catch"], fished["B"], unfished["B"]]
    assert found == pytest.approx(points[["MSY", "B_MSY", "B0"]].tolist(), rel=within)


def test_ages_follow_a_textbook_projection():
    weight, mature, selected = (TABLE[x].to_numpy() for x in ("weight", "maturity", "selectivity"))
    numbers, found, mean_a = np.full(5, 1000.0), [], 0.08 * np.exp(0.5**2 / 2)
    for F in [0.5] * 500 + [0.1, 1.2, 0.3, 0.3]:
        Z, spawners = 0.3 + F * selected, numbers @ (weight * mature)
        found.append([spawners, numbers @ (weight * F * selected / Z * -np.expm1(-Z)), F])
        alive = numbers * np.exp(-Z)
        numbers = np.array([mean_a * spawners / (1 + 1e-5 * spawners), *alive[:3], alive[3:].sum()])
    found = np.array(found[500:])
    quota = dict(enumerate(found[:, 1], 1))
    projection = bf.project(by_age(TABLE), lambda state: quota[state.year], 4, draws=10, **CALM)
    ours = np.column_stack([paths(projection, x)[:, 0] for x in ("B", "catch", "F")])
    assert ours == pytest.approx(found, rel=1e-6)


def test_recruits_vary_as_stated():
    annual = pd.DataFrame({"age": [1, 2], "weight": [100, 1e-9], "maturity": 1, "selectivity": 1})
    flat_curve = {"curve": "hockey-stick", "a": 1, "b": 10, "sigma": 0.4, "rho": 0.6}
    stock = by_age(annual, flat_curve, F=0.1, plus_group=False, spawning_time=0.9)
    logs = np.log(paths(bf.project(stock, rules.StatusQuo(), 30), "B")[5:])
    assert logs.std() == pytest.approx(0.4, rel=0.03)
    assert np.corrcoef(logs[1:].ravel(), logs[:-1].ravel())[0, 1] == pytest.approx(0.6, abs=0.03)
    # These fish spawn once, late in the year in which they are fished.
    left, all_ = (
        paths(bf.project(stock, rule, 1), "B")
        for rule in (rules.ConstantEscapement(), rules.ConstantF(0))
    )
    assert left == pytest.approx(0.4 * all_)


def test_varying_recruits_yield_MSY_on_average():
    F_MSY, MSY = by_age(TABLE).summary()["median"][["F_MSY", "MSY"]]
    catch = paths(bf.project(by_age(TABLE, F=F_MSY), rules.StatusQuo(), 30), "catch")
    assert [catch[0].mean(), catch[-10:].mean()] == pytest.approx([MSY, MSY], rel=0.03)


def test_a_stock_whose_M_is_often_above_its_Z_is_not_projected():
    M = bf.LogNormal(median=0.3, cv=0.2)  # above Z in two draws of five
    with pytest.raises(bf.InputError, match="M is above Z"):
        bf.advise(by_age(F=None, Z=0.315, M=M, draws=100), draws=100)


def test_advice_by_ages(tmp_path):
    stock = by_age(
        M=bf.LogNormal(median=0.3, cv=0.15), F=bf.LogNormal(median=0.4, cv=0.2), draws=100
    )
    unscaled = bf.advise(stock, draws=100).checks().set_index("check")["passed"]
    assert not unscaled["Today's stock is scaled to a catch"]
    advice = bf.advise(stock, rules.StatusQuo(), last_catch=7e5, draws=100)
    assert advice.catch == pytest.approx(7e5, rel=0.1)
    with pytest.raises(bf.InputError, match="units of the stock"):
        bf.advise(stock, last_catch=7e8)
    with pytest.raises(bf.InputError, match="above F_crash"):
        bf.advise(by_age(F=5, recruits=RECRUITS | {"a": 0.01}))
    assert advice.options([1e9])["P_capped"].item() == 1
    advice.report(tmp_path / "report.html")
    assert "the catch in year 1 should be" in (tmp_path / "report.html").read_text()
    with pytest.raises(bf.InputError, match="Add sigma"):
        bf.advise(by_age(recruits={"a": 0.08, "b": 1e-5}))
    with pytest.raises(bf.InputError, match="current F"):
        bf.advise(by_age(F=None))
