"""Compare a fit with the truth behind its simulated data."""

import pytest

from bayesfish.core.examples import find_example

# For PyMC's predictive sampling, where compiling would take far longer than drawing.
UNCOMPILED = {"random_seed": 1, "compile_kwargs": {"mode": "FAST_COMPILE"}}


def assert_recovered(result, within, **truth):
    """The truth is inside the 99.8% interval, and the median is near it."""
    summary = result.summary(interval=0.998)
    for name, value in truth.items():
        assert summary["lower"][name] < value < summary["upper"][name], name
        assert summary["median"][name] == pytest.approx(value, rel=within), name


def needed(kind):
    """Return the options without which a model can't take its example's table."""
    return {name: x for name, x in find_example(kind).arguments.items() if name != "name"}


def sampled(model):
    """A fit that does not converge warns, which fails the test."""
    return model.fit(seed=1, progress=False)


def failed(fit):
    """Return the advice of each failed check, by its name."""
    return fit.checks().query("not passed").set_index("check")["advice"].to_dict()


def flat(fit, name):
    """Return a quantity's draws, with the chains joined."""
    draws = fit.draws(name).to_numpy()
    return draws.reshape(-1, *draws.shape[2:])
