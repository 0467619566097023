"""The report of catch advice."""

from typing import Any

from bayesfish._version import __version__
from bayesfish.advice.harvest import information, statements
from bayesfish.advice.harvest.advice import Advice
from bayesfish.advice.harvest.assessed import MEANINGS
from bayesfish.advice.harvest.assessment import advice_tables
from bayesfish.advice.harvest.figures import pooled_status
from bayesfish.advice.harvest.options import STATEMENTS
from bayesfish.advice.harvest.pool import Pool
from bayesfish.core.fit import Fit
from bayesfish.core.refits.retrospective import Retrospective
from bayesfish.core.results import fit_values
from bayesfish.reporting.display import as_text
from bayesfish.reporting.report import page


def report_html(advice: Advice) -> bytes:
    """Return the report: the advice, and for a single fit all that the fit's own report holds."""
    basis, source = advice._basis, advice._basis.source
    plots = list(advice.figures().values())
    values: dict[str, Any] = {"notes": basis.notes, "members": None}
    if isinstance(source, Fit):
        main, *others = source.figures().values()
        plots, values = [main, *plots, *others], values | fit_values(source)
    elif isinstance(source, Pool):
        plots.insert(0, pooled_status(source))
        values["members"] = source.members().to_dict("index")
    else:
        plots += list(source.figures().values())[:1]
    plots += [plot for x in advice._diagnostics for plot in x.figures().values()]
    found, matrix = advice_tables(advice), advice._usual_matrix
    scenarios = [x for x in advice._diagnostics if not isinstance(x, Retrospective)]
    chance, worth = advice._start.chance, advice._information
    values |= {
        "is_fit": isinstance(source, Fit),
        "name": basis.name,
        "description": basis.description,
        "converged": advice.converged,
        "findings": statements.status(basis),
        "checks": found["checks"].to_dict("records"),
        "sentence": advice.sentence,
        "assumptions": advice._assumptions,
        "target": advice.target if advice._facts else None,
        "units": basis.units,
        "limit": basis.limit_name,
        "points": basis.by_age and as_text(advice.reference_points()).to_dict("index"),
        "meanings": MEANINGS,
        "year": basis.year_name(advice.year),
        "next_year": basis.year_name(advice.year + 1),
        "years": advice._years,
        "choices": found["options"].to_dict("records"),
        "information": worth is not None
        and {"rows": worth.to_dict("index"), "sentence": information.sentence(worth)},
        "likely": found["likely_yield"].iloc[0].to_dict(),
        "matrices": {x: matrix.loc[x].iloc[:, :: -(-advice._years // 12)] for x in STATEMENTS},
        "scenarios": {x.title: x.summary().to_dict("index") for x in scenarios},
        "refitted": bool(advice._diagnostics),
        "advice_settings": {
            "Rule": repr(advice.rule),
            "Interim years": ", ".join(map(repr, advice._interim)),
            "Implementation cv": float(chance.implementation_cv),
            "Projection": f"{len(advice._start.stock.B):,} draws, seed {chance.seed}, "
            f"bayesfish {__version__}",
        },
    }
    return page("advice.html", plots, **values)
