"""The classical estimates of F/M, and of Z if K is known, from one year's lengths."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from bayesfish import classical
from bayesfish.classical.estimates import require, tabulate


def _by_Z(
    method: Callable[..., pd.DataFrame], counts: pd.Series, p: Mapping[str, float]
) -> pd.DataFrame:
    """Without K, time is counted in units of 1/K."""
    K = p.get("K", 1.0)
    Z = method(counts.index, counts, L_inf=p["L_inf"], K=K).loc[["Z"]]
    F_over_M = (Z / (p["M_over_K"] * K) - [1, 0, 1, 1]).clip(lower=0).set_axis(["F_over_M"])
    return pd.concat([F_over_M, Z]) if "K" in p else F_over_M


def _jones(counts: pd.Series, p: Mapping[str, float]) -> pd.DataFrame:
    """Return the mean Z of the fish past the fullest class. Those near L_inf are one group."""
    lengths, K = counts.index.to_numpy(float), p.get("K", 1.0)
    last = max(int(np.searchsorted(lengths, 0.85 * p["L_inf"])) - 1, 0)
    fish = counts.groupby(np.minimum(lengths, lengths[last])).sum()
    table = classical.jones(fish.index, fish, L_inf=p["L_inf"], K=K, M=p["M_over_K"] * K)
    used = table.iloc[int(fish.iloc[:-1].argmax()) + 1 : -1]
    require(len(used) > 0, "No class lies between the fullest and those near L_inf.")
    return tabulate({"Z": (np.average(used["Z"], weights=used["mean_N"]), np.nan)})


METHODS: dict[str, Callable[..., pd.DataFrame]] = {
    "Length-converted catch curve": partial(_by_Z, classical.length_converted_catch_curve),
    "Mean length": partial(_by_Z, classical.beverton_holt_mean_length),
    "Jones": lambda counts, p: _by_Z(lambda *_, **__: _jones(counts, p), counts, p),
}
