"""Growth from the modes of length frequencies: ELEFAN."""

import numpy as np
import pandas as pd
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from bayesfish.classical.estimates import amounts, complete, require
from bayesfish.classical.length_mortality import even_width
from bayesfish.equations.growth import growth_performance, share_grown
from bayesfish.equations.length_frequency import growth_hazard
from bayesfish.options import flag, whole

_LIFE = 3.0  # K times the age at which a curve ends, with 95% of L_inf
_MOST_COHORTS = 30


def elefan(
    time: ArrayLike,
    length: ArrayLike,
    counts: ArrayLike,
    *,
    seasonal: bool = False,
    window: int | None = None,
    L_inf: tuple[float, float] | None = None,
    K: tuple[float, float] = (0.1, 4.0),
    seed: int = 0,
) -> pd.DataFrame:
    """Return the growth curve that passes through the most peaks (Pauly and David 1981).

    The score is a step function and no likelihood, so there are no intervals. The answer moves
    with the window, the bounds and the seed: try several.

    Parameters
    ----------
    time : array_like
        Each sample's date in years, such as 2020.54.
    length : array_like
        The midpoints of even classes.
    counts : array_like
        A row for each sample, and a column for each class.
    seasonal : bool
        Whether growth follows Somers's seasonal curve.
    window : int, optional
        The classes in the moving average: an odd number, near the width of the youngest mode. By
        default about a quarter of the classes, from 5 to 11.
    L_inf, K : pair of float, optional
        The bounds of the search. For L_inf by default 0.8 and 1.3 times the largest fish.
    seed : int
        For the search, which is by differential evolution.

    Returns
    -------
    pandas.DataFrame
        `L_inf`, `K`, `phi_prime`, `t_anchor`, any `C` and `ts`, and the `score`.

    Examples
    --------
    >>> data = bf.example("length-frequency").data
    >>> counts = data.pivot(index="date", columns="length", values="count")
    >>> dates = pd.to_datetime(counts.index)
    >>> years = dates.year + dates.day_of_year / 365
    >>> table = bf.classical.elefan(years, counts.columns, counts, L_inf=(55, 65))
    >>> table.loc[["L_inf", "K"], "estimate"].round(1).to_dict()
    {'L_inf': 64.3, 'K': 0.5}
    """
    (times,), (middles,), (fish,) = complete(time=time), complete(length=length), amounts(x=counts)
    require(
        fish.shape == (len(times), len(middles)) and not np.isnan(fish).any(),
        "counts needs a row for each time, and in it a number for each length.",
    )
    times, fish = times[fish.any(axis=1)], fish[fish.any(axis=1)]
    require(len(set(times)) > 1 and len(middles) > 4, "It takes two dates and five classes.")
    width = even_width(middles)
    span = (
        min(max(len(middles) // 8 * 2 + 1, 5), 11) if window is None else whole(window, "window", 3)
    )
    require(span % 2 == 1, "The window must be an odd number of classes.")
    largest = middles[fish.any(axis=0)][-1]
    ranges = complete(L_inf=L_inf or (0.8 * largest, 1.3 * largest), K=K)
    require(all(len(x) == 2 and 0 < x[0] <= x[1] for x in ranges), "Give bounds as (low, high).")
    names = ["L_inf", "K", "t_anchor", *(["C", "ts"] * flag(seasonal, "seasonal"))]
    peaks = _Peaks(np.array([restructured(row, span) for row in fish]))

    def named(x: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(names, [*np.exp(x[:2]), *x[2:]], strict=True))

    def missed(x: np.ndarray) -> np.ndarray:
        p = named(x[..., None, None])
        cohorts = np.arange(min(_LIFE / ranges[1][0], _MOST_COHORTS))
        age = (times[:, None] - p["t_anchor"]) % 1 + cohorts
        mean = p["L_inf"] * share_grown(1, growth_hazard(times[:, None], age, p))
        classes = np.floor((mean - middles[0]) / width + 0.5).astype(int)
        return -peaks.explained(np.where(age <= np.ceil(_LIFE / p["K"]), classes, -1))

    found = scipy.optimize.differential_evolution(
        missed,
        [*np.log(ranges), *[(0, 1)] * (len(names) - 2)],
        strategy="rand1bin",
        popsize=150 // len(names),
        maxiter=120,
        polish=False,
        vectorized=True,
        updating="deferred",
        seed=whole(seed, "seed"),
    )
    best = named(found.x)
    best |= {"phi_prime": growth_performance(best["L_inf"], best["K"])}
    table = pd.Series(best | {"score": 10**-found.fun / 10}).rename_axis("quantity")
    return table.to_frame("estimate").assign(se=np.nan, lower=np.nan, upper=np.nan)


def restructured(counts: np.ndarray, window: int) -> np.ndarray:
    """Return one sample with its peaks above zero and its troughs below, in FiSAT's steps."""
    around = sliding_window_view(np.pad(counts, window // 2, constant_values=np.nan), window)
    average = np.nanmean(around, axis=1)
    ratio = counts / np.where(average > 0, average, np.nan)
    scores = np.nan_to_num(ratio / np.nanmean(ratio) - 1, nan=-1)
    scores = np.where(scores > 0, scores / 2.0 ** (around == 0).sum(axis=1), scores)
    above, below = scores.clip(0), scores.clip(max=0) * (counts > 0)
    below *= above.sum() / max(-below.sum(), 1e-12)
    below[-2:] *= (0.5, 0)  # the longest fish should not repel the curve
    return above + below


class _Peaks:
    """Restructured samples, with a number for each run of classes above zero."""

    def __init__(self, scores: np.ndarray) -> None:
        self.scores = np.pad(scores, ((0, 0), (1, 1)))  # for curves outside the classes
        flat = self.scores.ravel()
        runs = np.cumsum(np.diff(flat > 0, prepend=False)) * (flat > 0)
        self.runs = runs.reshape(self.scores.shape)
        self.available = pd.Series(flat.clip(0)).groupby(runs).max().sum()
        require(self.available > 0, "The samples have no peaks.")

    def explained(self, classes: np.ndarray) -> np.ndarray:
        """Return ESP over ASP, for classes by curve, sample and cohort. A peak counts once."""
        at = np.arange(len(self.scores))[:, None], (classes + 1).clip(0, self.scores.shape[1] - 1)
        runs = self.runs[at]
        again = (runs > 0) & (np.diff(runs, prepend=0) == 0)
        return (self.scores[at] * ~again).sum(axis=(-2, -1)) / self.available
