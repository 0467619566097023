"""What the mortality models share: default priors on rates, and telling F from M."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayesfish.inference.convergence import Check
from bayesfish.inference.priors import LogNormal
from bayesfish.models.display import stated

if TYPE_CHECKING:
    import xarray as xr

# Per year, and wide enough for anything from a rockfish to a shrimp.
M_PRIOR = LogNormal.between(0.03, 3)
Z_PRIOR = LogNormal.between(0.04, 5)
M_REMEDY = "a prior for M, such as bf.natural_mortality.hamel_cope(max_age)"

_MOST_SPAN = 10
_SPAN_MEANING = "The upper end of the 95% interval of F/M, divided by the lower end."


def fishing_prior(effort: float = 1.0) -> LogNormal:
    """Return the default for F; or, given the usual effort, for q."""
    return LogNormal.between(0.01 / effort, 5 / effort)


def not_separable(cause: str, remedy: str) -> Check:
    """Say that the data give Z alone."""
    return Check(
        "F and M are told apart",
        False,
        np.nan,
        f"With {cause}, M and q are not separable, so there is no estimate of F, M or q: only "
        f"their sum, Z, is known. Give {remedy}, or {M_REMEDY}.",
        f"below {_MOST_SPAN}, with F and M both estimated",
        _SPAN_MEANING,
    )


def told_apart(F: xr.DataArray, M: xr.DataArray, remedy: str) -> Check:
    """Check how Z splits: the value is the factor that the 95% interval of F/M spans."""
    mean_F = F.mean([dim for dim in F.dims if dim not in M.dims])
    lower, upper = np.quantile(M / mean_F, [0.025, 0.975])
    span = float(upper / lower) if upper else 1.0
    return Check(
        "F and M are told apart",
        span < _MOST_SPAN,
        span,
        f"The data hardly tell fishing from natural deaths: the 95% interval of F/M spans a factor "
        f"of {span:.0f}. Z is surer than F, M or q, which lean on their priors. Give {remedy}, or "
        f"{M_REMEDY}.",
        f"below {_MOST_SPAN}",
        _SPAN_MEANING,
    )


def findings(posterior: xr.Dataset, when: str = "") -> list[str]:
    """State Z, and F and M if they are known."""
    names = {"F": f"Fishing mortality (F){when}", "M": "Natural mortality (M)"}
    names["Z"] = f"Total mortality (Z){when}"
    said = [f"{text} is {stated(posterior[x])}." for x, text in names.items() if x in posterior]
    said[-1] += f" So {stated(100 * np.exp(-posterior['Z']), '%')} of the fish survive a year."
    return said
