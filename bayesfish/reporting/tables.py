"""A fit's results as CSV tables and as JSON."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.advice.diagnostics import Retrospective
from bayesfish.advice.harvest.advice import Advice
from bayesfish.advice.pairing import Input, Paired, describe_existing
from bayesfish.errors import recording, silently
from bayesfish.inference.priors import Fixed, Prior
from bayesfish.models.base import Model
from bayesfish.models.fit import Fit

_LABELLED = (
    *("year", "year_age", "sample", "cohort", "period"),
    *("group", "pair", "fish", "haul", "length"),
)


def tables(fit: Fit) -> dict[str, pd.DataFrame]:
    """Return the results by table name, each with plain columns and no index."""
    posterior = fit._group("posterior")
    result = {"summary": fit.summary().reset_index()}
    for dim in _LABELLED:
        names = [str(x) for x in posterior if dim in posterior[x].dims and "score" not in str(x)]
        if along := {name: fit.summary(name) for name in names}:
            result[f"by_{dim}"] = pd.concat(along, names=["quantity"]).reset_index()
    if not (chances := fit.probabilities()).empty:
        result["probabilities"] = chances.rename_axis("statement").reset_index()
    return result | {"checks": fit.checks(details=True), "baseline": fit._baseline[0]}


def advice_tables(advice: Advice) -> dict[str, pd.DataFrame]:
    """Return the tables of catch advice, in the form of a fit's."""
    with recording(silently):
        likely = advice._usual_yield
    options = advice.options().assign(years_to_rebuild=advice.years_to_rebuild()["years"])
    said = {"year": advice.year, "catch": advice.catch, "rule": repr(advice.rule)}
    said |= {"converged": advice.converged, "sentence": advice._sentence}
    said |= {"uncapped_ICES_catch": advice._uncapped}
    found = {
        "advice": pd.DataFrame([said]),
        "options": options.reset_index(),
        "kobe_matrix": advice._usual_matrix.stack().rename("probability").reset_index(),
        "likely_yield": pd.DataFrame([likely]),
        "checks": advice.checks(details=True),
    }
    scenarios = []
    for diagnostic in advice._diagnostics:
        if isinstance(diagnostic, Retrospective):
            found["retrospective"] = diagnostic.summary().reset_index()
            found["hindcasts"] = diagnostic.hindcasts().reset_index()
        else:
            scenarios.append(diagnostic.summary().reset_index())
    return found | ({"scenarios": pd.concat(scenarios, ignore_index=True)} if scenarios else {})


def inputs_table(inputs: Mapping[str, Input], paired: Paired) -> pd.DataFrame:
    """Describe each input of a calculator, with where it came from."""

    def source(name: str, given: Input) -> str:
        if isinstance(given, Prior):
            return "a fixed value" if isinstance(given, Fixed) else repr(given)
        return paired.sources[name]

    draws = np.array([paired.values[name] for name in inputs])
    table = describe_existing(draws, pd.Index(list(inputs), name="input"), 0.95)
    return table.drop(columns="exists").assign(source=[source(*x) for x in inputs.items()])


def _stays_text(cell: Any) -> Any:
    """Mark text that a spreadsheet would run as a formula."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky else cell


def as_csv(table: pd.DataFrame, stock: str | None = None) -> bytes:
    """Return a table as a CSV file that spreadsheets open correctly, with any stock in each row."""
    labelled = table.copy()
    if stock is not None:
        labelled.insert(0, "stock", stock)
    return labelled.map(_stays_text).to_csv(index=False, lineterminator="\n").encode("utf-8-sig")


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the rows, with None for what JSON can't hold."""
    finite = table.replace([float("inf"), float("-inf")], float("nan"))
    return finite.astype(object).where(finite.notna(), None).to_dict("records")


def _about(model: Model) -> dict[str, Any]:
    description = model._description()
    return {
        "model": description["kind"],
        **{key: description[key] for key in ("name", "options", "priors", "reading")},
        "model_options": description["options"],  # with advice, `options` has the catch options
    }


def baseline_json(model: Model, baseline: pd.DataFrame, warnings: list[str]) -> str:
    """Return a model and its classical estimates as JSON."""
    result = _about(model) | {"baseline": _records(baseline), "warnings": warnings}
    return json.dumps(result, indent=2, allow_nan=False)


def fit_json(fit: Fit, results: dict[str, pd.DataFrame], **more: Any) -> str:
    """Return a fit and its `tables` as JSON."""
    about = _about(fit.model) | {"converged": fit.converged}
    return tables_json(about, results, settings=fit.settings, **more)


def tables_json(about: dict[str, Any], results: dict[str, pd.DataFrame], **more: Any) -> str:
    """Return tables as JSON: the summary and the probabilities by name, and the rest as rows."""
    rows = {name: _records(table) for name, table in results.items()}
    rows_by_name = {
        "summary": {row.pop("quantity"): row for row in rows.get("summary", [])},
        "probabilities": {x["statement"]: x["probability"] for x in rows.get("probabilities", [])},
    }
    if "kobe_matrix" in rows:
        rows_by_name |= {name: rows[name][0] for name in ("advice", "likely_yield")}
    if "fallback" in rows:
        rows_by_name["fallback"] = rows["fallback"][0]
    return json.dumps(about | rows | rows_by_name | more, indent=2, allow_nan=False)
