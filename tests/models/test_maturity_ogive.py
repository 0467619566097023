"""The maturity ogive: its layouts, a binomial regression, and its flow into SPR and yield."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import bayesfish as bf
from tests.example_files import maturity
from tests.recovery import assert_recovered, failed, flat, sampled
from tests.reference import reference_folder

FISH = maturity(np.random.default_rng(1))
COUNTS = FISH.groupby("length", as_index=False)["mature"].agg(mature="sum", n="size")


def glm(length, mature):
    """Return L50 and L95 from a logistic regression, by Newton's method."""
    x, beta = np.column_stack([np.ones(len(length)), length - length.mean()]), np.zeros(2)
    for _ in range(30):
        p = special.expit(x @ beta)
        beta += np.linalg.solve(x.T * (p * (1 - p)) @ x, x.T @ (mature - p))
    return length.mean() + (np.log([1, 19]) - beta[0]) / beta[1]


@pytest.fixture(scope="module")
def fit():
    return sampled(bf.example("maturity-ogive", units="cm"))


def test_a_fit_recovers_the_truth(fit):
    assert_recovered(fit, 0.05, L50=36, L95=42)
    assert not failed(fit)
    assert fit.predict(length=[20, 36, 60])["median"].tolist() == pytest.approx(
        [0, 0.5, 1], abs=0.1
    )


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("maturity_stages", {"mature": ["II", "III", "IV"]}),
        ("abalone_maturity", {"columns": {"ignore": ["site", "sex"]}}),
    ],
)
def test_real_files_agree_with_a_binomial_regression(name, options):
    table = pd.read_csv(path := reference_folder("real_files") / f"{name}.csv")
    length, stage = (table.iloc[:, i].to_numpy() for i in (-2, -1))
    wanted = glm(length.astype(float), ~pd.Series(stage).isin([0, "I"]).to_numpy())
    model = bf.MaturityOgive(path, **options)
    assert model.baseline()["estimate"][:2].tolist() == pytest.approx(wanted, rel=1e-6)
    assert sampled(model).summary()["median"][:2].tolist() == pytest.approx(wanted, rel=0.01)


LAYOUTS = {
    "counts": (COUNTS, {}),
    "both counts": (COUNTS.eval("immature = n - mature").drop(columns="n"), {}),
    "shares": (COUNTS.eval("mature = mature / n"), {}),
    "a tally": (FISH.value_counts().reset_index(), {}),
    "decimals": (FISH.assign(mature=FISH["mature"].map("{:.1f}".format)), {}),
    "words": (FISH.assign(mature=FISH["mature"].map({0: "Immature", 1: "mature"})), {}),
    "stages": (
        FISH.eval("stage = 1 + mature * (1 + index % 3)")[["length", "stage"]],
        {"mature": [2, 3, 4]},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_data(layout):
    table, options = LAYOUTS[layout]
    pd.testing.assert_frame_equal(
        bf.MaturityOgive(table, **options).data, bf.MaturityOgive(FISH).data
    )
    assert bf.inspect(table, **options).kind == "maturity-ogive"


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (FISH.eval("mature = mature + 1"), {}, "Which of them are mature"),
        (FISH.eval("mature = 1 - mature"), {}, "no longer than the others"),
        (FISH.query("mature == 1"), {}, "No fish is immature"),
        (FISH, {"mature": ["II"]}, "Unknown stage"),
        (COUNTS.eval("mature = mature + 1"), {}, "within the count"),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises(bf.InputError, match=message):
        bf.MaturityOgive(table, **options)


def test_by_age_and_sex():
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"age": rng.integers(0, 9, 1500), "sex": rng.choice(["F", "M"], 1500)})
    table["mature"] = table["age"] > rng.logistic(np.where(table["sex"] == "F", 4, 3), 0.5)
    by_age = sampled(bf.MaturityOgive(table, by="sex"))
    assert_recovered(by_age, 0.1, **{"A50[F]": 4, "A50[M]": 3, "A95[F]": 4 + np.log(19) / 2})
    life = {"K": 0.3, "t0": 0, "M": 0.3, "age_first_capture": 2}
    stock = bf.YieldPerRecruit(**life, maturity=by_age, group="F")
    np.testing.assert_allclose(flat(stock, "age_maturity"), flat(by_age, "A50")[:, 0])
    with pytest.raises(bf.InputError, match="by age"):
        bf.example("length-based-spr", L50_mature=by_age)


def test_the_fit_flows_into_yield_per_recruit_and_SPR(fit, tmp_path):
    life = {"L_inf": 60, "K": 0.3, "M": 0.3, "t0": 0, "length_first_capture": 25}
    stock = bf.YieldPerRecruit(**life, maturity=fit)
    np.testing.assert_allclose(flat(stock, "maturity_range"), flat(fit, "maturity_range"))
    typed = bf.YieldPerRecruit(**life, length_maturity=36.2, maturity_range=4.9)
    assert np.median(flat(stock, "F_40%")) == pytest.approx(typed.draws("F_40%").item(), rel=0.01)

    priors = bf.example("length-based-spr", L50_mature=None, maturity=fit).priors
    assert priors["L50_mature"].log_sd == pytest.approx(np.log(flat(fit, "L50")).std())
    L95 = priors["L50_mature"].median * (1 + priors["maturity_ratio"].median)
    assert np.median(flat(fit, "L95")) == pytest.approx(L95, rel=0.01)
    fit.save(path := tmp_path / "ogive.nc")
    lengths = bf.example("length-based-spr").data
    assert not bf.inspect(lengths, L_inf=60, L50_mature=str(path)).error
