"""Signs that an index's catchability changed: against other indices, or against the dynamics.

Process error soaks up a change in catchability, so it leaves no runs in the residuals and little
retrospective pattern. It does show in the errors of one-year-ahead forecasts. A Kalman filter,
linearised along each draw's path, gives those errors and how each candidate change would have moved
them. The likelihood ratios, averaged over the draws, are a Bayes factor.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
import scipy

from bayesfish.core.parameters import by_draw
from bayesfish.equations import production
from bayesfish.hints import Dataset
from bayesfish.models.surplus_production.design import Design
from bayesfish.models.surplus_production.quantities import expected_log_index
from bayesfish.population.biomass import StateVariance
from bayesfish.probability import STEP

MOST_DRIFT = 1.5  # the factor by which the ratio of two indices may clearly change
_LEAST_SHARED, _RECENT = 5, 3  # years
_LEAST_SIGMA = 0.04
# The prior sd of a jump in log catchability, and of a yearly drift in it.
_JUMP, _DRIFT = 0.5, 0.05
_EDGE = 3  # the least values on each side of a change
_MOST_YEARS = 40  # tried for each index
_WORK = 2e7  # draws times candidates times observations


def drifts(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the clear `factor` of change in each overlapping pair's ratio, and its log `sd`.

    The change is a trend over the shared years, or a step in the last three of them. Without a
    clear one the factor is 1.
    """
    logs = rows.assign(log=np.log(rows["value"]) - rows["log_creep"])
    wide = logs.pivot_table(index="year", columns="index", values="log", sort=False).sort_index()
    ratios = {(x, y): (wide[x] - wide[y]).dropna() for x, y in combinations(wide, 2)}
    ratios = {pair: x for pair, x in ratios.items() if len(x) >= _LEAST_SHARED}
    found = []
    for pair, ratio in ratios.items():
        years = ratio.index.to_numpy()
        factor = _change((years - years[0]) / np.ptp(years), ratio, 0.05 / len(ratios))
        if len(years) >= _LEAST_SHARED + _RECENT:
            factor = max(
                factor, _change(1.0 * (years >= years[-_RECENT]), ratio, 0.01 / len(ratios))
            )
        found.append((*pair, factor, ratio.std()))
    return pd.DataFrame(found, columns=["one", "other", "factor", "sd"])


def _change(shape: np.ndarray, ratio: pd.Series, level: float) -> float:
    (size, _), covariance = np.polyfit(shape, ratio, 1, cov=True)
    p = 2 * scipy.special.stdtr(len(ratio) - 2, -abs(size) / np.sqrt(max(covariance[0, 0], 1e-300)))
    return float(np.exp(abs(size))) if p < level else 1.0


def conflicts(rows: pd.DataFrame) -> pd.Series:
    """Return, for each index in conflict, the largest log sd of its ratio to an opposing one."""
    pairs = drifts(rows)
    pairs = pairs[pairs["factor"] > MOST_DRIFT]
    return pairs.melt("sd", ["one", "other"]).groupby("value")["sd"].max()


def equal_weights(rows: pd.DataFrame) -> dict[str, float]:
    """Return a `sigma_index` for each index that is in conflict with another.

    A fit that estimates them blames the whole conflict on the rougher index, although a smooth one
    is no more likely to be right. So each takes half of the variance of their log ratio.
    """
    variances = conflicts(rows) ** 2 / 2
    stated = (rows["se"] ** 2).groupby(rows["index"]).mean()
    return {str(x): max(y - stated[x], _LEAST_SIGMA**2) ** 0.5 for x, y in variances.items()}


@dataclass(frozen=True)
class Shift:
    """The Bayes factor for a change in one index, and the likeliest change."""

    index: str
    factor: float
    year: int
    is_jump: bool
    is_rise: bool


def shifts(posterior: Dataset, design: Design) -> Iterator[Shift]:
    """Weigh a jump or a drift from some year on against none, for each index long enough."""
    tried = _candidates(design.observations)
    if tried.empty:
        return
    count = int(np.clip(_WORK / len(tried) / len(design.observations), 8, 800))
    score, information = _scores(posterior, design, tried, count)
    log_ratio = (score**2 / (1 + information) - np.log1p(information)) / 2
    for name, at in tried.groupby("index", sort=False).indices.items():
        draw, best = np.unravel_index(log_ratio[:, at].argmax(), (len(score), len(at)))
        log_factor = scipy.special.logsumexp(log_ratio[:, at]) - np.log(len(score) * len(at))
        _, year, is_jump = tried.iloc[at[best]]
        factor = float(np.exp(min(log_factor, 25)))
        yield Shift(str(name), factor, int(year), bool(is_jump), bool(score[draw, at[best]] > 0))


def _candidates(rows: pd.DataFrame) -> pd.DataFrame:
    found = []
    for name, years in rows.groupby("index", sort=False)["year"]:
        inner = years.to_numpy()[_EDGE : 1 - _EDGE][::-1]
        kept = inner[:: -(-len(inner) // _MOST_YEARS) or 1]
        found += [(name, year, is_jump) for year in kept for is_jump in (True, False)]
    return pd.DataFrame(found, columns=["index", "year", "is_jump"])


def _scores(
    posterior: Dataset, design: Design, tried: pd.DataFrame, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the score and information of each candidate's size, in prior sds, by draw."""

    p = by_draw(posterior, count)
    rows, path, r, m = design.observations, p["log_depletion"], p["r"], p["m"]
    misses = np.log(rows["value"].to_numpy()) - expected_log_index(design, path, p["q"] * p["K"])
    variances = rows["se"].to_numpy() ** 2 + p["sigma_index"][:, rows["number"]] ** 2
    if "nu" in posterior:  # an outlier counts as a normal error with a larger variance
        variances = (p["nu"] * variances + misses**2) / (p["nu"] + 1)
    catch = design.catch / p["K"]
    if "catch" in posterior:
        catch[:, : len(design.years)] = p["catch"] / p["K"]
    expected = production.next_log_depletion(path[:, :-1], catch, r, m)
    slopes = (production.next_log_depletion(path[:, :-1] + STEP, catch, r, m) - expected) / STEP
    # An index at the start of the year after the catches needs a year of its own.
    slopes, errors = (np.pad(x, ((0, 0), (0, 1))) for x in (slopes, path[:, 1:] - expected))

    # Column 0 follows the data's departure from the draw's path; the rest, each candidate's effect.
    index, year, is_jump = (tried[name].to_numpy() for name in tried)
    end, variance = np.zeros((len(path), 1 + len(tried))), np.zeros((len(path), 1))
    score, information = np.zeros((2, len(path), len(tried)))
    sigma, records = p["sigma_process"], rows.to_dict("records")
    by_step = rows.groupby("start").indices
    for step in range(rows["start"].max() + 1):
        start, end = end, slopes[:, [step]] * end
        end[:, 0] -= errors[:, step]
        doubt = StateVariance.ahead(variance, slopes[:, [step]], sigma)
        for i in by_step.get(step, ()):
            row = records[i]
            since = (index == row["index"]) * (row["year"] - year + 1).clip(0)
            miss = -production.within_year(start, end, row["timing"])
            miss[:, 0] += misses[:, i]
            miss[:, 1:] += np.where(is_jump, _JUMP * (since > 0), _DRIFT * since)
            total, to_start, to_end = doubt.observe(row["timing"], variances[:, [i]])
            score += miss[:, :1] * miss[:, 1:] / total
            information += miss[:, 1:] ** 2 / total
            start, end = start + to_start * miss, end + to_end * miss
        variance = doubt.end.clip(0)
    return score, information
