"""Regressions on catch and effort: for maximum sustainable yield, and for how effort responds."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.classical import estimates
from bayesfish.classical.estimates import Coefficients
from bayesfish.equations import production
from bayesfish.errors import InputError
from bayesfish.options import number, positive


def catchability_from_tags(rate: float, effort: float) -> float:
    """Return q from the share of tagged fish that a year's effort removes: `1 - exp(-q effort)`.

    Source: Schaefer (1954), whose 47% at 494,078 skates gives 1/q = 778,000.

    Parameters
    ----------
    rate : float
        The share of the tagged fish that were caught in a year.
    effort : float
        That year's effort.

    Returns
    -------
    float
        q, per unit of effort.

    Examples
    --------
    >>> round(1 / bf.classical.catchability_from_tags(0.47, 494_078), -3)
    778000.0
    """
    rate = number(positive(rate, "rate"), "rate", 0, 0.999999)
    return -math.log1p(-rate) / positive(effort, "effort")


def schaefer_1954(
    catch: ArrayLike,
    cpue: ArrayLike,
    q: float,
    *,
    class_width: float | None = None,
    cpue_unfished: float | None = None,
    leave_out: ArrayLike | None = None,
) -> pd.DataFrame:
    """Schaefer's own estimator, which does not assume that the stock is in equilibrium.

    Mean biomass is `cpue/q`. A year's equilibrium catch is its catch plus the change in biomass,
    and the parabola `a U (L_u - U)` in catch per effort U is fitted to those by least squares.
    The standard errors treat q as known and the points as independent, so they are too small.

    Parameters
    ----------
    catch, cpue : array_like
        For consecutive years. `cpue` may be NaN.
    q : float
        Catch per effort over biomass, in the units of `cpue` and `catch`.
    class_width : float, optional
        Fit to the means within classes of `cpue` of this width, as Schaefer did.
    cpue_unfished : float, optional
        Hold `L_u` at this value.
    leave_out : array_like of bool, optional
        Years whose points are not fitted. Their biomass still serves their neighbours.

    Returns
    -------
    pandas.DataFrame
        `MSY`, `B_MSY`, `F_MSY`, `E_MSY`, `r`, `K`, `a` and `L_u`.

    References
    ----------
    Schaefer, M. B. (1954). Bull. Inter-Am. Trop. Tuna Comm. 1(2). For his halibut this gives 28.23
    million pounds; he printed 28.25.

    Examples
    --------
    >>> data = bf.example("surplus-production").data
    >>> table = bf.classical.schaefer_1954(data["catch"], data["index"], q=0.001)
    >>> table.loc["MSY", "estimate"].round().item()
    994.0
    """
    catch, cpue = estimates.amounts(catch=catch, cpue=cpue)
    q = positive(q, "q")
    equilibrium = np.full(len(catch), np.nan)
    equilibrium[1:-1] = catch[1:-1] + (cpue[2:] - cpue[:-2]) / (2 * q)
    if leave_out is not None:
        equilibrium[estimates.amounts(catch=catch, leave_out=leave_out)[1] > 0] = np.nan
    points = pd.DataFrame({"U": cpue, "catch": equilibrium}).dropna()
    if class_width is not None:
        points = points.groupby(points["U"] // positive(class_width, "class_width")).mean()
    U, y = points["U"].to_numpy(), points["catch"].to_numpy()

    def quantities(a: float, a_L_u: float | None = None) -> dict[str, float]:
        L_u = limit if a_L_u is None else a_L_u / a
        r, K = a * L_u * q, L_u / q
        points = production.reference_points(r, K, production.SHAPES["schaefer"])
        return {**points, "E_MSY": points["F_MSY"] / q, "r": r, "K": K, "a": a, "L_u": L_u}

    if cpue_unfished is None:
        fit = estimates.regress(y, -(U**2), U)
    else:
        limit = positive(cpue_unfished, "cpue_unfished")
        fit = estimates.regress(y, U * (limit - U))
    if (fit.values <= 0).any():
        raise InputError("The equilibrium catches show no dome, so there is no maximum to find.")
    return estimates.positive_estimates(fit, quantities)


def _against_effort(catch: ArrayLike, effort: ArrayLike, in_logs: bool) -> Coefficients:
    catch, effort = estimates.amounts(catch=catch, effort=effort)
    usable = (catch > 0) & (effort > 0)
    cpue = catch[usable] / effort[usable]
    fit = estimates.regress(np.log(cpue) if in_logs else cpue, np.ones_like(cpue), -effort[usable])
    if fit.values[1] <= 0:
        raise InputError("Catch per effort does not fall as effort rises, so there is no maximum.")
    return fit


def equilibrium_schaefer(catch: ArrayLike, effort: ArrayLike) -> pd.DataFrame:
    """Regress catch per effort on effort, `U = a - b E`, for `MSY` and the effort `E_MSY`.

    This assumes that the stock is in equilibrium every year. It is optimistic: while a stock is
    being fished down, it counts the stock's loss as yield. Years without catch are left out.

    Parameters
    ----------
    catch, effort : array_like
        By year.

    Returns
    -------
    pandas.DataFrame
        `MSY` and `E_MSY`, each with its `estimate`, `se`, `lower` and `upper`.

    Examples
    --------
    >>> catch, effort = [350, 650, 830, 970, 990, 940], [10, 20, 30, 40, 50, 60]
    >>> table = bf.classical.equilibrium_schaefer(catch, effort)
    >>> table["estimate"].round(3).to_dict()
    {'MSY': 994.602, 'E_MSY': 50.192}
    """
    fit = _against_effort(catch, effort, in_logs=False)
    return estimates.positive_estimates(
        fit, lambda a, b: {"MSY": a**2 / (4 * b), "E_MSY": a / (2 * b)}
    )


def equilibrium_fox(catch: ArrayLike, effort: ArrayLike) -> pd.DataFrame:
    """Regress log catch per effort on effort, `log U = a - b E`, for `MSY` and `E_MSY`.

    It is optimistic for the same reason as `equilibrium_schaefer`.

    Parameters
    ----------
    catch, effort : array_like
        By year.

    Returns
    -------
    pandas.DataFrame
        `MSY` and `E_MSY`, each with its `estimate`, `se`, `lower` and `upper`.

    Examples
    --------
    >>> catch, effort = [350, 650, 830, 970, 990, 940], [10, 20, 30, 40, 50, 60]
    >>> table = bf.classical.equilibrium_fox(catch, effort)
    >>> table["estimate"].round(3).to_dict()
    {'MSY': 998.227, 'E_MSY': 62.084}
    """
    fit = _against_effort(catch, effort, in_logs=True)
    return estimates.positive_estimates(
        fit, lambda a, b: {"MSY": math.exp(a - 1) / b, "E_MSY": 1 / b}
    )


def caddy_csirke(catch: ArrayLike, Z: ArrayLike) -> pd.DataFrame:
    """Fit yield as a parabola in total mortality, which needs no effort or catchability.

    It assumes equilibrium, and is optimistic for the same reason as `equilibrium_schaefer`.

    Parameters
    ----------
    catch, Z : array_like
        Each year's yield, and its total mortality per year.

    Returns
    -------
    pandas.DataFrame
        `MSY` and `Z_MSY` at the peak; `M`, the lower root; and `F_MSY`, `r` and `K`.

    References
    ----------
    Caddy, J. F. and Csirke, J. (1983). Oceanogr. Trop. 18, as described by Patterson (1992).

    Examples
    --------
    >>> catch, Z = [310, 490, 600, 630, 540, 390], [0.4, 0.5, 0.6, 0.8, 0.9, 1.0]
    >>> table = bf.classical.caddy_csirke(catch, Z)
    >>> table["estimate"].round(3).to_dict()
    {'MSY': 649.176, 'Z_MSY': 0.72, 'M': 0.277, 'F_MSY': 0.443, 'r': 0.886, 'K': 2932.28}
    """
    catch, Z = estimates.amounts(catch=catch, Z=Z)
    usable = np.isfinite(catch + Z)
    fit = estimates.regress(catch[usable], np.ones(usable.sum()), Z[usable], -(Z[usable] ** 2))

    def quantities(level: float, slope: float, bend: float) -> dict[str, float]:
        Z_MSY = slope / (2 * bend)
        MSY = level + slope * Z_MSY / 2
        F = math.sqrt(MSY / bend)
        return {
            "MSY": MSY,
            "Z_MSY": Z_MSY,
            "M": Z_MSY - F,
            "F_MSY": F,
            "r": 2 * F,
            "K": 2 * MSY / F,
        }

    if (fit.values[1:] <= 0).any():
        raise InputError("The catches show no dome against Z, so there is no maximum to find.")
    if fit.values[0] >= 0:
        raise InputError("The parabola puts M below zero: Z varies too little for the noise.")
    return estimates.positive_estimates(fit, quantities)


def response_line(effort: np.ndarray, between: np.ndarray) -> Coefficients:
    """Regress each change in log effort on the biomass `between` the two years: k3 b, and k3."""
    with np.errstate(all="ignore"):
        change = np.diff(np.log(effort))
    usable = np.isfinite(change) & np.isfinite(between)
    return estimates.regress(change[usable], -np.ones(usable.sum()), between[usable])


def effort_response(effort: ArrayLike, biomass: ArrayLike) -> pd.DataFrame:
    """Estimate `k3` and `b` in Schaefer's (1954) `dE/dt = k3 E (B - b)`, by least squares.

    Give each of some consecutive years' effort and mean biomass, or catch per effort in its place.
    It assumes that nothing but the stock's size steered effort in those years.

    Parameters
    ----------
    effort, biomass : array_like
        By year.

    Returns
    -------
    pandas.DataFrame
        `k3` and `b`, each with its `estimate`, `se`, `lower` and `upper`.

    Examples
    --------
    >>> effort, biomass = [10, 14, 18, 21, 22, 21, 19], [90, 80, 70, 60, 50, 44, 42]
    >>> table = bf.classical.effort_response(effort, biomass)
    >>> table["estimate"].round(3).to_dict()
    {'k3': 0.01, 'b': 51.385}
    """
    effort, biomass = estimates.amounts(effort=effort, biomass=biomass)
    line = response_line(effort, (biomass[1:] + biomass[:-1]) / 2)
    estimates.require(
        (line.values > 0).all(), "Effort does not grow on a large stock and fall on a small."
    )
    return estimates.positive_estimates(line, lambda k3_b, k3: {"k3": k3, "b": k3_b / k3})
