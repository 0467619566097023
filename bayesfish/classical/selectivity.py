"""Selection by towed gears and gillnets: maximum likelihood, and Chapman's minimum chi-square."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from bayesfish.classical import estimates
from bayesfish.classical.estimates import Coefficients
from bayesfish.equations import selectivity
from bayesfish.options import choice, number

_SMOOTH = [curve for curve in selectivity.CURVES if curve != "knife-edge"]
_OTHERS: dict[str, Callable[[float, float], float]] = {
    "spread_right": lambda x, sd: sd * np.exp(x),
    "decline": lambda x, sd: np.exp(x) / sd,
    "split": lambda x, _: scipy.special.expit(x),
    "peak": lambda x, _: scipy.special.expit(x),
}


class _Curve:
    """A curve's parameters as coefficients of order one."""

    def __init__(self, curve: str, length: np.ndarray, counts: np.ndarray, *others: str) -> None:
        estimates.require_counts(counts=counts)
        estimates.require(
            len(set(length[counts > 0])) > 2, "It takes fish of three or more lengths."
        )
        self.name = choice(curve, _SMOOTH, "curve")
        self.others = [*others, *(["spread_right"] if self.name == "unequal-dome" else [])]
        self.mean = np.average(length, weights=counts)
        self.sd = np.average((length - self.mean) ** 2, weights=counts) ** 0.5
        rest = [0] * len(self.others)
        self.starts = [[a, b, *rest] for a in (-2, -1, 0, 1, 2) for b in (-1.5, -0.5, 0.5)]

    def values(self, *x: float) -> dict[str, float]:
        found = {"L50": self.mean + self.sd * x[0], "selection_range": self.sd * np.exp(x[1])}
        return found | {k: _OTHERS[k](y, self.sd) for k, y in zip(self.others, x[2:], strict=False)}

    def table(self, fit: Coefficients) -> pd.DataFrame:
        return estimates.positive_estimates(fit, self.values, signed=["L50", "split", "peak"])


def _two_gears(
    design: str, curve: str, columns: list[np.ndarray], fraction: ArrayLike, known: dict[str, float]
) -> pd.DataFrame:
    length, tested, other = columns
    ratio = estimates.cases(fraction_ratio=fraction, length=length)[0]
    estimates.require(ratio.all(), "fraction_ratio must be above zero.")
    is_dome = choice(curve, _SMOOTH, "curve") in selectivity.DOMES
    free = {"paired": ["split"], "covered": ["peak"] * is_dome}[design]
    shape = _Curve(curve, length, tested + other, *(name for name in free if name not in known))
    is_other, offset = np.repeat([0, 1], len(length)), np.append(np.log(ratio), 0 * length)

    def log_weights(x: np.ndarray) -> np.ndarray:
        p = shape.values(*x) | known
        return offset + selectivity.log_catch(design, shape.name, np.tile(length, 2), is_other, p)

    group = np.tile(np.arange(len(length)), 2)
    return shape.table(
        estimates.multinomial_fit(log_weights, np.append(tested, other), group, shape.starts)
    )


def covered_codend_fit(
    length: ArrayLike,
    codend: ArrayLike,
    cover: ArrayLike,
    *,
    curve: str = "probit",
    fraction_ratio: ArrayLike = 1.0,
) -> pd.DataFrame:
    """Return `L50` and `selection_range` by maximum likelihood, as R's `glm` does.

    `curve` is as for `Selectivity`, but not a knife edge. `fraction_ratio` is the share of the
    codend's fish that were measured, over the cover's.

    Parameters
    ----------
    length : array_like
        The midpoints of the classes.
    codend, cover : array_like
        The fish measured in each.
    curve : str
    fraction_ratio : float

    Returns
    -------
    pandas.DataFrame
        `L50` and `selection_range`, in the unit of length, each with its `estimate`, `se`, `lower`
        and `upper`.

    Examples
    --------
    >>> length = [20, 24, 28, 32, 36, 40]
    >>> codend, cover = [2, 14, 52, 88, 70, 41], [60, 85, 66, 25, 5, 1]
    >>> table = bf.classical.covered_codend_fit(length, codend, cover)
    >>> table["estimate"].round(3).to_dict()
    {'L50': 28.747, 'selection_range': 6.345}
    """
    columns = estimates.complete(length=length, codend=codend, cover=cover)
    return _two_gears("covered", curve, columns, fraction_ratio, {})


