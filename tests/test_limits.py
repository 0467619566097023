"""What is too large, or of the wrong type, gets our own error before any work is done."""

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf

ICES = bf.rules.ICES()


def lengths(count, samples):
    dates = pd.date_range("1900", periods=samples, freq="MS").repeat(count)
    return pd.DataFrame({"date": dates, "length": np.tile(np.arange(count) + 10.5, samples)})


def surveys(count):
    table = bf.example("catch-at-age").data
    return table.join(pd.DataFrame({f"index_s{i}": table["catch"] * i for i in range(1, count)}))


TOO_LARGE = {
    "chains": lambda *_: bf.example("halibut").fit(draws=100_000, chains=64),
    "states": lambda *_: bf.example("catch-at-age").fit(draws=100_000, progress=False),
    "projection": lambda fit, _: bf.project(fit, ICES, years=1000, draws=100_000),
    "advice": lambda fit, _: bf.advise(fit, years=1000, draws=100_000).options(),
    "interim": lambda fit, _: bf.advise(fit, interim=[1.0] * 10_000),
    "catches": lambda fit, _: bf.advise(fit).kobe_matrix(np.arange(10_000)),
    "loop": lambda fit, _: bf.closed_loop(fit, ICES, years=1000, simulations=20_000),
    "ages": lambda _, fit: bf.advise(fit, draws=100_000),
    "curve": lambda *_: bf.example("growth").fit(seed=1, progress=False).predict(age=range(10**6)),
    "lengths": lambda *_: bf.LengthFrequency(lengths(40, 1000).assign(count=range(40_000))),
    "surveys": lambda *_: bf.CatchAtAge(surveys(100)),
}


@pytest.mark.filterwarnings("ignore::bayesfish.AssessmentWarning")
@pytest.mark.parametrize("name", TOO_LARGE)
def test_past_a_limit(name, halibut, aged_fit):
    with pytest.raises(bf.InputError, match="over the limit"):
        TOO_LARGE[name](halibut, aged_fit)


@pytest.mark.parametrize("wrong", [None, 5, ["a.nc"], b"a.nc", ""])
def test_what_is_no_path(wrong, halibut):
    calls = (halibut.save, halibut.report, bf.load, bf.assess, bf.inspect, bf.Growth, bf.fit_many)
    for call in calls:
        with pytest.raises(bf.InputError):
            call(wrong)


def test_a_summary_of_several_names(halibut):
    both = halibut.summary(["MSY", "K"])
    pd.testing.assert_frame_equal(both, halibut.summary().loc[["MSY", "K"]])
    with pytest.raises(bf.InputError, match="a quantity's name"):
        halibut.summary(5)
