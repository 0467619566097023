"""The diagnostics that refit, and outside information on F from other fits."""

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.inference.backends import cache
from tests.models.test_catch_models import aged
from tests.models.test_tag_models import grid
from tests.recovery import failed, flat, sampled
from tests.simulators import fished_stock, surplus

QUIET = {"progress": False}


@pytest.fixture(scope="module")
def two_indices():
    """The survey's last two values are missing, and the CPUE's are from mid-year."""
    table, biomass = fished_stock(2, years=30)
    noise = np.random.default_rng(0).lognormal(0, 0.1, 30)
    table["index_cpue"] = np.sqrt(biomass[1:] * biomass[:-1]) * noise
    table["index_survey"] = table.pop("index")[:-2]
    F = table["catch"].iloc[-1] / biomass[-2:].mean()
    outside = {1999: bf.LogNormal(median=F, cv=0.2)}
    return sampled(
        bf.SurplusProduction(table, timing={"cpue": 0.5}, F_estimates=outside, empirical=False)
    )


def test_peels_go_by_calendar_year_and_compile_nothing(two_indices, monkeypatch):
    fit, model = two_indices, two_indices.model
    monkeypatch.setattr(
        cache,
        "_in_memory",
        {cache._key(model.program().structure()): cache.compiled(model.program())},
    )
    monkeypatch.setattr(cache, "_from_disk_or_new", None)
    peels = fit.retrospective(3, **QUIET)
    monkeypatch.undo()
    assert list(peels.summary().index) == [1998, 1997, 1996]
    assert list(peels.hindcasts().index) == [
        (1, "cpue", 1999), (2, "cpue", 1998), (3, "cpue", 1997), (3, "survey", 1997),
    ]  # fmt: skip

    # The third peel is what a user would get from a shorter file, without the later F.
    priors = {name: x for name, x in model.priors.items() if name != "m"}
    short = sampled(
        bf.SurplusProduction(model.data[:-3], timing={"cpue": 0.5}, priors=priors, empirical=False)
    )
    for name in ("B_over_B_MSY", "F_over_F_MSY"):
        ratio = short.summary(name)["median"][1996] / fit.summary(name)["median"][1996]
        assert peels.summary()[name][1996] == pytest.approx(ratio - 1, abs=0.02)
        assert peels.mohns_rho[name] == peels.summary()[name].mean()
    B, q = flat(short, "B_next"), flat(short, "q")
    following = B + surplus(B, flat(short, "r"), flat(short, "K"), 2) - model.data["catch"].iloc[-3]
    foreseen = np.median([q[:, 0] * np.sqrt(B * following), q[:, 1] * B], axis=1)
    assert peels.hindcasts().loc[3, "predicted"].tolist() == pytest.approx(foreseen, rel=0.01)
    seen = model.data["index_survey"].iloc[[-4, -3]].to_numpy()
    predicted = peels.hindcasts()["predicted"].iloc[-1]
    assert peels.mase["survey"] == pytest.approx(
        abs(np.log(predicted / seen[1]) / np.log(seen[0] / seen[1]))
    )
    assert len(peels.plot("hindcasts").axes) == 2
    with pytest.raises(bf.InputError, match="at most 25"):
        fit.retrospective(26)


@pytest.mark.long
def test_leaving_out_an_index_equals_a_fit_without_it(two_indices, halibut):
    model, left_out = two_indices.model, two_indices.leave_out_indices(**QUIET)
    priors = {name: x for name, x in model.priors.items() if "cpue" not in name and name != "m"}
    data, outside = model.data.drop(columns="index_cpue"), model.options["F_estimates"]
    alone = sampled(bf.SurplusProduction(data, F_estimates=outside, priors=priors, empirical=False))
    row = left_out.summary().loc["Without cpue"]
    assert row["MSY"] == pytest.approx(alone.summary()["median"]["MSY"], rel=0.01)
    assert row["catch"] == pytest.approx(bf.advise(alone, bf.rules.ICES()).catch, rel=0.02)
    assert len(left_out.plot().axes) == 2
    with pytest.raises(bf.InputError, match="another fit"):
        bf.advise(halibut, diagnostics=[left_out])
    with pytest.raises(bf.InputError, match="one index"):
        halibut.leave_out_indices()


