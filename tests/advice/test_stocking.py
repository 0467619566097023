import json
import math

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import bayesfish as bf
from bayesfish.cli import app
from tests.recovery import failed, sampled
from tests.reservoir_simulator import B_R, CARP, records, reservoir

KNOWN = CARP | {"B_r": B_R, "seed_weight": 12}
UNSURE = KNOWN | {"c": bf.LogNormal(median=0.012, cv=0.4), "draws": 50}
MONEY = {"price": 100, "seed_cost": 1, "seed_cost_per_kg": 200, "fishing_cost": 3000}


@pytest.fixture(scope="module")
def fit():
    return sampled(bf.CultureFishery(records(process=(0.3, 0.1, 0.15)), B_r=B_R))


@pytest.mark.parametrize("per_year", [1, 4])
def test_the_path_and_the_steady_state_are_the_independent_simulators(per_year):
    """The simulator starts ten years before its table, and a low harvest weight selects all."""
    table = reservoir(
        years=30, per_year=per_year, F=[0.5] * 10, errors=(0, 0), stocking=lambda rng, year: 700
    )
    table = table.assign(year=table["year"] // 1, landed=table["catch"] * table["weight"] / 1000)
    years = table.groupby("year")[["landed", "catch"]].sum()
    plan = bf.Stocking(**KNOWN, **MONEY, step=1 / per_year)
    regime = {"density": 700, "F": 0.5, "harvest_weight": 1e-3}
    path = plan.trajectory(40, **regime)["median"]
    np.testing.assert_allclose(path["yield"][10:], years["landed"], rtol=1e-9)
    landed, caught = years.iloc[-1]
    expected = {"yield": landed, "mean_weight": 1000 * landed / caught}
    expected |= {"recapture_rate": caught / 700, "profit": 100 * landed - 700 * 3.4 - 1500}
    steady = plan.summary(**regime)["median"][list(expected)]
    np.testing.assert_allclose(
        steady, list(expected.values()), rtol=1e-5 if per_year == 1 else 0.01
    )


def test_half_of_F_falls_on_fish_of_the_harvest_weight():
    grown = (6000 ** (1 / 3) - (6000 ** (1 / 3) - 12 ** (1 / 3)) * math.exp(-0.45)) ** 3
    plan = bf.Stocking(**KNOWN | {"c": 0, "M_r": 1e-9}, years_in_water=2)
    steady = plan.summary(density=100, F=1, harvest_weight=grown)["median"]
    assert steady["recapture_rate"] == pytest.approx(1 - math.exp(-0.5), rel=1e-5)
    assert steady["mean_weight"] == pytest.approx(grown, rel=1e-5)


def test_overstocking_stunts_but_stays_positive():
    plan = bf.Stocking(**KNOWN, density=np.geomspace(100, 1e8, 13), F=1, harvest_weight=300)
    table = plan.options()
    assert (table[["yield", "mean_weight", "biomass"]] > 0).all().all()
    assert table["mean_weight"][:7].is_monotonic_decreasing
    assert (plan.trajectory(density=1e8)["median"] > 0).all()


def test_the_length_form_is_the_weight_form():
    lengths = {"L_inf": (6000 / 0.01) ** (1 / 3), "g": 0.012 / 0.01 ** (1 / 3), "a": 0.01}
    regime = {"density": 900, "F": 1, "harvest_weight": 400}
    ours = bf.Stocking(**KNOWN | {"W_inf": None, "c": None}, **lengths).summary(**regime)
    pd.testing.assert_frame_equal(ours, bf.Stocking(**KNOWN).summary(**regime))


def test_the_advice_is_the_best_that_is_marketable_surely_enough():
    plans = [
        bf.Stocking(**UNSURE, **MONEY, marketable_weight=1000, probability=x) for x in (0.1, 0.9)
    ]
    profits = [plan.summary()["mean"]["profit"] for plan in plans]
    assert profits[0] > profits[1] > 0
    table = plans[1].options()
    assert profits[1] == pytest.approx(
        table.query("marketable >= 0.9 and not swings")["profit"].max(), rel=1e-3
    )
    assert plans[1].summary(interval=0.78)["lower"]["mean_weight"] >= 1000
    assert plans[1].on_edge == []


def test_a_best_on_the_edge_and_beyond_experience_is_flagged():
    plan = bf.Stocking(**KNOWN | {"c": 0}, density=[500, 1000, 2000], F=1, harvest_weight=500)
    assert (plan.best["density"], plan.on_edge) == (2000, ["density"])
    assert "density is the highest tried" in repr(plan)
    assert "The biomass stays near what was seen" in failed(plan)
    assert bf.Stocking(**KNOWN | {"c": 0}, max_biomass=300).summary()["mean"]["biomass"] <= 300


def test_with_B_r_at_zero_the_user_must_say_how_far_growth_was_studied():
    stock = KNOWN | {"B_r": 0, "density": [200, 500], "F": 1, "harvest_weight": 500}
    assert "Set max_biomass" in failed(bf.Stocking(**stock))["The biomass stays near what was seen"]
    assert not any("biomass" in check for check in failed(bf.Stocking(**stock, max_biomass=900)))


def test_swings_are_flagged():
    plan = bf.Stocking(**KNOWN | {"K": 1.5}, density=8000, F=3, harvest_weight=100)
    late = plan.trajectory(60)["median"]["yield"][-10:]
    assert late.max() > 1.5 * late.min()
    assert "The stock settles at the steady state" in failed(plan)


def test_a_regime_that_never_settles_is_passed_over():
    catla = {"W_inf": 9664, "K": 0.73, "c": 0.0059, "M_r": 2.2, "B_r": 50, "seed_weight": 12}
    plan = bf.Stocking(**catla, marketable_weight=1000)
    steady = plan.summary()["median"]["yield"]
    assert plan.options().query("marketable == 1")["yield"].max() > 1.1 * steady
    assert plan.trajectory(60)["median"]["yield"][-4:].tolist() == pytest.approx(
        [steady] * 4, rel=0.15
    )
    assert "never settle" in repr(plan)


def test_a_loss_is_blamed_on_the_right_thing():
    assert "would pay" in repr(bf.Stocking(**KNOWN, price=1, seed_cost=0.3, objective="yield"))
    assert "not stocking" in repr(bf.Stocking(**KNOWN, price=1, seed_cost=15))


def test_when_nothing_is_marketable_there_is_no_advice(tmp_path):
    plan = bf.Stocking(**UNSURE, marketable_weight=20_000, name="<b>lake</b>")
    assert plan.best is None
    plan.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "No regime tried reaches" in page
    assert "<b>" not in page
    with pytest.raises(bf.InputError, match="No regime meets"):
        plan.summary()


def test_advice_from_a_fit_holds_the_truth_and_starts_from_its_fish(fit):
    regime = {"density": 1000, "seed_weight": 12, "F": 1, "harvest_weight": 500}
    plan, truth = bf.Stocking(fit, draws=1000), bf.Stocking(**KNOWN).summary(**regime)["median"]
    ours = plan.summary(0.99, **regime)
    assert ((ours["lower"] < truth) & (truth < ours["upper"])).all()
    longer = reservoir(years=13, process=(0.3, 0.1, 0.15)).query("year == 2012")
    first = plan.trajectory(1, interval=0.99, **regime | {"density": longer["stocked"].max()})
    assert first["lower"]["biomass", 1] < longer["B"].iloc[0] < first["upper"]["biomass", 1]
    calm, rough = (plan.trajectory(variation=x, **regime)["sd"]["yield", 15] for x in (False, True))
    assert rough > 1.3 * calm


@pytest.mark.long
def test_the_command(fit, tmp_path):
    def run(*arguments):
        options = ["-o", tmp_path / "out", "--marketable-weight", 800, "--json", "-q", "--seed", 1]
        options.append("--replace")
        result = CliRunner().invoke(app, ["stocking", *map(str, (*arguments, *options))])
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    totals = fit.model.data.eval("catch = 40 * catch").eval("stocked = 40 * stocked")
    totals.to_csv(tmp_path / "lake.csv", index=False)
    found = run(tmp_path / "lake.csv", "--area", 40, "--set", "F=[1, 2]")
    assert 700 < found["advice"][0]["density"] < 3000
    assert found["summary"]["mean_weight"]["median"] > 800
    assert (tmp_path / "out" / "report.html").read_text().count("<img") >= 8
    assert (
        run(tmp_path / "out" / "culture_fishery_fit.nc", "--set", "F=[1, 2]")["advice"]
        == found["advice"]
    )
    lines = [f"{name} = {x!r}" for name, x in (KNOWN | {"c": "0.008..0.018", "F": 1}).items()]
    (tmp_path / "published.toml").write_text("\n".join(lines))
    assert run(tmp_path / "published.toml")["summary"]["yield"]["sd"] > 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"M_r": None}, "also M_r"),
        ({"seed_weight": None}, "Give seed_weight"),
        ({"seed_cost": 2}, "not price"),
        ({"objective": "profit"}, "needs price"),
        ({"probability": 90}, "from 0 to 1"),
        ({"b": 0.3}, "-0.3"),
        ({"g": 0.1}, "not some of each"),
        ({"harvest_weight": 1.5}, "both in grams"),
        ({"densty": 5}, "Did you mean 'density'"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(bf.InputError, match=message):
        bf.Stocking(**KNOWN | change)
