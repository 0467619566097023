"""The figures, report and tables of stocking advice."""

import pandas as pd

from bayesfish._version import __version__
from bayesfish.advice.pairing import inputs_table
from bayesfish.advice.stocking.calculator import Stocking
from bayesfish.advice.stocking.figures import AXES, GLOSSARY
from bayesfish.reporting.display import as_text
from bayesfish.reporting.report import result_page


def report_html(plan: Stocking) -> bytes:
    """Return the report."""
    setting, water = plan._setting, plan._setting.water
    tried = {
        AXES[name]: ", ".join(f"{x:g}" for x in values) for name, values in plan._ranges.items()
    }
    return result_page(
        "stocking.html",
        plan,
        description=plan._describe(),
        findings=plan._findings,
        reading=plan._fit.model.reading if plan._fit else (),
        notes=plan._fit.model.notes if plan._fit else (),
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