def test_a_prior_that_changes_the_advice_fails_the_check(textbook):
    found = textbook.sensitivity({"Slow": {"r": bf.LogNormal(median=0.1, cv=0.05)}}, **QUIET)
    assert "'Slow'" in failed(found)["The status is robust to the priors"]
    assert set(failed(found)) <= set(failed(bf.advise(textbook, diagnostics=[found])))


def test_a_tag_fit_is_outside_information_on_F(stock):
    design = grid(3, 2000)
    design[["release_year", "recovery_year"]] += 1985 - design["release_year"].min()
    plain = {"reporting_rate": 1, "overdispersion": False}
    table = bf.GroupedTagRecovery(design, **plain).simulate({"F": 0.3, "M": 0.2}, seed=1)
    tags = sampled(bf.GroupedTagRecovery(table, **plain))
    logs = np.log(flat(tags, "F")).reshape(4000, -1)
    one = bf.SurplusProduction(stock, F_estimates={1985: tags}).design.outside
    assert [*np.log(one["value"]), *one["log_sd"]] == pytest.approx(
        [logs[:, 0].mean(), logs[:, 0].std()]
    )
    # Several years from one study know their mean no better than the study does.
    every = bf.SurplusProduction(stock, F_estimates=tags).design.outside
    assert list(every["year"]) == [1985, 1986, 1987]
    assert np.linalg.norm(every["log_sd"]) / 3 == pytest.approx(logs.mean(axis=1).std(), rel=0.001)
    with pytest.raises(bf.InputError, match="is for 1985, 1986, 1987"):
        bf.SurplusProduction(stock, F_estimates={1990: tags})


def test_half_years_of_tags_are_laid_along_the_years(stock):
    F, rows = np.array([0.1, 0.1, 0.6, 0.6]), []
    for release in range(4):
        hazard = (F[release:] + 0.2) / 2
        caught = (
            5000 * np.exp(hazard - hazard.cumsum()) * -np.expm1(-hazard) * F[release:] / 2 / hazard
        )
        rows += [[release + 1, i, 5000, round(x)] for i, x in enumerate(caught, release + 1)]
    table = pd.DataFrame(rows, columns=["release_year", "recovery_year", "released", "recovered"])
    tags = sampled(bf.GroupedTagRecovery(table, period_length=0.5, reporting_rate=1))
    outside = bf.SurplusProduction(stock, F_estimates={1991: tags, 1990: tags}).design.outside
    assert outside["value"].tolist() == pytest.approx([0.1, 0.6], rel=0.03)
    with pytest.raises(bf.InputError, match="varies over the 2 years"):
        bf.SurplusProduction(stock, F_estimates={1991: tags})


@pytest.mark.long
def test_an_index_that_ended_long_ago_is_flagged(stock):
    fit = sampled(bf.SurplusProduction(stock.assign(index=stock["index"][:-5])))
    assert "after 1994" in failed(fit)["The latest index is recent"]
    peel = fit.retrospective(1, **QUIET)
    assert "tests nothing" in repr(peel)


def test_catch_curves_and_depletions_give_instantaneous_rates(stock, halibut):
    ages = sampled(bf.CatchCurve(aged(800)))
    with pytest.raises(bf.InputError, match="Z alone"):
        bf.SurplusProduction(stock, F_estimates={1990: ages})
    with pytest.raises(bf.InputError, match="not a fit of SurplusProduction"):
        bf.SurplusProduction(stock, F_estimates={1990: halibut})
    removals = sampled(bf.Depletion(pd.DataFrame({"catch": [4000, 3000, 2250, 1690], "effort": 2})))
    with pytest.raises(bf.InputError, match="Say which year"):
        bf.SurplusProduction(stock, F_estimates=removals)
    with pytest.warns(bf.AssessmentWarning, match="whole stock"):
        model = bf.SurplusProduction(stock, F_estimates={1990: removals})
    assert model.options["F_estimates"]["1990"]["median"] == pytest.approx(
        -4 * np.log(0.75), rel=0.05
    )
