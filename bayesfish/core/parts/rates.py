"""What the mortality models share: default priors on rates, and telling F from M."""

import numpy as np

from bayesfish.inference.checks import Check, below, judged, span
from bayesfish.inference.priors import LogNormal
from bayesfish.lazy import DataArray, Dataset
from bayesfish.reporting.display import stated

# Per year, and wide enough for anything from a rockfish to a shrimp.
M_PRIOR = LogNormal.between(0.03, 3)
Z_PRIOR = LogNormal.between(0.04, 5)
M_REMEDY = "a prior for M, such as bf.natural_mortality.hamel_cope(max_age)"

_MOST_SPAN = 10
_SPAN_MEANING = "The upper end of the 95% interval of F/M, divided by the lower end."


GLOSSARY = {
    "F": "Fishing mortality, per year; the last year's if it changes",
    "M": "Natural mortality, per year",
    "Z": "Total mortality, F + M, per year",
    "S": "The share of the fish that survive a year",
    "q": "Catchability: F per unit of effort",
    "F_typical": "The median F over periods or samples",
    "Z_typical": "The median Z over samples",
    "sigma_F": "How much log F varies",
    "sigma_Z": "How much log Z varies between samples",
    "reporting_rate": "The share of caught tags that are reported",
    "tagging_survival": "The share of fish that survive being tagged",
    "shedding": "The rate at which tags are lost, per year",
}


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


def told_apart(F: DataArray, M: DataArray, remedy: str) -> Check:
    """Check how Z splits: the value is the factor that the 95% interval of F/M spans."""
    mean_F = F.mean([dim for dim in F.dims if dim not in M.dims])
    factor = span(M / mean_F)
    return judged(
        "F and M are told apart",
        below(factor, _MOST_SPAN),
        f"The data hardly tell fishing from natural deaths: the 95% interval of F/M spans a factor "
        f"of {factor:.0f}. Z is surer than F, M or q, which lean on their priors. Give {remedy}, "
        f"or {M_REMEDY}.",
        _SPAN_MEANING,
    )


def findings(posterior: Dataset, when: str = "") -> list[str]:
    """State Z, and F and M if they are known."""
    names = {"F": f"Fishing mortality (F){when}", "M": "Natural mortality (M)"}
    names["Z"] = f"Total mortality (Z){when}"
    said = [f"{text} is {stated(posterior[x])}." for x, text in names.items() if x in posterior]
    said[-1] += f" So {stated(100 * np.exp(-posterior['Z']), '%')} of the fish survive a year."
    return said
