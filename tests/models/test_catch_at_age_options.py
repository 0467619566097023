"""The choices of a working group, and what the default adds to SAM's model."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesfish as bf
from bayesfish.errors import recording, silently
from bayesfish.inference.backends import density_of
from bayesfish.inference.laplace import Joint
from bayesfish.models.catch_at_age.geometry import STATES
from tests.aged_simulator import stock_at_age
from tests.example_files import AT_AGE
from tests.models.test_catch_at_age import TABLE, log_densities, model_of
from tests.official_stocks import CONFIGURED, folder_of, official
from tests.official_stocks import model_of as real_model
from tests.recovery import failed

SHORT = {"seed": 1, "chains": 2, "draws": 199, "progress": False}
RNG = np.random.default_rng(1)
N, F = RNG.lognormal(7, 0.3, (16, 6)), RNG.lognormal(-1, 0.3, (16, 5))[:, [0, 1, 2, 3, 4, 4]]
Z = F + TABLE["M"][0]


@pytest.fixture(autouse=True)
def _quietly():
    with recording(silently):
        yield


def matrix(name, table=TABLE):
    return table.dropna(subset="age").pivot(index="year", columns="age", values=name).to_numpy()


def values_of(model):
    """Return some states, with every sd 0.3, every correlation 0.6 and every q 0.1."""
    found = {name: prior.quantile(0.4) for name, prior in model.priors.items()}
    usual = {"q": 0.1, "rho_index": 0.6}
    found |= {name: [usual.get(name, 0.3)] * len(x) for name, x in model.vectors().items()}
    return found | {"log_N": np.log(N), "log_F": np.log(F[:, :5])}


def terms_of(model, fleet):
    return log_densities(model, values_of(model))["log_index"][
        model.design.indices["fleet"] == fleet
    ]


def test_a_surveys_plus_group_its_cvs_and_its_correlated_errors():
    table = TABLE.assign(index_spring=TABLE["index_spring"].where(TABLE["age"] <= 4))
    table["cv_spring"] = 0.1 * table["age"]
    model = model_of(table, survey_plus_group="spring", correlated_errors="spring")
    alive = 0.1 * N * np.exp(-0.2 * Z)
    errors = np.log(matrix("index_spring", table)[:, :4] / np.c_[alive[:, :3], alive[:, 3:].sum(1)])
    sd = np.sqrt(0.3**2 + np.log1p((0.1 * np.arange(1, 5)) ** 2))
    covariance = np.outer(sd, sd) * 0.6 ** np.abs(np.subtract.outer(range(4), range(4)))
    wanted = stats.multivariate_normal(cov=covariance).logpdf(errors[~np.isnan(errors[:, 0])])
    assert terms_of(model, "spring").sum() == pytest.approx(wanted.sum())
    pd.testing.assert_frame_equal(model_of(model.data).data, model.data)


@pytest.mark.parametrize(
    ("name", "options", "weights"),
    [
        ("LPUE", {}, F / F.mean(axis=1, keepdims=True) * matrix("catch_weight")),
        ("sonar", {"total_biomass": "sonar"}, matrix("stock_weight")),
        ("young", {"survey_ages": {"young": "1-2"}}, matrix("stock_weight") * [1, 1, 0, 0, 0, 0]),
    ],
)
def test_what_an_index_of_biomass_follows(name, options, weights):
    index = pd.DataFrame({"year": range(2009, 2025), f"index_{name}": 50.0, f"timing_{name}": 0.5})
    model = model_of(pd.concat([TABLE, index]), **options)
    expected = 0.1 * (weights * N * np.exp(-Z / 2)).sum(axis=1)
    wanted = stats.norm.logpdf(np.log(50), np.log(expected), 0.3)
    np.testing.assert_allclose(terms_of(model, name), wanted)


def test_a_zero_counts_as_less_than_the_least_value():
    def height(value, empirical, log_N):
        table = TABLE.assign(index_spring=TABLE["index_spring"].mask(TABLE.index == 95, value))
        model = model_of(table, empirical=empirical)
        density = density_of(model.program(), silently)
        point = density.split(density.start(0))
        point["log_N"][-1, -1] = log_N
        return density(density.join(point))[0]

    def cost(empirical, log_N):
        return height(np.nan, empirical, log_N) - height(0, empirical, log_N)

    assert cost(False, 9) == pytest.approx(0, abs=1e-6)
    assert cost(True, -9) == pytest.approx(0, abs=1e-3)
    assert cost(True, 9) > 5


def test_a_younger_plus_group_a_split_survey_and_chosen_years():
    choices = {"survey_years": {"autumn": "2015-2024"}, "split_survey": {"spring": 2018}}
    data = model_of(plus_group=5, F_ages=(3, 4), unknown_catch=(2012, 2012), **choices).data
    catch, pooled = matrix("catch")[:, 4:], matrix("catch", data)[:, 4]
    np.testing.assert_allclose(np.delete(pooled, 3), np.delete(catch.sum(axis=1), 3))
    mean = (catch * matrix("catch_weight")[:, 4:]).sum(axis=1) / catch.sum(axis=1)
    np.testing.assert_allclose(matrix("catch_weight", data)[:, 4], mean)
    late = matrix("index_spring_from_2018", data)
    np.testing.assert_allclose(late[9:, 4], matrix("index_spring")[9:, 4:].sum(axis=1))
    assert np.isnan([pooled[3], *late[8], *matrix("index_spring_to_2017", data)[9]]).all()
    assert data.dropna(subset="index_autumn")["year"].min() == 2015


def test_a_surveys_older_ages_join_the_plus_group():
    survey = TABLE[["year", "age", "index_spring"]].dropna()
    older = survey.query("age == 6").assign(age=7)
    parts = {"stock": TABLE.drop(columns=TABLE.filter(like="_spring"))}
    parts["survey spring"] = pd.concat([survey, older])
    found = matrix("index_spring", model_of(parts, timing=0.2).data)
    np.testing.assert_allclose(found, matrix("index_spring") * [1, 1, 1, 1, 1, 2])


@pytest.mark.parametrize(
    "name",
    ["cod_gulf_of_maine", "haddock_georges_bank", "plaice_gulf_of_maine", "yellowtail_cape_cod"],
)
def test_asaps_file_gives_the_data_of_the_lowestoft_files(name):
    (path,) = folder_of(name).glob("*ASAP*")
    assert bf.inspect(path).kind == "catch-at-age"
    ours, theirs = (bf.CatchAtAge(x).data for x in (path, folder_of(name)))
    shared = [x for x in ours if x in theirs and not x.startswith("timing")]
    assert ours.filter(like="index").shape == theirs.filter(like="index").shape
    np.testing.assert_allclose(
        ours[shared].fillna(0), theirs[shared].fillna(0), rtol=2e-3, atol=1e-3
    )


def test_the_slope_of_the_laplace_approximation_is_that_of_its_differences():
    joint = Joint(density_of(model_of().program(), silently), STATES)
    peak = joint.peak(*joint.start)
    steps = 1e-3 * np.eye(len(peak.parameters))
    ends = [[joint.peak(peak.parameters + x, peak.states).log_mass for x in (y, -y)] for y in steps]
    np.testing.assert_allclose(
        joint.slopes(peak)[0], np.subtract(*np.transpose(ends)) / 2e-3, atol=0.05
    )


def test_the_error_in_M_moves_the_stock_as_a_fit_at_that_M_does(aged_fit):
    logs = [np.log(aged_fit.draws(x).to_numpy()) for x in ("M_error", "SSB")]
    assert logs[0].std() == pytest.approx(0.3, rel=0.05)
    slope = np.polyfit(logs[0].ravel(), logs[1][..., 0].ravel(), 1)[0]
    low, high = (
        model_of(M_multiplier=np.exp(x)).fit(**SHORT).summary("SSB")["median"].iloc[0]
        for x in (-0.3, 0)
    )
    assert slope == pytest.approx(np.log(high / low) / 0.3, rel=0.15)


def test_a_stock_with_one_recent_survey_may_be_revised_more():
    ended = TABLE.assign(index_autumn=TABLE["index_autumn"].where(TABLE["year"] < 2020))
    fit = model_of(ended, M_multiplier=1).fit(**SHORT)
    assert np.log(fit.rows()["SSB"]).std() == pytest.approx(0.39, rel=0.1)


def test_revisions_do_not_raise_the_trigger(aged_fit):
    tree = aged_fit._tree.copy(deep=True)
    draws = tree["posterior"].to_dataset().drop_vars("M_error")
    tree["posterior"] = aged_fit.model.derive(draws.assign(revision=4 * draws["revision"]))
    points = bf.advise(bf.Fit(aged_fit.model, tree, aged_fit.settings)).reference_points()["median"]
    assert points["B_trigger"] / points["B_lim"] == pytest.approx(1.4)


def test_agreed_points_are_compared_at_the_tables_M(aged_fit):
    own, agreed = (bf.advise(aged_fit, **x) for x in ({}, {"B_lim": 700}))
    spreads = [np.log(x._stock.last_B).std() for x in (own, agreed)]
    assert spreads[1] == pytest.approx(0.32, rel=0.1)
    assert spreads[0] > 1.1 * spreads[1]
    assert ("table's M" in repr(own), "table's M" in repr(agreed)) == (False, True)


@pytest.mark.long
def test_a_stocks_own_retrospective_error_is_measured_and_partly_corrected():
    table = stock_at_age(AT_AGE, 16, jump=2)[0]
    sds = {"recruitment": 0.5, "survival": 0.1, "F": 0.15, "catch": 0.15, "index": 0.3}
    held = {f"sigma_{name}": bf.Fixed(x) for name, x in sds.items()} | {"rho_F": bf.Fixed(0.5)}
    fit, plain = (model_of(table, empirical=x, priors=held).fit(**SHORT) for x in (True, False))
    errors = fit.group("peels")["error"].to_numpy()
    refitted = np.log1p(plain.retrospective(3, progress=False).summary()["SSB"])
    np.testing.assert_allclose(errors[:3], refitted, atol=0.05)
    advice = bf.advise(fit, allow_unconverged=True)
    change = np.median(advice._stock.last_B) / np.median(fit.rows()["SSB"])
    assert np.log(change) == pytest.approx(-0.75 * errors.mean(), abs=0.02)
    assert f"changed by {np.expm1(-0.75 * errors.mean()):+.0%}" in repr(advice)


@pytest.mark.long
def test_a_hockey_stick_is_fitted_and_advised_on():
    fit = model_of(recruitment="hockey-stick").fit(**SHORT)
    assert fit.summary()["median"]["SSB"] == pytest.approx(1005, rel=0.2)
    assert bf.advise(fit, allow_unconverged=True).catch > 0


@pytest.mark.long
@pytest.mark.parametrize("name", CONFIGURED)
def test_the_working_groups_choices_give_about_their_SSB(name):
    theirs, fit = official().loc[name], real_model(name, **CONFIGURED[name]).fit(**SHORT)
    ends = theirs[["SSB_low", "SSB_high"]].astype(float)  # or else 25% each way
    low, high = np.where(ends.isna(), theirs["SSB"] * np.r_[0.75, 1.25], ends)
    assert low < fit.summary("SSB")["median"][theirs["year"]] < high


@pytest.mark.long
def test_ssb_in_old_fish_that_nothing_sees_fails_a_check(aged_fit):
    check = "Little SSB is in unobserved old ages"
    assert check in failed(real_model("turbot_north_sea").fit(**SHORT))
    assert check not in failed(aged_fit)


def test_fixed_elements_of_a_vector_need_not_converge():
    fit = model_of(priors={"sigma_index_spring": 0.3, "q_spring_2": 0.1}).fit(**SHORT)
    assert fit.settings["runs"][-1]["r_hat"] < 1.1


def test_popes_baseline_holds_in_the_past_after_fishing_has_nearly_stopped():
    table = real_model("herring_western_baltic").baseline().set_index("quantity")["estimate"]
    assert table["SSB[2005]"] == pytest.approx(280_000, rel=0.3)  # the state-space fit's


def test_one_survey_has_a_prior_of_its_own_in_every_variant():
    model = model_of(priors={"sigma_index_spring": 0.4})
    for variant in (model, model.refits().peeled(1), model.refits().without_index("autumn")):
        assert variant.priors["sigma_index_spring"] == bf.Fixed(0.4)
    assert model.priors["sigma_index_autumn"] == model_of().priors["sigma_index"]
    assert model.simulate(seed=1).attrs["truth"]["sigma_index[spring]"] == 0.4
    assert "sigma_index_spring" not in model.refits().without_index("spring").priors
