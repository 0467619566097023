"""Posteriors on the real growth and selectivity data."""

import pytest

import bayesfish as bf
from tests.classical.test_size_baselines import each_reference, open_case, quietly
from tests.recovery import failed, sampled
from tests.reference import reference_case


def real(make, topic, name, **options):
    fit = quietly(sampled, quietly(make, reference_case(topic, name)[0], **options))
    assert fit.converged
    return fit


@each_reference
def test_intervals_hold_the_packages_estimates(case):
    model, theirs = open_case(*case)
    fit = quietly(sampled, model)
    assert fit.converged
    ours = fit.summary().loc[theirs.index]
    assert theirs["estimate"].between(ours["lower"], ours["upper"]).all()


@pytest.mark.parametrize("name", ["rainbow_trout_kenai_tags", "rig_tags"])
def test_tags_converge_with_variation_between_fish(name):
    assert real(bf.GrowthIncrement, "growth", name).summary()["lower"]["sigma"] > 0


@pytest.mark.long
def test_back_calculated_bass():
    fit = real(bf.Growth, "growth", "smallmouth_bass_back_calculated")
    assert len(fit.summary("L_inf_fish")) == fit.model.data["fish"].nunique()
    # Only the young ages were seen in most of the fish.
    seen = fit.model.data.groupby("age")["length"].mean()[[1, 3]]
    assert list(fit.predict(age=[1, 3])["median"]) == pytest.approx(list(seen), rel=0.1)


@pytest.mark.parametrize("curve", ["normal", "normal-fixed", "lognormal"])
@pytest.mark.long
def test_holts_gillnets_fit_poorly(curve):
    plain = {"curve": curve, "haul_error": False}
    fit = real(bf.GillnetSelectivity, "selectivity", "holt_gillnet", **plain)
    assert "overdispersion=True" in failed(fit)["Posterior predictive fit"]
    wider = real(bf.GillnetSelectivity, "selectivity", "holt_gillnet", overdispersion=True, **plain)
    assert wider.summary()["sd"]["mode"] > 2 * fit.summary()["sd"]["mode"]
