"""Tag recoveries counted by period, fitted by maximum likelihood."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.classical.estimates import amounts, require, require_counts, tabulate
from bayesfish.equations import mortality
from bayesfish.options import choice, number, positive


def grouped_tags_fit(
    recovered: ArrayLike,
    released: ArrayLike,
    *,
    F_by: str = "period",
    effort: ArrayLike | None = None,
    reporting_rate: float = 1.0,
    pulse_timing: float | None = None,
    period_length: float = 1.0,
) -> pd.DataFrame:
    """Return F and M by multinomial maximum likelihood. The tests match fishmethods' `irm_h`.

    Parameters
    ----------
    recovered : array_like
        A matrix of releases by consecutive periods, with NaN before each release.
    released : array_like
        The number in each release, at the start of its first period.
    F_by : {"period", "constant", "effort"}
        The result has `F[0]`, `F[1]`..., or `F`, or `q`.
    effort : array_like, optional
        Each period's effort, per unit of time.
    reporting_rate : float
        The share of tags that are reported, times the share of fish that survive tagging.
    pulse_timing : float, optional
        When all of a period's fishing falls, as a fraction of it. By default it is continuous.
    period_length : float
        In the unit of time that the rates are per.

    Returns
    -------
    pandas.DataFrame
        `M`, and F or q as `F_by` says, each with its `estimate`, `se`, `lower` and `upper`.

    Examples
    --------
    >>> recovered = [[236, 143, 87], [np.nan, 240, 140]]
    >>> table = bf.classical.grouped_tags_fit(recovered, [1000, 1000], F_by="constant")
    >>> table["estimate"].round(3).to_dict()
    {'F': 0.303, 'M': 0.206}
    """
    from scipy.optimize import minimize

    counts, N = amounts(recovered=recovered, released=released)
    require(counts.ndim == 2 and N.ndim == 1, "recovered needs one row for each number released.")
    at_large, counts = ~np.isnan(counts), np.nan_to_num(counts)
    require_counts(recovered=counts, released=N)
    require(not (at_large[:, :-1] > at_large[:, 1:]).any(), "Only cells before a release are NaN.")
    require(counts.sum(axis=1) <= N, "More tags were recovered than released.")
    require(counts.any(), "No tags were recovered.")
    reported = number(reporting_rate, "reporting_rate", 1e-9, 1)
    length = positive(period_length, "period_length")
    names, to_F = _form(choice(F_by, ["period", "constant", "effort"], "F_by"), effort, counts)
    fished = at_large & to_F.any(axis=1)
    require(not counts[~fished].any(), "There are recoveries in a period without effort.")
    unit = to_F.max()

    def misfit(logs: np.ndarray) -> float:
        F, M = to_F / unit @ np.exp(logs[:-1]), np.exp(logs[-1])
        hazards = at_large * (F + M) * length
        interval = (np.maximum(F, 1e-300), M, length, hazards.cumsum(axis=1) - hazards)
        log_p = np.log(reported) + (
            mortality.log_chance_of_capture(*interval)
            if pulse_timing is None
            else mortality.log_chance_in_pulse(*interval, number(pulse_timing, "timing", 0, 1))
        )
        unseen = np.maximum(1 - (fished * np.exp(log_p)).sum(axis=1), 1e-300)
        total = (counts * log_p).sum() + (N - counts.sum(axis=1)) @ np.log(unseen)
        return float(-total / counts.sum())

    size, low, high = len(names) + 1, np.log(1e-6 / length), np.log(30 / length)
    best = minimize(
        misfit,
        np.full(size, np.log(0.2 / length)),
        method="L-BFGS-B",
        jac="3-point",
        bounds=[(low, high)] * size,
        options={"ftol": 1e-15, "gtol": 1e-9},
    ).x
    steps = 1e-3 * np.eye(size)
    curvature = np.array(
        [
            [
                sum(s * t * misfit(best + s * a + t * b) for s in (1, -1) for t in (1, -1))
                for a in steps
            ]
            for b in steps
        ]
    ) * (counts.sum() / 4e-6)
    # A rate that slides to zero, or trades off against another, leaves the logs without curvature.
    require(
        np.linalg.eigvalsh(curvature).min() > 1e-2 + 1e-9 * counts.sum(),
        "The likelihood has no peak with every rate above zero: the data can't tell them apart, "
        "or the reporting rate is too low.",
    )
    rates = np.exp(best) / np.append(np.full(len(names), unit), 1)
    errors = rates * np.sqrt(np.diag(np.linalg.inv(curvature)))
    return tabulate(dict(zip([*names, "M"], zip(rates, errors, strict=True), strict=True)))


def _form(F_by: str, effort: ArrayLike | None, counts: np.ndarray) -> tuple[list[str], np.ndarray]:
    """Return the names of the fishing parameters, and the matrix from them to each period's F."""
    periods = counts.shape[1]
    require((effort is None) != (F_by == "effort"), 'effort goes with F_by="effort", and only so.')
    if effort is not None:
        f, _ = amounts(effort=effort, periods=counts.T)
        require(np.isfinite(f).all(), "effort needs a value for each period.")
        return ["q"], f.reshape(periods, 1)
    if F_by == "constant":
        return ["F"], np.ones((periods, 1))
    return [f"F[{i}]" for i in range(periods)], np.eye(periods)
