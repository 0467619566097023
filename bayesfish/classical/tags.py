"""Mortality and abundance from tags. Equation numbers are Chapman's (1961).

An argument that is one number per study may be a sequence, for many studies at once. The result is
then indexed by quantity and `case`.
"""

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from bayesfish.classical import estimates
from bayesfish.equations import mortality
from bayesfish.options import choice, number, positive
from bayesfish.probability import truncated_exponential


def gulland(recovered: ArrayLike, total_time: ArrayLike, released: ArrayLike) -> pd.DataFrame:
    """Return Gulland's maximum likelihood F, M and Z. They are too high by about 1/`recovered`.

    Effort must be constant, every tag reported, and the study run until no tags are left. The tests
    match fishmethods' `mort.al`.

    Parameters
    ----------
    recovered, released : array_like
        Numbers of tags.
    total_time : array_like
        The sum of the recovered tags' times at large. Rates are per unit of it.

    Returns
    -------
    pandas.DataFrame
        `F`, `M` and `Z`, per unit of `total_time`, each with its `estimate`, `se`, `lower` and
        `upper`.

    Examples
    --------
    >>> table = bf.classical.gulland(recovered=120, total_time=200, released=400)
    >>> table["estimate"].round(3).to_dict()
    {'F': 0.18, 'M': 0.42, 'Z': 0.6}
    """
    return _constant_effort(recovered, total_time, released, lost_degrees=0)


def chapman_tags(recovered: ArrayLike, total_time: ArrayLike, released: ArrayLike) -> pd.DataFrame:
    """Return Chapman's nearly unbiased F, M and Z (2.16-2.21). Arguments are as for `gulland`.

    Parameters
    ----------
    recovered, total_time, released
        As for `gulland`.

    Returns
    -------
    pandas.DataFrame
        `F`, `M` and `Z`, per unit of `total_time`, each with its `estimate`, `se`, `lower` and
        `upper`.

    Examples
    --------
    >>> table = bf.classical.chapman_tags(recovered=120, total_time=200, released=400)
    >>> table["estimate"].round(3).to_dict()
    {'F': 0.178, 'M': 0.416, 'Z': 0.595}
    """
    return _constant_effort(recovered, total_time, released, lost_degrees=1)


def _constant_effort(
    recovered: ArrayLike, total_time: ArrayLike, released: ArrayLike, lost_degrees: int
) -> pd.DataFrame:
    n, T, N = estimates.cases(recovered=recovered, total_time=total_time, released=released)
    _require_recoveries(n, T, least=lost_degrees + 1)
    estimates.require(n <= N, "More tags were recovered than released and reported.")
    Z = (n - lost_degrees) / T
    F, M = Z * n / N, Z * (N - n) / N
    # When every tag comes back, M's variance is taken as if one had not: it is never zero.
    doubtful = np.maximum(M, Z / N * (n == N))
    return estimates.tabulate(
        {
            "F": (F, np.sqrt(F * (F + 2 * M) / N)),
            "M": (M, np.sqrt(doubtful * (F**2 + F * M + M**2) / (N * F))),
            "Z": (Z, Z / np.sqrt(n)),
        }
    )


def _require_recoveries(n: np.ndarray, T: np.ndarray, least: int) -> None:
    estimates.require_counts(recovered=n)
    estimates.require(n >= least, f"It takes {least} or more fish.")
    estimates.require(T > 0, "The times add up to zero.")


def exact_times(recovered: ArrayLike, total_time: ArrayLike) -> pd.DataFrame:
    """Return the unbiased `Z = (n-1)/T`, from n times at large, or n exact ages, that sum to T.

    Z must be constant, and no time too long to be seen. The tests match fishmethods' `mort.al`.

    Parameters
    ----------
    recovered : array_like
        The number n of times.
    total_time : array_like
        Their sum T.

    Returns
    -------
    pandas.DataFrame
        `Z`, per unit of `total_time`, each with its `estimate`, `se`, `lower` and `upper`.

    Examples
    --------
    >>> table = bf.classical.exact_times(recovered=120, total_time=200)
    >>> table["estimate"].round(3).to_dict()
    {'Z': 0.595}
    """
    n, T = estimates.cases(recovered=recovered, total_time=total_time)
    _require_recoveries(n, T, least=3)
    Z = (n - 1) / T
    return estimates.tabulate({"Z": (Z, Z / np.sqrt(n - 2))})


