"""The two tag models: their likelihoods, real sampling, and what the data can't tell."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import bayesfish as bf
from tests.recovery import assert_recovered, failed, sampled
from tests.reference import reference_case
from tests.simulators import follow

SEASONS = [
    {"start": 0, "end": 0.6, "effort": 100},
    {"start": 1, "end": 1.5, "effort": 400},
    {"start": 2, "end": 3, "effort": 50},
    {"start": 3, "end": 4, "effort": 300},
]


def times(n=1000, F=0.3, M=0.2, duration=np.inf):
    step, time = follow(np.random.default_rng(1), n, M, [F], duration)
    return pd.DataFrame({"time_at_large": time[step == 0]})


def refit(model_class, design, truth, **options):
    table = model_class(design, **options).simulate(truth | {"clumping": 0}, seed=1)
    return sampled(model_class(table, **options)), table.attrs["truth"]


def log_likelihood(fit):
    """Return the first draw's values, and its log likelihood."""
    first = fit.posterior.isel(chain=0, draw=0)
    total = fit.group("log_likelihood").isel(chain=0, draw=0).sum()
    return first, float(sum(total.values()))


@pytest.mark.parametrize("counted", [True, False])
def test_likelihood_is_the_density_of_each_fish(counted):
    table = pd.DataFrame(
        {
            "release_time": [0, 0, 0, 0, 1.2, 1.2, 1.2],
            "time_at_large": [0.1, 0.5, 1.3, 3.5, 0.1, 1, 2],
        }
    )
    known = {
        "released": {0: 30, 1.2: 20},
        "reporting_rate": 0.8,
        "tagging_survival": 0.9,
        "mixing_delay": 0.2,
    }
    model = bf.TagRecovery(
        table, effort=SEASONS, shedding=0.1, overdispersion=False, **known if counted else {}
    )
    draw, found = log_likelihood(sampled(model))
    q, M, early = float(draw["q"]), float(draw["M"]) + 0.1, float(draw.get("early_F_ratio", 1))

    def F(t, release):
        effort = sum(x["effort"] for x in SEASONS if x["start"] <= t < x["end"])
        return q * effort * (early if t < release + 0.2 else 1)

    def area(function, start, end):
        return integrate.quad(function, start, end, points=[0.2, 0.6, 1, 1.4, 1.5, 2, 3])[0]

    wanted = 0.0
    for (release, rows), N in zip(table.groupby("release_time"), (30, 20), strict=True):

        def density(t, release=release):
            return F(t, release) * np.exp(-area(lambda s: M + F(s, release), release, t))

        chance, n = area(density, release, 4), len(rows)
        wanted += sum(np.log(density(release + t) / chance) for t in rows["time_at_large"])
        wanted += stats.binom.logpmf(n, N, 0.72 * chance) if counted else 0
    counts = model._design.intervals.groupby("release")["recovered"]
    # The fit's likelihood is of counts, so it also has the ways to deal fish out to intervals.
    orders = sum(special.gammaln(x.sum() + 1) - special.gammaln(x + 1).sum() for _, x in counts)
    assert found == pytest.approx(wanted + orders, abs=1e-6)


def test_constant_effort_gives_chapmans_variances():
    result = sampled(bf.TagRecovery(times(), released=1000, reporting_rate=1, overdispersion=False))
    assert_recovered(result, 0.15, F=0.3, M=0.2, Z=0.5)
    sd = result.summary()["sd"]
    assert [sd["F"], sd["M"]] == pytest.approx(np.sqrt([2.10e-4, 1.267e-4]), rel=0.15)
    assert not failed(result)


def test_the_studys_end_is_respected_whether_it_is_given_or_not():
    table, known = times(3000, duration=2.5), {"released": 3000, "reporting_rate": 1}
    result = sampled(bf.TagRecovery(table, duration=2.5, effort=10, **known))
    assert_recovered(result, 0.3, F=0.3, M=0.2, q=0.03)
    assert not failed(result)
    unstated = bf.TagRecovery(table, **known)
    assert_recovered(sampled(unstated), 0.3, F=0.3, M=0.2)
    assert "Deemer-Votaw" in set(unstated.baseline()["method"])
    endless = failed(sampled(bf.TagRecovery(table, open_ended=True, **known)))
    assert "give duration" in endless["Recoveries ran out before the study ended"]


