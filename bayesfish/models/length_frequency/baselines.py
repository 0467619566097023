"""The classical chain: ELEFAN, and a catch curve on its growth."""

from collections.abc import Iterator
from functools import cache

import pandas as pd

from bayesfish import classical
from bayesfish.core.model import Estimator
from bayesfish.data.lengths import Frequencies
from bayesfish.models.length_frequency.design import times


def baselines(lengths: Frequencies, seasonal: bool) -> Iterator[tuple[str, Estimator]]:
    """Give each method. For those of a steady state, every sample counts alike."""
    pooled = (lengths.pooled() * lengths.fish.to_numpy().sum()).round()

    @cache
    def elefan() -> pd.DataFrame:
        return classical.elefan(times(lengths), lengths.middles, lengths.numbers, seasonal=seasonal)

    def catch_curve() -> pd.DataFrame:
        growth = {name: elefan()["estimate"][name] for name in ("L_inf", "K")}
        found = classical.length_converted_catch_curve(lengths.middles, pooled, **growth)
        return found[found.index.isin(["Z", "L50"])]

    yield "ELEFAN", elefan
    yield "Catch curve on ELEFAN", catch_curve
    yield "Powell-Wetherall", lambda: classical.powell_wetherall(lengths.middles, pooled)
