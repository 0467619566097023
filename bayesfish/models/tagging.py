"""What the two tag models share: the ways in which tags go missing."""

from collections.abc import Iterator

from bayesfish.inference.convergence import Check
from bayesfish.inference.priors import Fixed, Prior
from bayesfish.models.parametric import ParametricModel

NO_LOSSES: dict[str, Prior] = {
    "reporting_rate": Fixed(1),
    "tagging_survival": Fixed(1),
    "shedding": Fixed(0),
}
_MOST_SPAN = 3


class TagModel(ParametricModel, abstract=True):
    """A model of tags that may be shed, go unreported, or kill the fish."""

    _proportions = ("reporting_rate", "tagging_survival")
    _may_be_zero = ("shedding", "M", "sigma_F")

    @property
    def _reported(self) -> float:
        """The chance that a fish survives tagging and would be reported, at the priors' medians."""
        return self._median("reporting_rate") * self._median("tagging_survival")

    @property
    def _apparent(self) -> dict[str, str]:
        """Names for the classical estimates, which can't tell a shed tag from a death."""
        return {x: f"{x} + shedding" for x in "MZ"} if self._median("shedding") else {}

    def _reporting_check(self) -> Iterator[Check]:
        """The value is the factor that the prior's 95% range spans."""
        if "reporting_rate" not in self._priors:
            return
        lower, upper = self._priors["reporting_rate"].quantile([0.025, 0.975])
        given = "reporting_rate" in self._given_priors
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
