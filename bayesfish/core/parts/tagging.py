"""What the two tag models share: the ways in which tags go missing."""

import math
from collections.abc import Iterator

from bayesfish.core.model import Model
from bayesfish.inference.checks import Check
from bayesfish.inference.priors import Fixed, Prior, median_of

NO_LOSSES: dict[str, Prior] = {
    "reporting_rate": Fixed(1),
    "tagging_survival": Fixed(1),
    "shedding": Fixed(0),
}
LIMITS = {
    **dict.fromkeys(["reporting_rate", "tagging_survival"], "proportion"),
    **dict.fromkeys(["shedding", "M", "sigma_F"], "positive or zero"),
}
_MOST_SPAN = 3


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
        given and bool(upper < _MOST_SPAN * lower),
        float(upper / max(lower, 1e-12)) if given else float("nan"),
        f"The reporting rate is confounded with F. {cause} Give reporting_rate from "
        "high-reward or planted tags, or as 1 if all tags were reported.",
        f"below {_MOST_SPAN}, with reporting_rate given",
        "The upper end of the prior's 95% range, divided by the lower end.",
    )
