"""The figures, report and tables of stocking advice."""

import pandas as pd
from matplotlib.figure import Figure

from bayesfish._version import __version__
from bayesfish.advice.stocking import Stocking
from bayesfish.models.display import as_text
from bayesfish.reporting.figures import compose
from bayesfish.reporting.figures.stocking import AXES, GLOSSARY, figures
from bayesfish.reporting.report import page
from bayesfish.reporting.tables import inputs_table


def plot(plan: Stocking, kind: str | None) -> Figure:
    """Return one of the figures."""
    return compose(figures(plan), kind, plan.name, plan.converged)


def report_html(plan: Stocking) -> bytes:
    """Return the report."""
    setting, water = plan._setting, plan._setting.water
    tried = {
        AXES[name]: ", ".join(f"{x:g}" for x in values) for name, values in plan._ranges.items()
    }
    return page(
        "stocking.html",
        figures(plan).values(),
        name=plan.name,
        description=plan._describe(),
        converged=plan.converged,
        findings=plan._findings,
        checks=plan.checks(details=True).to_dict("records"),
        reading=plan._fit.model.reading if plan._fit else (),
        notes=plan._fit.model._notes if plan._fit else (),
        summary=as_text(plan.summary()).to_dict("index") if plan.best else {},
        glossary=GLOSSARY,
        inputs=as_text(inputs_table(setting.inputs, setting.paired)).to_dict("index"),
        fits=setting.paired.fits,
        settings=vars(plan._terms)
        | tried
        | {"B_r": water.B_r, "W_r": water.W_r, "steps a year": water.steps_per_year}
        | {"years_in_water": water.years, "seed": plan._seed, "version": __version__},
    )


def tables(plan: Stocking) -> dict[str, pd.DataFrame]:
    """Return the results by table name, each with plain columns and no index."""
    found = {
        "options": plan.options().reset_index(),
        "inputs": inputs_table(plan._setting.inputs, plan._setting.paired).reset_index(),
        "checks": plan.checks(details=True),
    }
    if plan.best:
        found["advice"] = pd.DataFrame([plan.best]).assign(on_edge=" ".join(plan.on_edge))
        found |= {
            "summary": plan.summary().reset_index(),
            "trajectory": plan.trajectory().reset_index(),
        }
    return found
