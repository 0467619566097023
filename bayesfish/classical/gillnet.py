"""Gillnet selection curves by maximum likelihood."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.classical.estimates import (
    cases,
    complete,
    positive_estimates,
    require,
    require_counts,
)
from bayesfish.classical.multinomial import multinomial_fit
from bayesfish.equations import selectivity
from bayesfish.options import choice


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
    x, size, n = complete(length=length, mesh=mesh, count=count)
    weight, curve = (
        cases(power=power, length=x)[0],
        choice(curve, selectivity.GILLNET_CURVES, "curve"),
    )
    require_counts(count=n)
    require(x.all() and size.all() and weight.all(), "length, mesh and power must be above zero.")
    require(len(set(size[n > 0])) > 1, "It takes fish from two or more meshes.")
    labels = np.zeros(len(x)) if experiment is None else np.asarray(experiment)
    require(labels.shape == x.shape, "experiment needs one label for each count.")
    size = size / size.min()
    usual = np.average(x / size, weights=n)

    def quantities(*c: float) -> dict[str, float]:
        mode, cv = usual * np.exp(c[0]), np.exp(c[1])
        if curve == "lognormal":
            return {"mode": mode, "spread": selectivity.lognormal_spread(mode, cv), "sigma": cv}
        return {"mode": mode, "spread": usual * cv}

    fit = multinomial_fit(
        lambda c: np.log(weight) + selectivity.log_meshing(curve, x, size, quantities(*c)),
        n,
        pd.MultiIndex.from_arrays([labels, x]).factorize()[0],
        np.log([[1, cv] for cv in (0.03, 0.1, 0.3)]),
    )
    return positive_estimates(fit, quantities)
