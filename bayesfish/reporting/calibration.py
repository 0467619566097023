"""The report and tables of a calibration."""

import pandas as pd

from bayesfish._version import __version__
from bayesfish.models.calibration import Calibration
from bayesfish.reporting.figures.calibration import figures
from bayesfish.reporting.report import page, priors_of


def tables(result: Calibration) -> dict[str, pd.DataFrame]:
    """Return the results by table name, each with plain columns and no index."""
    return {
        "summary": result.summary().reset_index(),
        "checks": result.checks(details=True),
        "fits": result.fits().reset_index(),
        "ranks": result.ranks(),
    }


def report_html(result: Calibration) -> bytes:
    """Return the report."""
    model = result._model
    return page(
        "calibration.html",
        figures(result).values(),
        name=model.name,
        description=f"Calibration on simulated data. {model.describe()}",
        converged=True,
        findings=result._findings(),
        checks=result.checks(details=True).to_dict("records"),
        notes=[],
        summary=result.summary().to_dict("index"),
        lost=result.fits().query("outcome != 'converged'").to_dict("index"),
        priors=priors_of(model),
        parameters=result._parameters,
        settings=result._settings | {"version": __version__},
    )
