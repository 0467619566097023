"""The classical estimates from a selectivity trial. Hauls are pooled, as is the custom."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish import classical
from bayesfish.core.model import Estimator
from bayesfish.equations.selectivity import DOMES


def baselines(
    cells: pd.DataFrame, design: str, curve: str, split: float | None
) -> Iterator[tuple[str, Estimator]]:
    """Give each method. Chapman's two fit a probit curve, so a dome goes without them."""
    smooth = "probit" if curve == "knife-edge" else curve
    name = "Maximum likelihood" + (", probit" if smooth != curve else "")
    tested, other = (cells[cells["is_other"] == side] for side in (0, 1))
    length, count = tested["length"].to_numpy(), tested["count"].to_numpy()
    share = np.exp(tested["log_offset"].to_numpy())
    if other.empty:
        sample = _pooled(length, count, share)
        if design == "known":
            yield name, partial(classical.one_sample_fit, *sample, curve=smooth)
            if curve not in DOMES:
                yield "Chapman's minimum chi-square", partial(classical.minimum_chi_square, *sample)
        elif np.ptp(share) == 0:
            yield name, partial(classical.one_sample_fit, *sample[:2], curve=smooth)
        return
    data, ratio = (length, count, other["count"]), share / np.exp(other["log_offset"].to_numpy())
    if design == "covered":
        yield name, partial(classical.covered_codend_fit, *data, curve=smooth, fraction_ratio=ratio)
        return
    paired = partial(classical.paired_gear_fit, curve=smooth, split=split, fraction_ratio=ratio)
    yield name, partial(paired, *data)
    if np.ptp(ratio) == 0 and curve not in DOMES:  # a constant factor only changes the scale
        yield "Chapman's ratio", partial(classical.ratio_chi_square, *_pooled(*data))


def _pooled(length: np.ndarray, *columns: ArrayLike) -> list[np.ndarray]:
    """Return the distinct lengths, and each column's total at them."""
    distinct, place = np.unique(length, return_inverse=True)
    return [distinct, *(np.bincount(place, column) for column in columns)]
