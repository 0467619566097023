"""A fit's report. That of a production model leads with advice."""

from bayesfish.advice.harvest.assessment import advice_of
from bayesfish.errors import recording, silently
from bayesfish.files import PathLike, replacing
from bayesfish.models.fit import Fit
from bayesfish.models.surplus_production import SurplusProduction
from bayesfish.reporting import advice
from bayesfish.reporting.figures import module_for
from bayesfish.reporting.report import fit_values, page


def write_report(fit: Fit, path: PathLike) -> None:
    """Write a fit's report, atomically."""
    with replacing(path) as temporary:
        temporary.write_bytes(report_html(fit))


def report_html(fit: Fit) -> bytes:
    """Return a fit's report."""
    advises = isinstance(fit.model, SurplusProduction)
    with recording(silently):  # the report states every doubt itself
        if advises and (given := advice_of(fit)):
            return advice.report_html(given)
    return page(
        "fit.html", module_for(fit).figures(fit).values(), **fit_values(fit), withheld=advises
    )
