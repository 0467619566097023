"""A fit's results: as tables, as JSON, and as the values that its report shows."""

import json
from typing import Any

import pandas as pd

from bayesfish.core.capabilities import NumbersAtAge, offers
from bayesfish.core.fit import Fit
from bayesfish.core.model import Model
from bayesfish.core.saving import description_of
from bayesfish.inference.priors import Fixed
from bayesfish.reporting.display import as_text
from bayesfish.reporting.tables import records, tables_json

_LABELLED = (
    *("year", "year_age", "sample", "cohort", "period"),
    *("group", "pair", "fish", "haul", "length"),
)


def fit_tables(fit: Fit) -> dict[str, pd.DataFrame]:
    """Return the results by table name, each with plain columns and no index."""
    posterior = fit.posterior
    result = {"summary": fit.summary().reset_index()}
    axes = {str(name): "_".join(map(str, x.dims[2:])) for name, x in posterior.items()}
    shown = [name for name in axes if "score" not in name and name != "log_N"]
    for dim in _LABELLED:
        names = [name for name in shown if axes[name] == dim]
        if along := {name: fit.summary(name) for name in names}:
            result[f"by_{dim}"] = pd.concat(along, names=["quantity"]).reset_index()
    if offers(fit.model, NumbersAtAge):
        result |= {"stock_summary": fit.stock_summary().reset_index(), "residuals": fit.residuals()}
    if not (chances := fit.probabilities()).empty:
        result["probabilities"] = chances.rename_axis("statement").reset_index()
    return result | {"checks": fit.checks(details=True), "baseline": fit._baseline[0]}


def _about(model: Model) -> dict[str, Any]:
    description = description_of(model)
    return {
        "model": description["kind"],
        **{key: description[key] for key in ("name", "options", "priors", "reading")},
        "model_options": description["options"],  # with advice, `options` has the catch options
    }


def baseline_json(model: Model, baseline: pd.DataFrame, warnings: list[str]) -> str:
    """Return a model and its classical estimates as JSON."""
    result = _about(model) | {"baseline": records(baseline), "warnings": warnings}
    return json.dumps(result, indent=2, allow_nan=False)


def fit_json(fit: Fit, results: dict[str, pd.DataFrame], **more: Any) -> str:
    """Return a fit and its `tables` as JSON."""
    about = _about(fit.model) | {"converged": fit.converged}
    return tables_json(about, results, settings=fit.settings, **more)


def priors_of(model: Model) -> list[dict[str, Any]]:
    """Return what `priors.html` shows."""
    return [
        {
            "name": name,
            "prior": repr(prior),
            "range": [] if isinstance(prior, Fixed) else list(prior.quantile([0.025, 0.975])),
            "given": name in model.given_priors,
        }
        for name, prior in model.priors.items()
    ]


def fit_values(fit: Fit) -> dict[str, Any]:
    """Return what `fit.html` shows."""
    model = fit.model
    return {
        "description": model.describe(),
        "findings": model.findings(fit),
        "notes": [*model.notes, *fit._baseline[1]],
        "reading": model.reading,
        "summary": as_text(fit.summary()).to_dict("index"),
        "by_year": offers(model, NumbersAtAge) and fit.stock_summary().to_dict("index"),
        "glossary": model.glossary,
        "baseline": fit._baseline[0].to_dict("records"),
        "priors": priors_of(model),
        "options": model.options,
        "learnt": model.constants.get("source"),
        "in_units": model.in_units,
        "settings": fit.settings,
        "data": model.data,
    }
