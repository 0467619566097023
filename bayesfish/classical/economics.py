"""How effort follows the stock in an unregulated fishery."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.classical.estimates import (
    Coefficients,
    amounts,
    positive_estimates,
    regress,
    require,
)


def response_line(effort: np.ndarray, between: np.ndarray) -> Coefficients:
    """Regress each change in log effort on the biomass `between` the two years: k3 b, and k3."""
    with np.errstate(all="ignore"):
        change = np.diff(np.log(effort))
    usable = np.isfinite(change) & np.isfinite(between)
    return regress(change[usable], -np.ones(usable.sum()), between[usable])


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
    effort, biomass = amounts(effort=effort, biomass=biomass)
    line = response_line(effort, (biomass[1:] + biomass[:-1]) / 2)
    require((line.values > 0).all(), "Effort does not grow on a large stock and fall on a small.")
    return positive_estimates(line, lambda k3_b, k3: {"k3": k3, "b": k3_b / k3})