def paired_gear_fit(
    length: ArrayLike,
    test: ArrayLike,
    control: ArrayLike,
    *,
    curve: str = "probit",
    split: float | None = None,
    fraction_ratio: ArrayLike = 1.0,
) -> pd.DataFrame:
    """Return `L50`, `selection_range` and `split` by maximum likelihood: Millar's SELECT method.

    `split`, the share of fish that meet the test gear, is estimated unless given. The rest are as
    for `covered_codend_fit`.

    Parameters
    ----------
    length : array_like
        The midpoints of the classes.
    test, control : array_like
        The fish measured from each gear.
    curve, fraction_ratio
        As for `covered_codend_fit`.
    split : float, optional

    Returns
    -------
    pandas.DataFrame
        `L50` and `selection_range`, in the unit of length, and the `split`, each with its
        `estimate`, `se`, `lower` and `upper`.

    Examples
    --------
    >>> length = [20, 24, 28, 32, 36, 40]
    >>> test, control = [2, 14, 52, 88, 70, 41], [62, 99, 118, 113, 75, 42]
    >>> table = bf.classical.paired_gear_fit(length, test, control)
    >>> table["estimate"].round(3).to_dict()
    {'L50': 28.666, 'selection_range': 6.091, 'split': 0.499}
    """
    known = {} if split is None else {"split": number(split, "split", 1e-6, 1 - 1e-6)}
    columns = estimates.complete(length=length, test=test, control=control)
    return _two_gears("paired", curve, columns, fraction_ratio, known)


def one_sample_fit(
    length: ArrayLike,
    count: ArrayLike,
    proportion: ArrayLike | None = None,
    *,
    curve: str = "probit",
) -> pd.DataFrame:
    """Return `L50` and `selection_range` by maximum likelihood, from one gear's catch.

    `proportion` is the population's share in each class. Without it the classes must be of one
    width, and the population is assumed to fall exponentially with length, at the rate `decline`.

    Parameters
    ----------
    length : array_like
        The midpoints of the classes.
    count : array_like
        The fish caught in each.
    proportion : array_like, optional
    curve : str
        As for `Selectivity`.

    Returns
    -------
    pandas.DataFrame
        `L50` and `selection_range`, in the unit of length, each with its `estimate`, `se`, `lower`
        and `upper`.

    Examples
    --------
    >>> length = [20, 24, 28, 32, 36, 40]
    >>> count, shares = [2, 14, 52, 88, 70, 41], [0.12, 0.2, 0.23, 0.22, 0.15, 0.08]
    >>> table = bf.classical.one_sample_fit(length, count, shares)
    >>> table["estimate"].round(3).to_dict()
    {'L50': 28.619, 'selection_range': 5.993}
    """
    known = proportion is not None
    x, n, p = estimates.complete(
        length=length,
        count=count,
        proportion=proportion if proportion is not None else np.ones(np.shape(count)),
    )
    estimates.require(p[n > 0].all(), "Fish were caught where the proportion is zero.")
    x, n, p = x[p > 0], n[p > 0], p[p > 0]
    shape, design = (
        _Curve(curve, x, n, *([] if known else ["decline"])),
        "known" if known else "single",
    )

    def log_weights(c: np.ndarray) -> np.ndarray:
        return np.log(p) + selectivity.log_catch(design, shape.name, x, 0, shape.values(*c))

    return shape.table(estimates.multinomial_fit(log_weights, n, np.zeros(len(x)), shape.starts))