@pytest.mark.parametrize("rounded", [np.ceil, np.floor, np.round])
def test_whole_years_are_spans_of_time(rounded):
    fit = sampled(bf.TagRecovery(rounded(times(5000)), released=5000, reporting_rate=1))
    assert_recovered(fit, 0.06, F=0.3, M=0.2)
    assert set(fit.model.simulate(seed=1)["time_at_large"].round(6) % 1) == {0}


def test_whole_years_with_seasons_that_are_shorter():
    effort = np.tile([2.0, 0.0, 0.5, 1.5], 4)
    step, time = follow(np.random.default_rng(1), 8000, 0.2 / 4, 0.3 * effort / 4)
    table = pd.DataFrame({"time_at_large": np.ceil((step + time)[step >= 0] / 4)})
    model = bf.TagRecovery(table, released=8000, reporting_rate=1, effort=effort, duration=4)
    assert_recovered(sampled(model), 0.15, q=0.3, M=0.2)


def test_seasons_releases_losses_and_slow_mixing():
    design = pd.DataFrame(
        {"release_time": [0, 1.2], "released": [9000, 6000], "time_at_large": 1.1}
    )
    options = {
        "effort": SEASONS,
        "reporting_rate": bf.Beta(mean=0.7, sd=0.03),
        "tagging_survival": 0.9,
    }
    truth = {"q": 0.002, "M": 0.3, "early_F_ratio": 0.4, "reporting_rate": 0.7}
    result, _ = refit(bf.TagRecovery, design, truth, shedding=0.1, mixing_delay=0.25, **options)
    assert_recovered(result, 0.2, **truth, F=0.002 * 610 / 4)
    assert list(result.summary("F_by_period").index) == ["0", "1", "2", "3"]


def test_varying_effort_separates_M_and_q_without_the_number_released():
    effort = np.array([0.3, 3, 0.5, 4, 1])
    step, time = follow(np.random.default_rng(1), 20_000, 0.3, 0.2 * effort)
    model = bf.TagRecovery(pd.DataFrame({"time_at_large": (step + time)[step >= 0]}), effort=effort)
    result = sampled(model)
    assert_recovered(result, 0.15, M=0.3, q=0.2)
    assert "F and M are separable" not in failed(result)
    classical = model.baseline()
    assert (abs(classical["estimate"] - [0.3, 0.2] * 2) < 3 * classical["se"]).all()


def test_constant_effort_without_the_number_released_gives_Z_alone():
    result = sampled(bf.TagRecovery(times(), effort=5))
    assert_recovered(result, 0.15, Z=0.5)
    assert list(result.summary().index) == ["Z", "S", "clumping"]
    assert "M and q are not separable" in failed(result)["F and M are separable"]
    with pytest.raises(bf.InputError, match="not separable"):
        result.draws("M")
    split = sampled(bf.TagRecovery(times(), M=bf.natural_mortality.hamel_cope(27)))
    assert_recovered(split, 0.2, F=0.3)


def test_an_unknown_reporting_rate_widens_F_and_is_flagged():
    result = sampled(bf.TagRecovery(times(), released=2000, reporting_rate=bf.Uniform(0, 1)))
    F = result.summary().loc["F"]
    assert F["lower"] < 0.18 < 0.4 < F["upper"]
    assert "confounded with F" in failed(result)["Reporting rate is known"]


def test_one_recovery_gives_a_wide_posterior():
    model = bf.TagRecovery(
        pd.DataFrame({"time_at_large": [0.7]}), released=50, duration=2, reporting_rate=1
    )
    result = sampled(model)
    summary = result.summary()
    assert (summary["lower"] > 0).all()
    assert summary["upper"]["M"] > 20 * summary["lower"]["M"]
    assert "F and M are separable" in failed(result)
    with pytest.warns(bf.AssessmentWarning, match="Chapman.*2 or more"):
        assert np.isfinite(model.baseline().iloc[:, 2:].to_numpy(float)).all()


