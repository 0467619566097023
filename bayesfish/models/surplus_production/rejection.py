"""Fit catches alone, by keeping the draws from the prior that could have supplied them."""

import numpy as np

from bayesfish.equations import production, structural_error
from bayesfish.inference.priors import Prior
from bayesfish.models.surplus_production.design import Design
from bayesfish.models.surplus_production.empirical import Empirical
from bayesfish.models.surplus_production.quantities import expected_log_outside
from bayesfish.models.surplus_production.simulation import from_the_prior

_BATCH = 500_000  # states drawn at a time
_LEAST_KEPT = 0.002  # below this share of the draws, rejection is slower than NUTS


def by_rejection(
    design: Design,
    priors: dict[str, Prior],
    catch_sd: float,
    empirical: Empirical | None,
    seed: int,
    shape: tuple[int, int],
) -> dict[str, tuple[tuple[str, ...], np.ndarray]] | None:
    """Return exact draws of a model without indices, or None if too few of the prior's are kept.

    Such a posterior is the prior less the stocks that collapse, and NUTS crosses that edge badly.
    """
    rng, count = np.random.default_rng(seed), _BATCH // len(design.catch)
    rows, wanted, tried = design.outside, shape[0] * shape[1], 0
    parts: list[dict[str, np.ndarray]] = []
    while (kept := sum(len(part["r"]) for part in parts)) < wanted:
        if kept < _LEAST_KEPT * tried:
            return None
        x, tried = from_the_prior(design, priors, catch_sd, empirical, count, rng), tried + count
        with np.errstate(all="ignore"):
            misfit = ((x.shortfall / production.SHORTFALL_SD) ** 2).sum(1) + x.exploitation**2
            if not rows.empty:
                reach = empirical.inputs["reach"][:, None] if empirical else 0.0
                factors = structural_error.log_factors(x.errors.T, reach)
                path = x.path + np.atleast_2d(factors["depletion"]).T
                log_K = np.log(x.parameters["K"]) + factors["K"]
                log_F_MSY = np.log(x.parameters["r"] / x.parameters["m"]) + factors["r"]
                miss = expected_log_outside(rows, path, log_K, log_F_MSY, np.log(x.catch))
                miss -= np.log(rows["value"].to_numpy())
                misfit += ((miss / rows["log_sd"].to_numpy()) ** 2).sum(1)
        keep = rng.exponential(2, count) > misfit
        values = x.parameters | {"log_depletion": x.path}
        values |= {"structural_error": x.errors} if empirical else {}
        values |= {"catch_error": x.catch_error} if catch_sd else {}
        parts.append({name: array[keep] for name, array in values.items()})
    dims = {"log_depletion": ("state",), "structural_error": ("error",), "catch_error": ("step",)}
    joined = {name: np.concatenate([part[name] for part in parts])[:wanted] for name in parts[0]}
    return {
        name: (dims.get(name, ()), x.reshape(shape + x.shape[1:])) for name, x in joined.items()
    }
