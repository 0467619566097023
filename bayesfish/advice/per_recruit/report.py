"""The figures, report and tables of yield per recruit."""

import pandas as pd

from bayesfish._version import __version__
from bayesfish.advice.pairing import inputs_table
from bayesfish.advice.per_recruit.calculator import YieldPerRecruit
from bayesfish.advice.per_recruit.figures import GLOSSARY
from bayesfish.reporting.display import as_text, percent, rounded
from bayesfish.reporting.report import result_page

_COLUMNS = {"exists": "Exists", "plug_in": "Plug-in", "above": "P(F above it)"}
_SETTINGS = (
    *("M_at_age", "mesh_size", "spawning_time", "F_before_spawning", "step", "plus_group"),
    *("stock_scale", "group", "seed"),
)


def report_html(result: YieldPerRecruit) -> bytes:
    """Return the report."""
    points, given = result._points, result._gathered.given
    weighed = result._is_relative or "data" in given or "W_inf" in points.inputs
    fits, uncertain = result._paired.fits, bool(result._paired.sources)
    summary = as_text(result.summary())
    summary["plug_in"] = result.baseline().set_index("quantity")["estimate"].map(rounded)
    if len(chances := result.probabilities().dropna().map(percent)):
        summary["above"] = [chances.get(f"F above {name}", "") for name in summary.index]
    return result_page(
        "per_recruit.html",
        result,
        description=result._describe(),
        uncertain=uncertain,
        findings=result._findings,
        reading=[
            *result._reading,
            *(f"{name}: {line}" for name, fit in fits.items() for line in fit.model.reading),
        ],
        notes=[*result._notes, *(note for fit in fits.values() for note in fit.model.notes)],
        options=result.options().to_dict("records") if "F" in points else [],
        in_units="" if weighed else "No weight was given, so yields are shares of W_inf.",
        summary=summary.to_dict("index"),
        columns={title: key for key, title in _COLUMNS.items() if key in summary and uncertain},
        glossary=GLOSSARY,
        inputs=as_text(inputs_table(result._gathered.inputs, result._paired)).to_dict("index"),
        fits=fits,
        settings={key: given[key] for key in _SETTINGS if key in given} | {"version": __version__},
    )


def tables(result: YieldPerRecruit) -> dict[str, pd.DataFrame]:
    """Return the results by table name, each with plain columns and no index."""
    curves = {name: result.curve(name) for name in result._points.per_recruit}
    found = {
        "summary": result.summary().reset_index(),
        "inputs": inputs_table(result._gathered.inputs, result._paired).reset_index(),
        "curves": pd.concat(curves, names=["quantity"]).reset_index(),
        "importance": result._importance.reset_index(),
    }
    if "F" in result._points:
        found["probabilities"] = result.probabilities().rename_axis("statement").reset_index()
        found["options"] = result.options()
    return found | {"checks": result.checks(details=True), "baseline": result.baseline()}