def _least_chi_square(
    shape: _Curve, length: np.ndarray, scale: float, residuals: Callable[[np.ndarray], np.ndarray]
) -> Coefficients:
    """Fit a probit curve and a factor on it, which is near `scale`."""

    def misfit(x: np.ndarray) -> np.ndarray:
        log_share = selectivity.log_retention("probit", length, shape.values(*x))
        return residuals(scale * np.exp(x[2] + log_share))

    fit = estimates.least_squares(
        misfit, [[a, b, c] for a, b, *_ in shape.starts for c in (0, 1)], estimates.NO_PEAK
    )
    scatter = np.sum(misfit(fit.values) ** 2) / fit.freedom
    return replace(fit, covariance=fit.covariance / max(scatter, 1e-300), freedom=np.inf)


def minimum_chi_square(length: ArrayLike, count: ArrayLike, proportion: ArrayLike) -> pd.DataFrame:
    """Return a probit curve's `L50` and `selection_range`, given the population's proportions.

    This is Chapman's (4.5) and (4.6), solved together. Each count stands for its own variance, and
    1 for that of a zero, so small counts pull the curve down.

    Parameters
    ----------
    length : array_like
        The midpoints of the classes.
    count : array_like
        The fish caught in each.
    proportion : array_like
        The population's share in each.

    Returns
    -------
    pandas.DataFrame
        `L50` and `selection_range`, in the unit of length, each with its `estimate`, `se`, `lower`
        and `upper`.

    Examples
    --------
    >>> length = [20, 24, 28, 32, 36, 40]
    >>> count, shares = [2, 14, 52, 88, 70, 41], [0.12, 0.2, 0.23, 0.22, 0.15, 0.08]
    >>> table = bf.classical.minimum_chi_square(length, count, shares)
    >>> table["estimate"].round(3).to_dict()
    {'L50': 28.597, 'selection_range': 5.933}
    """
    x, n, p = estimates.complete(length=length, count=count, proportion=proportion)
    estimates.require(p[n > 0].all(), "Fish were caught where the proportion is zero.")
    shape, root = _Curve("probit", x, n), np.sqrt(np.maximum(n, 1))
    return shape.table(_least_chi_square(shape, x, n.sum() / p.sum(), lambda S: (n - p * S) / root))


def ratio_chi_square(length: ArrayLike, test: ArrayLike, control: ArrayLike) -> pd.DataFrame:
    """Return a probit curve's `L50` and `selection_range` from the ratio of test to control.

    This is Chapman's (4.7), with each ratio's variance taken from the curve, so that zeros count.

    Parameters
    ----------
    length : array_like
        The midpoints of the classes.
    test, control : array_like
        The fish measured from each gear.

    Returns
    -------
    pandas.DataFrame
        `L50` and `selection_range`, in the unit of length, each with its `estimate`, `se`, `lower`
        and `upper`.

    Examples
    --------
    >>> length = [20, 24, 28, 32, 36, 40]
    >>> test, control = [2, 14, 52, 88, 70, 41], [62, 99, 118, 113, 75, 42]
    >>> table = bf.classical.ratio_chi_square(length, test, control)
    >>> table["estimate"].round(3).to_dict()
    {'L50': 28.67, 'selection_range': 6.105}
    """
    x, X, Y = estimates.complete(length=length, test=test, control=control)
    estimates.require(X.any() and Y.any(), "Both gears must have caught fish.")
    x, X, Y = (array[X + Y > 0] for array in (x, X, Y))
    shape = _Curve("probit", x, X + Y)

    def residuals(ratio: np.ndarray) -> np.ndarray:
        return (X - ratio * Y) / np.sqrt(np.maximum(ratio, 1e-100) * (X + Y))

    return shape.table(_least_chi_square(shape, x, X.sum() / Y.sum(), residuals))


