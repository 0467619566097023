"""The figures, report and files of an assessment from lengths."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesfish.advice.lengths.assessment import LengthAssessment
from bayesfish.advice.per_recruit.figures import GLOSSARY
from bayesfish.core.results import fit_tables, priors_of
from bayesfish.reporting.display import as_text
from bayesfish.reporting.panels import BLUE, RED, Panel, Plot, amounts_on_x, label
from bayesfish.reporting.report import result_page


def figures(result: LengthAssessment) -> dict[str, Plot]:
    """Return the main figures of each part."""
    plots: dict[str, Plot] = {}
    if result.growth:
        plots |= {x: y for x, y in result.growth.figures().items() if x in ("growth", "mortality")}
    if result.per_recruit:
        own = result.per_recruit.figures()
        ratio = Panel(
            "F over F_0.1", partial(_ratio, result.per_recruit.draws("F_over_F_0.1").to_numpy())
        )
        plots["fishing"] = Plot(
            "F against F_0.1",
            f"To the right of the dashed line, fishing is beyond F_0.1. {own['curves'].caption}",
            lambda: [ratio, next(iter(own["curves"].panels()))],
        )
        plots["isopleth"] = own["isopleth"]
    if result.spawning:
        status, fit, *_ = result.spawning.figures().values()
        plots["spr"] = replace(status, panels=lambda: list(status.panels())[:2])
        plots |= {} if result.growth else {"fit": fit}
    return plots


def _ratio(draws: np.ndarray, axes: Axes) -> None:
    known = draws[draws > 0]
    low, high = np.quantile(known, [0.005, 0.995]) if known.size else (1, 1)
    axes.hist(known, np.geomspace(min(low, 0.5), max(high, 2), 40).tolist(), color=BLUE, alpha=0.55)
    axes.axvline(1, color=RED, linestyle="--", linewidth=1)
    axes.set(xscale="log", yticks=[])
    amounts_on_x(axes, log=True)
    label(axes, "F over F_0.1", "Probability")


def report_html(result: LengthAssessment) -> bytes:
    """Return the report."""
    models = {name: fit.model for name, fit in result.fits.items()}
    glossary: dict[str, str] = {"M": "Natural mortality, per year"}
    for model in reversed(models.values()):
        glossary |= model.glossary
    return result_page(
        "lengths.html",
        result,
        description=result.first.model.describe(),
        advice=result.advice.lines,
        advises=result.advises,
        findings=result.findings(),
        uncertain=True,
        options=result.options.to_dict("records"),
        summary=as_text(result.summary()).to_dict("index"),
        glossary=glossary | GLOSSARY,
        units=result.first.model.options["units"],
        reading=result.first.model.reading,
        notes=result.first.model.notes,
        fits=result.fits,
        all_priors={name: priors_of(model) for name, model in models.items()},
    )


def tables(result: LengthAssessment) -> dict[str, pd.DataFrame]:
    """Return the results by table name, each with plain columns and no index."""
    parts = {name: fit_tables(fit) for name, fit in result.fits.items()}
    found = {
        "summary": result.summary().reset_index(),
        "probabilities": result.probabilities().rename_axis("statement").reset_index(),
        "checks": result.checks(details=True),
        "baseline": pd.concat([x["baseline"] for x in parts.values()], ignore_index=True),
        "by_year": parts.get("SPR", {}).get("by_year", pd.DataFrame()),
        "options": result.options,
    }
    return {name: table for name, table in found.items() if len(table.columns)}