def test_dates_and_days_give_the_same_rates():
    design = pd.DataFrame({"release_date": "2020-03-01", "recapture_date": ["2020-05-01"]})
    options = {"released": 4000, "reporting_rate": 1}
    dated = bf.TagRecovery(design, end="2023-02-28", **options).simulate(
        {"F": 0.4, "M": 0.3, "clumping": 0}, seed=1
    )
    days = (pd.to_datetime(dated["recapture_date"]) - pd.Timestamp("2020-03-01")).dt.days
    in_days = bf.TagRecovery(
        days.to_frame("time_at_large"), duration=1094.5, time_unit="days", **options
    )
    by_date = sampled(bf.TagRecovery(dated, end="2023-02-28", **options))
    assert_recovered(by_date, 0.2, F=0.4, M=0.3)
    np.testing.assert_allclose(
        sampled(in_days).summary()["median"], by_date.summary()["median"], 0.01
    )


def test_a_million_tags_are_two_cells():
    model = bf.TagRecovery(times(10**6), released=10**6, reporting_rate=1, overdispersion=False)
    assert model.program().data["observed_recovered"].shape == (2,)
    assert_recovered(sampled(model), 0.01, F=0.3, M=0.2)


def test_real_times_hold_the_packages_estimates():
    path, fits = reference_case("tag_recovery", "alfonsino_times_at_large")
    summary = sampled(bf.TagRecovery(path, reporting_rate=1)).summary()
    for name in "FMZ":
        assert (
            summary["lower"][name]
            < fits["gulland_pooled"]["results"][name]
            < summary["upper"][name]
        )


@pytest.mark.parametrize(
    ("F_by", "fit"), [("period", "annual_F_constant_M"), ("constant", "constant_F_constant_M")]
)
def test_real_counts_hold_the_packages_estimates(F_by, fit):
    path, fits = reference_case("tag_recovery", "hoenig_1998")
    result = sampled(bf.GroupedTagRecovery(path, reporting_rate=0.18, F_by=F_by))
    for name in "FM":
        limits, wanted = result.summary(name), np.array(fits[fit]["results"][name])
        assert (limits["lower"].to_numpy() < wanted).all()
        assert (wanted < limits["upper"].to_numpy()).all()


def grid(years=5, released=3000):
    cells = [(a, b) for a in range(2001, 2000 + years) for b in range(a, 2001 + years)]
    table = pd.DataFrame(cells, columns=["release_year", "recovery_year"])
    return table.assign(released=released, recovered=1)


def test_F_by_period_comes_back():
    F = [0.2, 0.5, 0.3, 0.7, 0.4]
    result, _ = refit(
        bf.GroupedTagRecovery, grid(), {"F": F, "M": 0.25}, reporting_rate=0.6, shedding=0.05
    )
    assert_recovered(result, 0.2, M=0.25, F=0.4)
    np.testing.assert_allclose(result.summary("F")["median"], F, rtol=0.2)


@pytest.mark.parametrize(
    "fishing", [{}, {"fishing": "pulse", "timing": 0.75}], ids=["continuous", "pulse"]
)
def test_F_in_proportion_to_effort_with_a_closed_period(fishing):
    design = grid().assign(recovered=lambda table: table["recovery_year"] != 2003).astype(int)
    options = {"effort": [2, 5, 0, 7, 4], "period_length": 0.5, "reporting_rate": 1, **fishing}
    result, _ = refit(bf.GroupedTagRecovery, design, {"q": 0.2, "M": 0.5}, **options)
    assert_recovered(result, 0.1, q=0.2, M=0.5)
    assert result.summary("F")["upper"][2003] == 0
    assert result.model.baseline()["estimate"].tolist() == pytest.approx([0.2, 0.5], rel=0.1)


def test_slow_mixing_shows_in_grouped_counts():
    table = bf.GroupedTagRecovery(grid(), reporting_rate=1).simulate(
        {"F": 0.3, "M": 0.2, "clumping": 0}, seed=1
    )
    table.loc[table["release_year"] == table["recovery_year"], "recovered"] //= 2
    found = failed(sampled(bf.GroupedTagRecovery(table, reporting_rate=1, overdispersion=False)))
    assert found["Tagged fish mixed at once"].startswith("Fewer")
    assert "Posterior predictive fit" in found
