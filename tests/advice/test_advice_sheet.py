"""The tables of an advice sheet."""

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from tests.models.test_catch_at_age import TABLE, model_of

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.AssessmentWarning")
AGREED = {"F_MSY": 0.25, "B_lim": 700, "B_trigger": 1100}


def with_data(fit, table):
    """Return the same draws, for data that differ only in what the fit does not use."""
    return bf.Fit(model_of(table), fit._tree, fit.settings)


def test_each_scenario_does_what_its_name_says(aged_fit):
    advice = bf.advise(aged_fit, previous_advice=300, **AGREED)
    table, points = advice.catch_scenarios(), advice.reference_points()["median"]
    for row, point in {"F_MSY": "F_MSY", "F_pa": "F_p05", "F_lim": "F_lim"}.items():
        assert table["F_bar"][row] == pytest.approx(points[point], rel=0.02)
    assert table["SSB_next"][["SSB = B_lim", "SSB = B_trigger"]].tolist() == pytest.approx(
        [700, 1100], rel=1e-3
    )
    assert table["SSB_change"]["SSB unchanged"] == pytest.approx(0, abs=1e-3)
    assert table.loc["F = 0", ["catch", "F_bar", "advice_change"]].tolist() == [0, 0, -1]
    assert table["advice_change"]["Advice"] == pytest.approx(advice.catch / 300 - 1)
    assert "F_MSY_lower" not in table.index
    rule = bf.rules.ConstantCatch(table["catch"]["F_lim"])
    SSB = bf.project(aged_fit, rule, 2, **AGREED).summary("B")["median"]
    assert table.loc["F_lim", ["SSB", "SSB_next"]].tolist() == pytest.approx(
        SSB.loc[2026:].tolist()
    )


def test_a_level_out_of_reach_has_no_catch_and_the_report_says_so(aged_fit):
    advice = bf.advise(aged_fit, B_lim=700, B_trigger=5000)
    table = advice.catch_scenarios()
    assert table.loc["SSB = B_trigger"].isna().all()
    assert table["advice_change"].isna().all()
    assert (np.diff(table["catch"][["F_MSY_lower", "F_MSY", "F_MSY_upper"]]) >= 0).all()
    page = advice.page().decode()
    assert all(x in page for x in ("No catch gives", "Summary by year", "Assumptions of the"))


def test_the_catch_is_split_into_landings_and_discards(aged_fit):
    fit = with_data(aged_fit, TABLE.assign(landed=0.75))
    advice = bf.advise(fit, interim=280)
    row, year = advice.catch_scenarios().loc["Advice"], advice.intermediate_year()["median"]
    assert row[["landings", "discards"]].tolist() == pytest.approx(advice.catch * np.r_[0.75, 0.25])
    assert year.xs(2025, level="year")[["catch", "discards"]].tolist() == pytest.approx([280, 70])
    assert year.xs(2026, level="year").index.tolist() == ["SSB", "recruits"]
    assert year["SSB", 2026] == row["SSB"]


def test_the_intermediate_years_weights_are_used_where_given(aged_fit):
    coming = TABLE.query("year == 2024")[["age", "stock_weight", "maturity", "M"]].assign(year=2025)
    fits = [
        with_data(aged_fit, pd.concat([TABLE, coming.eval(f"stock_weight = {x} * stock_weight")]))
        for x in (1, 1.3)
    ]
    usual, heavy = (bf.advise(x).intermediate_year()["median"]["SSB", 2025] for x in fits)
    assert heavy / usual == pytest.approx(1.3, rel=0.01)
    assert fits[1].model.describe() == aged_fit.model.describe()


def test_the_summary_by_year(aged_fit, halibut):
    table, SSB = aged_fit.stock_summary(0.8), aged_fit.draws("SSB").sel(year=2020)
    assert table.loc[2020, ["SSB_lower", "SSB", "SSB_upper"]].tolist() == pytest.approx(
        np.quantile(SSB, [0.1, 0.5, 0.9])
    )
    reported = TABLE.eval("catch * catch_weight").groupby(TABLE["year"]).sum()
    np.testing.assert_allclose(table["catch"], reported, rtol=1e-3)  # the example is rounded
    with pytest.raises(bf.InputError, match="catch_scenarios is for a fit of CatchAtAge"):
        bf.advise(halibut).catch_scenarios()
