"""What the mortality models share: default priors, telling F from M, and the loss of tags."""

import math
from collections.abc import Iterator

import numpy as np

from bayesfish.core.model import Model, ModelOptions, PriorOption
from bayesfish.data.table import Table
from bayesfish.hints import DataArray, Dataset
from bayesfish.inference.checks import Check, below, judged, span
from bayesfish.inference.declare import Tensor, Tensors
from bayesfish.inference.priors import Fixed, LogNormal, Prior, median_of
from bayesfish.reporting.display import stated

# Per year, and wide enough for anything from a rockfish to a shrimp.
M_RANGE = 0.03, 3  # the 95% range of its default prior
Z_RANGE = 0.04, 5  # the 95% range of its default prior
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
    "clumping": "Counts of tags vary 1 + clumping times as much as those of independent fish",
}
NO_LOSSES: dict[str, Prior] = {
    "reporting_rate": Fixed(1),
    "tagging_survival": Fixed(1),
    "shedding": Fixed(0),
}
LIMITS = {
    **dict.fromkeys(["reporting_rate", "tagging_survival"], "proportion"),
    **dict.fromkeys(["shedding", "M", "sigma_F", "clumping"], "positive or zero"),
}
_MOST_RATE_SPAN = 3  # of the reporting rate


class TagOptions(ModelOptions):
    """The options of both models of tags."""

    reporting_rate: PriorOption = None
    tagging_survival: PriorOption = None
    shedding: PriorOption = None
    M: PriorOption = None
    overdispersion: bool = True


def clumping(model: Model) -> dict[str, Prior]:
    """Return the prior for fish that keep together, if it is wanted."""
    return {"clumping": LogNormal(median=2, log_sd=1.2)} if model.in_force.overdispersion else {}


def tag_dispersion(data: Tensors, prior: Tensors) -> Tensor:
    """Return each release's dispersion, for `observe_outcomes`."""
    return prior["clumping"] / data["group_total"] if "clumping" in prior else None


def ask_for_reporting_rate(model: Model, table: Table) -> None:
    """Stop, if the tags that are not reported would be taken for natural deaths."""
    if "reporting_rate" in model.priors.keys() - model.given_priors:
        table.request.ask(
            "What share of the tags that are caught is reported? The recoveries can't show it, and "
            "F is too low in proportion if it is overstated. Give reporting_rate, as in "
            'reporting_rate="0.4..0.8" (--set reporting_rate=0.4..0.8) from high-reward or planted '
            "tags, or reporting_rate=1 if every tag is reported."
        )


def fishing_prior(effort: float = 1.0) -> LogNormal:
    """Return the default for F; or, given the usual effort, for q."""
    return LogNormal.between(0.01 / effort, 5 / effort)


def not_separable(cause: str, remedy: str) -> Check:
    """Say that the data give Z alone."""
    return Check(
        "F and M are separable",
        False,
        np.nan,
        f"With {cause}, M and q are not separable, so there is no estimate of F, M or q: only "
        f"their sum, Z, is known. Give {remedy}, or {M_REMEDY}.",
        f"below {_MOST_SPAN}, with F and M both estimated",
        _SPAN_MEANING,
        key="F_M_separable",
    )


def told_apart(F: DataArray, M: DataArray, remedy: str) -> Check:
    """Check how Z splits: the value is the factor that the 95% interval of F/M spans."""
    mean_F = F.mean([dim for dim in F.dims if dim not in M.dims])
    factor = span(M / mean_F)
    return judged(
        "F_M_separable",
        "F and M are separable",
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


def reported(model: Model) -> float:
    """Return the median chance that a fish survives tagging, and would be reported."""
    return math.prod(median_of(model.priors[x]) for x in ("reporting_rate", "tagging_survival"))


def apparent(model: Model) -> dict[str, str]:
    """Return names for the classical estimates, which can't tell a shed tag from a death."""
    return {x: f"{x} + shedding" for x in "MZ"} if median_of(model.priors["shedding"]) else {}


def check_reporting(model: Model) -> Iterator[Check]:
    """Check the reporting rate: the value is the factor that the prior's 95% range spans."""
    if "reporting_rate" not in model.priors:
        return
    lower, upper = model.priors["reporting_rate"].quantile([0.025, 0.975])
    given = "reporting_rate" in model.given_priors
    cause = (
        f"Its prior, {lower:.2g} to {upper:.2g}, says little, so F and M lean on that prior."
        if given
        else "None was given, so every tag is taken as reported: F is then the least, and M "
        "the most, that the data allow."
    )
    yield Check(
        "Reporting rate is known",
        given and bool(upper < _MOST_RATE_SPAN * lower),
        float(upper / max(lower, 1e-12)) if given else float("nan"),
        f"The reporting rate is confounded with F. {cause} Give reporting_rate from "
        "high-reward or planted tags, or as 1 if all tags were reported.",
        f"below {_MOST_RATE_SPAN}, with reporting_rate given",
        "The upper end of the prior's 95% range, divided by the lower end.",
        key="reporting_rate",
    )


def total_mortality(Z: Tensor, dims: str | None = None) -> None:
    """Declare Z, unless it is a parameter, and the yearly survival S."""
    import pymc as pm
    import pytensor.tensor as pt

    if "Z" not in pm.modelcontext(None).named_vars:
        pm.Deterministic("Z", Z, dims=dims)
    pm.Deterministic("S", pt.exp(-Z), dims=dims)