def gillnet_fit(
    length: ArrayLike,
    mesh: ArrayLike,
    count: ArrayLike,
    *,
    curve: str = "normal",
    power: ArrayLike = 1.0,
    experiment: ArrayLike | None = None,
) -> pd.DataFrame:
    """Return the smallest mesh's `mode` and `spread`, and a lognormal's `sigma`.

    This is the method of Millar and Holst (1997). The tests match TropFishR.

    Parameters
    ----------
    length, mesh, count : array_like
        One value for each length class in each mesh that was fished, zeros included.
    curve : {"normal", "normal-fixed", "lognormal"}
        See `GillnetSelectivity`.
    power : array_like
        Each value's relative fishing power times effort. Pass `mesh` for power in proportion to it.
    experiment : array_like, optional
        Labels of samples from different populations.

    Returns
    -------
    pandas.DataFrame
        `mode`, `spread` and any `sigma`, each with its `estimate`, `se`, `lower` and `upper`.

    Examples
    --------
    >>> data = bf.example("gillnet-selectivity").data
    >>> table = bf.classical.gillnet_fit(data["length"], data["mesh"], data["count"])
    >>> table["estimate"].round(3).to_dict()
    {'mode': 25.046, 'spread': 2.951}
    """
    x, size, n = estimates.complete(length=length, mesh=mesh, count=count)
    weight, curve = (
        estimates.cases(power=power, length=x)[0],
        choice(curve, selectivity.GILLNET_CURVES, "curve"),
    )
    estimates.require_counts(count=n)
    estimates.require(
        x.all() and size.all() and weight.all(), "length, mesh and power must be above zero."
    )
    estimates.require(len(set(size[n > 0])) > 1, "It takes fish from two or more meshes.")
    labels = np.zeros(len(x)) if experiment is None else np.asarray(experiment)
    estimates.require(labels.shape == x.shape, "experiment needs one label for each count.")
    size = size / size.min()
    usual = np.average(x / size, weights=n)

    def quantities(*c: float) -> dict[str, float]:
        mode, cv = usual * np.exp(c[0]), np.exp(c[1])
        if curve == "lognormal":
            return {"mode": mode, "spread": selectivity.lognormal_spread(mode, cv), "sigma": cv}
        return {"mode": mode, "spread": usual * cv}

    fit = estimates.multinomial_fit(
        lambda c: np.log(weight) + selectivity.log_meshing(curve, x, size, quantities(*c)),
        n,
        pd.MultiIndex.from_arrays([labels, x]).factorize()[0],
        np.log([[1, cv] for cv in (0.03, 0.1, 0.3)]),
    )
    return estimates.positive_estimates(fit, quantities)


def maturity_regression(size: ArrayLike, mature: ArrayLike, immature: ArrayLike) -> pd.DataFrame:
    """Return a logistic maturity ogive by maximum likelihood, as R's binomial `glm` does.

    Parameters
    ----------
    size : array_like
        Lengths or ages.
    mature, immature : array_like
        The numbers of fish at each.

    Returns
    -------
    pandas.DataFrame
        `L50`, `L95` and the `maturity_range` from 25% to 75%, in the unit of `size`, each with its
        `estimate`, `se`, `lower` and `upper`.

    Examples
    --------
    >>> length = [20, 24, 28, 32, 36, 40]
    >>> mature, immature = [2, 14, 52, 88, 70, 41], [60, 85, 66, 25, 5, 1]
    >>> table = bf.classical.maturity_regression(length, mature, immature)
    >>> table["estimate"].round(1).to_dict()
    {'L50': 28.7, 'L95': 36.6, 'maturity_range': 5.9}
    """
    size, *counts = estimates.complete(size=size, mature=mature, immature=immature)
    estimates.require_counts(mature=counts[0], immature=counts[1])
    estimates.require(all(x.any() for x in counts), "It takes both mature and immature fish.")
    start = np.log(np.mean([np.average(size, weights=x) for x in counts]) * np.array([1, 0.3]))

    def quantities(*logs: float) -> dict[str, float]:
        half, span = np.exp(logs)
        return {"L50": half, "L95": half + selectivity.TO_L95 * span, "maturity_range": span}

    def log_shares(logs: np.ndarray) -> np.ndarray:
        p = dict(zip(["L50", "selection_range"], np.exp(logs), strict=True))
        return np.concatenate(
            [selectivity.log_retention("logistic", size, p, x) for x in (False, True)]
        )

    group = np.tile(np.arange(len(size)), 2)
    fit = estimates.multinomial_fit(log_shares, np.concatenate(counts), group, [start])
    return estimates.positive_estimates(fit, quantities)
