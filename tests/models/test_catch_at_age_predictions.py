"""One-step-ahead residuals and hindcasts of surveys, against a dense normal and the simulator."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import bayesfish as bf
from bayesfish.models.catch_at_age.priors import FIRST_F, FIRST_N
from tests.models.test_catch_at_age import TABLE, model_of

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.AssessmentWarning")  # short runs
SHORT = {"seed": 1, "chains": 1, "draws": 100, "progress": False}


def alike(count, sd, rho):
    return sd**2 * (rho + (1 - rho) * np.eye(count))


def by_distance(count, sd, rho):
    return sd**2 * linalg.toeplitz(rho ** np.arange(count))


def test_the_residuals_are_those_of_one_cholesky_factor_of_all_the_data():
    table = TABLE.query("year > 2016").drop(columns=["index_autumn", "timing_autumn"])
    fit = model_of(table, correlated_errors=True).fit(**SHORT)
    x = {name: y.to_numpy() for name, y in fit.posterior.mean(("chain", "draw")).items()}
    q = np.log(fit.draws("q")).mean(("chain", "draw")).to_numpy()[[0, 1, 2, 3, 4, 4]]
    M, first = table["M"].iloc[0], fit.model.constants

    def errors_and_means(flat):
        log_N, log_F = np.split(flat.reshape(8, 11), [6], axis=1)
        F = np.exp(log_F[:, [0, 1, 2, 3, 4, 4]])
        left = np.exp(log_N - F - M)
        ahead = np.c_[log_N[:, 0], np.log(left[:, :4]), np.log(left[:, 4:].sum(axis=1)), log_F]
        before = np.vstack([first["first_log_N"] + first["first_log_F"], ahead[:-1]])
        catch = log_N + np.log(F / (F + M) * (1 - np.exp(-F - M)))
        return np.r_[flat - before.ravel(), np.c_[catch, q + log_N - 0.2 * (F + M)].ravel()]

    mode = np.c_[x["log_N"], x["log_F"]].ravel()
    level = errors_and_means(mode)
    slopes = np.transpose([errors_and_means(mode + 1e-6 * y) - level for y in np.eye(88)]) / 1e-6
    reach = slopes[88:] @ np.linalg.inv(slopes[:88])
    year = [x["sigma_recruitment"] ** 2, x["sigma_survival"] ** 2 * np.eye(5)]
    year.append(by_distance(5, x["sigma_F"][0], x["rho_F"]))
    process = linalg.block_diag(alike(6, *FIRST_N), alike(5, *FIRST_F), *year * 7)
    noise = alike(6, x["sigma_catch"][0], 0), by_distance(6, x["sigma_index"][0], x["rho_index"][0])
    root = np.linalg.cholesky(reach @ process @ reach.T + linalg.block_diag(*noise * 8))
    seen = np.log(table.pivot(index="year", columns="age")[["catch", "index_spring"]])
    wanted = np.linalg.solve(root, seen.to_numpy().ravel() - level[88:] + reach @ level[:88])
    found = fit.residuals().sort_values(["year", "fleet", "age"])
    np.testing.assert_allclose(found["residual"], wanted, atol=1e-3)
    np.testing.assert_allclose(found["sd"], np.diag(root), rtol=1e-3)


def test_the_residuals_of_a_sound_stock_are_independent_and_standard(aged_fit, halibut):
    table = aged_fit.residuals().query("year > 2009")
    scores = table.pivot(index="year", columns=["fleet", "age"], values="residual")
    assert abs(table["residual"].mean()) < 0.15
    assert table["residual"].std() == pytest.approx(1, abs=0.1)
    assert abs((scores * scores.shift()).mean().mean()) < 0.2
    with pytest.raises(bf.InputError, match="residuals needs a fit of CatchAtAge"):
        halibut.residuals()


def test_a_hindcast_does_not_see_the_value_that_it_predicts():
    is_last = TABLE["year"] == 2024
    raised = TABLE.assign(index_spring=TABLE["index_spring"] * np.where(is_last, 10, 1))
    refits = [model_of(x).refits() for x in (TABLE, raised)]
    peel = refits[0].peeled(1).fit(**SHORT)
    usual, high = (
        pd.DataFrame(x.hindcasts(1, peel), columns=[*"pny", "seen", "predicted", "last"])
        .set_index("n")
        .loc["spring"]
        for x in refits
    )
    means = np.exp(np.log(TABLE["index_spring"]).groupby(TABLE["year"]).mean())
    assert usual[["y", "seen", "last"]].tolist() == pytest.approx([2024, means[2024], means[2023]])
    assert usual["predicted"] == pytest.approx(means[2024], rel=0.4)
    assert high[["seen", "predicted"]].tolist() == pytest.approx(
        [10 * usual["seen"], usual["predicted"]]
    )
