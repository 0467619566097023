"""Fits that a release saved open whole, on either stack."""

import json
from pathlib import Path

import pytest

import bayesfish as bf
from bayesfish.core.kinds import MODELS
from bayesfish.inference.storage import FORMAT_VERSION

FOLDER = Path(__file__).parents[1] / "saved_fits"


def contents(fit):
    """Return what a user can get from a fit, as JSON values."""
    arrays = {
        f"{group}/{name}": [*x.shape, float(x.sum())]
        for group in ("posterior", "sample_stats", "posterior_predictive", "log_likelihood")
        for name, x in fit.idata[group].items()
    }
    return {
        "arrays": arrays,
        "medians": fit.summary()["median"].to_dict(),
        "data": fit.model.data.to_csv(index=False, float_format="%.10g", lineterminator=";"),
        "options": fit.model.options,
        "priors": {name: float(x.quantile(0.9)) for name, x in fit.model.priors.items()},
        "settings": fit.settings,
    }


@pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("*/*.nc")), ids=lambda x: f"{x.parent.name}/{x.stem}"
)
def test_a_saved_fit_opens_whole(path):
    fit, saved = bf.load(path), json.loads(path.with_suffix(".json").read_text())
    found = json.loads(json.dumps(contents(fit)))
    assert found["data"] == saved.pop("data")
    for part, values in saved.items():  # a later release may add to each
        for name, value in values.items():
            is_numeric = part in ("arrays", "medians", "priors")
            assert found[part][name] == (pytest.approx(value, rel=1e-9) if is_numeric else value)
    assert "DID NOT CONVERGE" in str(fit)  # which also runs its checks
    assert fit.plot().axes


def test_a_production_fit_of_format_1_is_the_textbook_model():
    old, new = (bf.load(FOLDER / f"format_{i}" / "surplus-production.nc") for i in (1, 2))
    assert (old.model.options["empirical"], new.model.options["empirical"]) == (False, True)


def test_every_model_has_one_in_the_current_format():
    assert {path.stem for path in FOLDER.glob(f"format_{FORMAT_VERSION}/*.nc")} == set(MODELS)