def deemer_votaw(recovered: ArrayLike, total_time: ArrayLike, length: ArrayLike) -> pd.DataFrame:
    """Return the maximum likelihood Z from recoveries in an interval of limited `length`.

    `total_time` counts from the interval's start. Z is 0 when the mean time is half the length or
    more: recoveries did not thin out, and only the upper limit says anything.

    Parameters
    ----------
    recovered : array_like
        The tags that came back in the interval.
    total_time : array_like
        The sum of their times.
    length : array_like
        The interval's length, in the same unit.

    Returns
    -------
    pandas.DataFrame
        `Z`, per unit of time, each with its `estimate`, `se`, `lower` and `upper`.

    Examples
    --------
    >>> table = bf.classical.deemer_votaw(recovered=120, total_time=100, length=2)
    >>> table["estimate"].round(3).to_dict()
    {'Z': 0.509}
    """
    Z, se = _truncated_rate(
        *estimates.cases(recovered=recovered, total_time=total_time, length=length)
    )
    return estimates.tabulate({"Z": (Z, se)}, in_logs=False)


def _truncated_rate(n: np.ndarray, T: np.ndarray, d: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    _require_recoveries(n, T, least=1)
    estimates.require(
        n * d >= T, "The mean time is longer than the interval. Count from its start."
    )
    share = np.minimum(T / (n * d), 0.5)
    # The mean is convex in the hazard and both starts lie below the root, so Newton's steps rise.
    hazard = np.maximum(6 - 12 * share, 1 / share - 2)
    for _ in range(12):
        mean, variance = truncated_exponential(hazard)
        hazard = hazard + (mean - share) / variance
    return hazard / d, 1 / (d * np.sqrt(n * variance))


def deemer_votaw_regression(
    recovered: ArrayLike, total_time: ArrayLike, length: ArrayLike, effort: ArrayLike
) -> pd.DataFrame:
    """Return M and q, from each interval's `deemer_votaw` Z regressed on its effort.

    Each argument has one value per interval, and `effort` is per unit of time. The weights are the
    inverse variances, which are known, so two intervals are enough. Each needs many recoveries.

    Parameters
    ----------
    recovered, total_time, length
        As for `deemer_votaw`.
    effort : array_like
        The effort in each interval.

    Returns
    -------
    pandas.DataFrame
        `M` and `q`, each with its `estimate`, `se`, `lower` and `upper`.

    Examples
    --------
    >>> table = bf.classical.deemer_votaw_regression([900, 700], [405, 280], [1, 1], [100, 300])
    >>> table["estimate"].round(3).to_dict()
    {'M': 0.29, 'q': 0.003}
    """
    n, T, d, f = np.atleast_1d(
        *estimates.cases(recovered=recovered, total_time=total_time, length=length, effort=effort)
    )
    estimates.require(len(set(f)) > 1, "It takes intervals with two or more levels of effort.")
    Z, se = _truncated_rate(n, T, d)
    centre = np.average(f, weights=se**-2)
    spread = np.sum(((f - centre) / se) ** 2)
    q = np.sum((f - centre) * Z / se**2) / spread
    M = np.average(Z, weights=se**-2) - q * centre
    return estimates.rates_table([M, q], [1 / np.sum(se**-2) + centre**2 / spread, 1 / spread])


def short_interval_regression(
    recovered: ArrayLike, effort: ArrayLike, length: ArrayLike = 1.0
) -> pd.DataFrame:
    """Return M, q and the effective number released, `N0`, from recoveries per effort (2.41).

    Each argument has one value for each of one release's consecutive intervals, which must be short
    beside 1/Z. `effort` is per unit of time. An interval without recoveries is left out.

    Parameters
    ----------
    recovered, effort : array_like
        The tags that came back in each interval, and its effort.
    length : array_like
        The length of each interval.

    Returns
    -------
    pandas.DataFrame
        `M`, `q` and `N0`, each with its `estimate`, `se`, `lower` and `upper`.

    Examples
    --------
    >>> recovered, effort = [230, 570, 165, 410, 220, 270], [100, 300, 100, 300, 200, 300]
    >>> table = bf.classical.short_interval_regression(recovered, effort, length=0.25)
    >>> table["estimate"].round(3).to_dict()
    {'M': 0.043, 'q': 0.003, 'N0': 2982.676}
    """
    n, f, d = estimates.complete(
        recovered=recovered,
        effort=effort,
        length=np.full(np.shape(effort), length) if np.ndim(length) == 0 else length,
    )
    estimates.require(
        not n[f * d == 0].any(), "There are recoveries in an interval without effort."
    )
    time, exposure, seen = np.cumsum(d) - d / 2, np.cumsum(f * d) - f * d / 2, n > 0
    fit = estimates.regress(
        np.log(n[seen] / (f * d)[seen]), np.ones(seen.sum()), -time[seen], -exposure[seen]
    )
    rates = estimates.rates_table(fit.values[1:], np.diag(fit.covariance)[1:], fit.freedom)
    return pd.concat(
        [rates, estimates.positive_estimates(fit, lambda a, _, q: {"N0": np.exp(a) / q})]
    )


def petersen(marked: ArrayLike, caught: ArrayLike, recaptured: ArrayLike) -> pd.DataFrame:
    """Return a closed population's size, `N`, by Chapman's form of the Petersen estimate.

    `marked` fish are released, and of the `caught` in a second sample, `recaptured` carry a mark.
    It runs low with fewer than about seven recaptures. The tests match FSA's `mrClosed`.

    Parameters
    ----------
    marked, caught, recaptured : array_like
        Numbers of fish.

    Returns
    -------
    pandas.DataFrame
        `N`, each with its `estimate`, `se`, `lower` and `upper`.

    Examples
    --------
    >>> table = bf.classical.petersen(marked=200, caught=150, recaptured=30)
    >>> table["estimate"].round(3).to_dict()
    {'N': 978.065}
    """
    m, c, r = estimates.cases(marked=marked, caught=caught, recaptured=recaptured)
    estimates.require_counts(marked=m, caught=c, recaptured=r)
    estimates.require(
        r <= np.minimum(m, c), "More fish were recaptured than were marked or caught."
    )
    estimates.require(
        r > 0, "No marked fish was recaptured, so N has no upper limit. Catch more fish."
    )
    N = (m + 1) * (c + 1) / (r + 1) - 1
    table = estimates.tabulate(
        {"N": (N, np.sqrt((N + 1) * (m - r) * (c - r) / ((r + 1) * (r + 2))))}
    )
    return table.assign(lower=np.maximum(table["lower"], m + c - r))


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
    counts, N = estimates.amounts(recovered=recovered, released=released)
    estimates.require(
        counts.ndim == 2 and N.ndim == 1, "recovered needs one row for each number released."
    )
    at_large, counts = ~np.isnan(counts), np.nan_to_num(counts)
    estimates.require_counts(recovered=counts, released=N)
    estimates.require(
        not (at_large[:, :-1] > at_large[:, 1:]).any(), "Only cells before a release are NaN."
    )
    estimates.require(counts.sum(axis=1) <= N, "More tags were recovered than released.")
    estimates.require(counts.any(), "No tags were recovered.")
    reported = number(reporting_rate, "reporting_rate", 1e-9, 1)
    length = positive(period_length, "period_length")
    names, to_F = _form(choice(F_by, ["period", "constant", "effort"], "F_by"), effort, counts)
    fished = at_large & to_F.any(axis=1)
    estimates.require(not counts[~fished].any(), "There are recoveries in a period without effort.")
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
    best = scipy.optimize.minimize(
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
    estimates.require(
        np.linalg.eigvalsh(curvature).min() > 1e-2 + 1e-9 * counts.sum(),
        "The likelihood has no peak with every rate above zero: the data can't tell them apart, "
        "or the reporting rate is too low.",
    )
    rates = np.exp(best) / np.append(np.full(len(names), unit), 1)
    errors = rates * np.sqrt(np.diag(np.linalg.inv(curvature)))
    return estimates.tabulate(
        dict(zip([*names, "M"], zip(rates, errors, strict=True), strict=True))
    )


def _form(F_by: str, effort: ArrayLike | None, counts: np.ndarray) -> tuple[list[str], np.ndarray]:
    """Return the names of the fishing parameters, and the matrix from them to each period's F."""
    periods = counts.shape[1]
    estimates.require(
        (effort is None) != (F_by == "effort"), 'effort goes with F_by="effort", and only so.'
    )
    if effort is not None:
        f, _ = estimates.amounts(effort=effort, periods=counts.T)
        estimates.require(np.isfinite(f).all(), "effort needs a value for each period.")
        return ["q"], f.reshape(periods, 1)
    if F_by == "constant":
        return ["F"], np.ones((periods, 1))
    return [f"F[{i}]" for i in range(periods)], np.eye(periods)
