"""Growth from length frequencies, and the chain that follows from it."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import special, stats

import bayesfish as bf
from bayesfish.equations.length_frequency import class_shares, cohorts
from bayesfish.inference.modes import log_evidence, mixed
from bayesfish.inference.sampling import sample
from bayesfish.models.length_frequency import checks, design, search
from tests.core.test_interface import assert_saved_and_reported
from tests.core.test_saved_fits import FOLDER
from tests.example_files import TRUTHS
from tests.inference.test_compiled_density import (
    assert_equals_pymc,
    assert_keeps_the_distribution,
    density_of,
)
from tests.length_simulator import Stock, length_samples
from tests.recovery import assert_recovered, failed, flat, sampled
from tests.reference import reference_case

PLAIN = dict.fromkeys(["K_cv", "spawning_sd", "year_round", "fished_share", "length_skew"], 0.0)
QUICK = {"seed": 1, "chains": 2, "draws": 150, "progress": False}
unconverged = pytest.mark.filterwarnings("ignore::bayesfish.AssessmentWarning")


def shares(p, time, middles, ages=15):
    """Return the shares by class, with one more class for all longer fish."""
    time, width = np.array(time)[:, None], middles[1] - middles[0]
    parts = cohorts(time, (time - p["t_anchor"]) % 1 + np.arange(ages), 1, p)
    middles = np.append(middles, middles[-1] + width)
    return class_shares(middles - width / 2, middles, parts, 0, p)


@pytest.mark.parametrize("name", ["clam_kiel_bay", "simulated_seasonal"])
def test_without_its_additions_the_mixture_is_that_of_the_reference(name):
    path, fits = reference_case("length_frequency", name)
    s, wanted = (fits["cohort_mixture_at_fixed_values"][x] for x in ("settings", "results"))
    p = s | PLAIN | {"L_inf": s["Linf"], "sigma": s["sd0"], "length_cv": s["cv"]}
    p["selection_range"] = (s["L95"] - s["L50"]) * np.log(9) / np.log(19)
    counts = pd.read_csv(path).pivot_table("count", "date", "length", "sum")
    time, size = design.times(bf.LengthFrequency(path)._lengths), counts.shape[1]
    assert time == pytest.approx(wanted["times"], abs=1e-6)
    # The reference leaves out the fish beyond its last class.
    found = shares(p, time, counts.columns.to_numpy(), s["cohorts"])[:, :-1] - 1e-4 / (size + 1)
    found = 0.9999 * found / found.sum(axis=1, keepdims=True) + 1e-4 / size
    assert found[0] == pytest.approx(wanted["shares_first_date"], rel=1e-5)
    logs = stats.dirichlet_multinomial.logpmf(counts, s["phi"] * found, counts.sum(axis=1))
    assert logs.sum() == pytest.approx(wanted["log_likelihood"], rel=1e-6)


def test_the_mixture_follows_single_fish_that_are_fished_by_their_own_length():
    stock = Stock(F=2, M=0.4, K_cv=0.15, L_inf_cv=0.1, recruitment_sd=0, schooling=0, C=0.6)
    fish = length_samples(stock, 1, months=3, fish=40_000, recruits=80_000)
    seen = pd.crosstab(fish["date"], fish["length"].clip(8, 60) // 2 * 2 + 1, normalize="index")
    p = vars(stock) | {"Z": 2.4, "t_anchor": 0.3, "sigma": 0.3, "length_cv": 0.1, "year_round": 0}
    p |= {"selection_range": 6 * np.log(9) / np.log(19), "spawning_sd": 0.06, "length_skew": 0.6}
    time = 2021 - np.array([5, 3, 1]) / 24

    def misfit(**given):
        found = shares(p | given, time, seen.columns.to_numpy()[:-1])
        return np.abs(found - seen.to_numpy()).sum(axis=1).mean() / 2

    # The allowance is of first order, and this fishing is extreme.
    assert misfit(fished_share=2 / 2.4) < 0.6 * misfit(fished_share=0) < 0.1


@pytest.mark.parametrize(("K", "Z"), [(0.08, 0.15), (0.3, 0.4), (1.5, 5)])
def test_the_graphs_groups_of_old_cohorts_stand_for_single_ones(K, Z):
    model = bf.example("length-frequency", pulses=1)
    density = density_of(model).in_pymc_coordinates()
    point = density.split(density.start(1))
    point |= {x: 0 * point[x] for x in ("sample_score", "recruitment_score")}
    point |= {"K": np.log(K), "Z_over_K": np.log(Z / K), "recruitment_cv": -9.0}
    p = density.named(density.join(point), "posterior")
    wanted = shares(design.as_seen(p), design.times(model._lengths), model._lengths.middles, 150)
    found = p["expected"].reshape(wanted.shape)
    assert found / found.sum(axis=1, keepdims=True) == pytest.approx(wanted, abs=1e-3)


def test_compiled_density():
    model = bf.example("length-frequency")
    small = bf.LengthFrequency(model.data[model.data["date"] < "2020-03"], class_width=8)
    assert density_of(small).compiled is density_of(model).compiled
    assert_equals_pymc(small)
    assert assert_keeps_the_distribution(small) > 0.1


@pytest.fixture(scope="module")
def fit():
    return sampled(bf.example("length-frequency"))


def test_a_fit_recovers_the_truth_and_serves_the_chain(fit, tmp_path):
    assert_recovered(fit, 0.25, **TRUTHS["length-frequency"], L50=20)
    assert not failed(fit)
    assert_saved_and_reported(fit, tmp_path)
    assert fit.predict(relative_age=[0, 2])["median"].tolist() == pytest.approx([0, 37.9], rel=0.05)

    L_inf, K = flat(fit, "L_inf"), flat(fit, "K")
    for formula in (
        bf.natural_mortality.then,
        lambda **x: bf.natural_mortality.pauly(temperature=25, **x),
    ):
        M, plain = formula(growth=fit), formula(L_inf=np.median(L_inf), K=np.median(K))
        assert M.median == pytest.approx(plain.median, rel=0.01)
        assert M.log_sd > plain.log_sd

    with pytest.warns(bf.AssessmentWarning, match="no t0"):
        result = bf.YieldPerRecruit(growth=fit, selectivity=fit, Z=fit, M=0.75)
    assert flat(result, "F") == pytest.approx(flat(fit, "Z") - 0.75)
    assert flat(result, "K") == pytest.approx(K)
    true = bf.YieldPerRecruit(
        L_inf=60, K=0.5, t0=0, M=0.75, length_first_capture=20, selection_range=4.5
    )
    assert_recovered(result, 0.1, **{"F_0.1": true.summary()["median"]["F_0.1"]})
    with pytest.raises(bf.InputError, match="Ages mean nothing"):
        bf.YieldPerRecruit(growth=fit, age_first_capture=1, M=0.75)

    spawning = bf.LengthBasedSPR(fit.model.data, growth=fit, L50_mature=36)
    drawn = pd.DataFrame(spawning.simulate(seed=x).attrs["truth"] for x in range(200))
    assert drawn["K"].corr(drawn["L_inf"]) == pytest.approx(np.corrcoef(K, L_inf)[0, 1], abs=0.1)
    assert drawn["K"].std() == pytest.approx(K.std(), rel=0.2)


@pytest.mark.long
def test_bands_that_are_weighed_by_their_mass_add_up_to_the_whole():
    """Cut one posterior in two, far from its middle, and put it together again."""
    model, rng = bf.example("length-frequency"), np.random.default_rng(1)
    mode = search._modes(density_of(model), rng)[0]
    how = QUICK | {"sampler": "nutpie", "draws": 400, "rough": True}
    whole = sample(search._band(mode), model.monitor, **how)
    performance = search._performance(whole.groups["posterior"])
    cut = float(performance.median()) - 0.06
    parts = [sample(search._band(mode, **{x: cut}), model.monitor, **how) for x in ("high", "low")]
    weights = special.softmax([log_evidence(part.last, 1) for part in parts])
    assert weights[0] == pytest.approx(
        float(special.expit((cut - performance) / 0.03).mean()), abs=0.06
    )
    lots = performance.copy(data=rng.random(performance.shape))
    joined = search._performance(mixed(parts, weights, model.monitor, lots).groups["posterior"])
    assert float(joined.mean()) == pytest.approx(float(performance.mean()), abs=0.005)


@unconverged
def test_a_curve_that_the_first_chains_miss_is_sampled_too(monkeypatch):
    """The first run is kept above a wall, so the top below it must be found and weighed."""
    model, band = bf.example("length-frequency"), search._band
    mode = search._modes(density_of(model), np.random.default_rng(1))[0]
    wall = float(search._performance(mode.values())) + 0.4
    monkeypatch.setattr(search, "_modes", lambda *_: [mode, mode])
    first = iter([(wall, 100)])
    monkeypatch.setattr(search, "_band", lambda x, *ends: band(x, *next(first, ends)))
    monkeypatch.setattr(search, "_REACH", 0.1)
    fit = model.fit(**QUICK | {"draws": 100})
    assert len(fit.settings["runs"]) == 3  # one for each part, and their mixture
    assert fit.summary()["median"]["K"] == pytest.approx(0.5, rel=0.1)


@unconverged
def test_one_mode_in_two_samples_leaves_K_to_its_prior():
    rng, means = np.random.default_rng(1), {"2020-01-15": 20, "2020-03-15": 20.5}
    rows = [
        pd.DataFrame({"date": x, "length": rng.normal(y, 3, 60).round()}) for x, y in means.items()
    ]
    fit = bf.LengthFrequency(pd.concat(rows), units="cm").fit(**QUICK)
    assert "The lengths decide K, not its prior" in failed(fit)
    assert "don't settle this curve" in str(fit)


def test_rival_curves_are_named_with_their_weights():
    saved, rng = bf.load(max(FOLDER.glob("*/length-frequency.nc"))), np.random.default_rng(1)

    def with_K(K):
        K = xr.DataArray(K.reshape(4, -1), dims=("chain", "draw"))
        posterior = xr.Dataset({"K": K, "phi_prime": np.log10(3600 * K)})
        return bf.Fit(saved.model, xr.DataTree.from_dict({"posterior": posterior}), saved.settings)

    two = with_K(rng.lognormal(np.log(rng.choice([0.3, 0.8], 4000, p=[0.7, 0.3])), 0.1))
    assert np.array(checks.rivals(two)) == pytest.approx(
        np.array([[0.7, 0.3], [0.3, 0.8]]), abs=0.02
    )
    check = next(checks.doubts(two))
    assert not check.passed
    assert "don't choose between growth curves" in check.advice
    assert checks.rivals(with_K(rng.lognormal(0, 0.5, 4000)))[0][0] > 0.98


def test_a_prior_on_Z_replaces_that_on_Z_over_K():
    model = bf.example("length-frequency", seasonal=False, priors={"Z": 1.5, "t_anchor": 0.3})
    assert not {"Z_over_K", "C", "ts"} & set(model.priors)
    assert model.program().options == {"any_anchor": False, "any_swing": False, "any_pulses": True}
    assert model.simulate(seed=1).attrs["truth"]["Z"] == 1.5


@pytest.mark.manual
@pytest.mark.parametrize("name", ["simulated_seasonal", "simulated_steady"])
@unconverged
def test_the_simulated_reference_sets(name):
    summary = bf.LengthFrequency(reference_case("length_frequency", name)[0]).fit(**QUICK).summary()
    assert summary["median"][["L_inf", "K", "Z"]].tolist() == pytest.approx([80, 0.5, 1], rel=0.05)
    assert summary["median"]["C"] == pytest.approx(0.75 * (name == "simulated_seasonal"), abs=0.03)
