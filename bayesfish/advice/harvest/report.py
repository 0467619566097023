"""The report of catch advice."""

from dataclasses import replace
from typing import Any

from bayesfish._version import __version__
from bayesfish.advice.harvest import information
from bayesfish.advice.harvest.advice import Advice
from bayesfish.advice.harvest.assessment import advice_tables
from bayesfish.advice.harvest.figures import pooled_status, terms
from bayesfish.advice.harvest.options import statements
from bayesfish.advice.harvest.pool import Pool
from bayesfish.core.fit import Fit
from bayesfish.core.refits.retrospective import Retrospective
from bayesfish.core.results import fit_values
from bayesfish.reporting.display import as_text
from bayesfish.reporting.report import page

_MEANINGS = {
    "F": "The mean F in the last year of catches",
    "F_target": "The F that the ICES rule aims at: the lowest of F_MSY, F_40% and F_p05, but at "
    "least a quarter of the lower of the first two",
    "F_MSY": "The F of the best long-run yield with a mean SSB of at least B_trigger and 0.2 B0",
    "F_MSY_lower": "The lowest F that gives 95% of that yield",
    "F_MSY_upper": "The highest F that does",
    "F_p05": "The F at which SSB is below B_lim in 5% of the years",
    "F_lim": "The F at which it is in half of them",
    "F_0.1": "The F at which yield per recruit rises a tenth as fast as at the start",
    "F_max": "The F of the highest yield per recruit",
    "F_30%": "The F that leaves 30% of the unfished SSB per recruit",
    "F_40%": "The F that leaves 40%",
    "F_low": "The F at which 90% of the past year classes would have replaced their parents",
    "F_med": "The F at which half of them would",
    "F_high": "The F at which 10% of them would",
    "spawning_share_at_F": "The spawning potential ratio (SPR) at the last F",
    "MSY": "The mean yield at F_MSY, over good and bad years. It is landings, if those are known",
    "B_MSY": "The mean SSB at F_MSY, but at least B_trigger; or with an agreed F_MSY, B_lim",
    "B_lim": "The SSB below which recruitment is impaired",
    "B_pa": "The estimate of SSB that is above B_lim with a probability of 95%",
    "B_trigger": "The SSB below which the ICES rule cuts F",
    "B0": "The SSB without fishing, at mean recruitment",
    "steepness": "Recruits from a fifth of the unfished SSB, over those from all of it",
}


def report_html(advice: Advice) -> bytes:
    """Return the report: the advice, and for a single fit all that the fit's own report holds."""
    stock, source = advice._stock, advice._stock.source
    own = advice.figures()
    plots = [own.pop("status"), *own.values()]
    values: dict[str, Any] = {"notes": stock.notes, "members": None}
    if isinstance(source, Fit):
        main, *others = (x for kind, x in source.figures().items() if kind not in own)
        if not advice._by_fit.empty:
            main = replace(main, heading=f"{main.heading}, by the fit to all indices")
        plots, values = [plots[0], main, *plots[1:], *others], values | fit_values(source)
    elif isinstance(source, Pool):
        plots.insert(1, pooled_status(source))
        values["members"] = source.members().to_dict("index")
    else:
        plots += list(source.figures().values())[:1]
    plots += [plot for x in advice._diagnostics for plot in x.figures().values()]
    found, matrix = advice_tables(advice), advice._usual_matrix
    scenarios = [x for x in advice._diagnostics if not isinstance(x, Retrospective)]
    chance, worth = advice._start.chance, advice._information
    points = stock.population.status_points
    titles = (
        f"No overfishing: F is at most {points[1]}",
        f"Not overfished: B is at least {points[0]}",
        "Both",
    )
    agreed = dict.fromkeys(stock.agreed, "As agreed")
    agreed |= (
        {"F_target": "The agreed F_MSY, which the ICES rule aims at"} if "F_MSY" in agreed else {}
    )
    values |= {
        "is_fit": isinstance(source, Fit),
        "name": stock.name,
        "description": stock.description,
        "converged": advice.converged,
        "status": advice._status,
        "doubts": [x for x in advice._of_the_fit if x.objects],
        "counted": sum(not x.note for x in advice._of_the_fit),
        "by_fit": advice._by_fit.to_dict("index"),
        "terms": terms(stock),
        "index_terms": advice._terms,
        "goal": points[0],
        "checks": found["checks"].to_dict("records"),
        "sentence": advice.sentence,
        "assumptions": advice._assumptions,
        "target": advice.target if advice._facts else None,
        "units": stock.units,
        "points": stock.by_age and as_text(advice.reference_points()).to_dict("index"),
        "sheet": stock.by_age
        and {x: found[x].to_dict("records") for x in ("intermediate_year", "catch_scenarios")},
        "last_year": stock.last_year,
        "meanings": _MEANINGS | agreed,
        "year": stock.year_name(advice.year),
        "next_year": stock.year_name(advice.year + 1),
        "years": advice._years,
        "choices": found["options"].to_dict("records"),
        "information": worth is not None
        and {"rows": worth.to_dict("index"), "sentence": information.sentence(worth)},
        "likely": found["likely_yield"].iloc[0].to_dict(),
        "matrices": {
            title: matrix.loc[x].iloc[:, :: -(-advice._years // 12)]
            for title, x in zip(titles, (*statements(points), "both"), strict=True)
        },
        "scenarios": {x.title: x.summary().to_dict("index") for x in scenarios},
        "refitted": bool(advice._diagnostics),
        "advice_settings": {
            "Rule": repr(advice.rule),
            "Interim years": ", ".join(map(repr, advice._asked.interim)),
            "Implementation cv": float(chance.implementation_cv),
            "Projection": f"{len(advice._start.population.B):,} draws, seed {chance.seed}, "
            f"bayesfish {__version__}",
        },
    }
    return page("advice.html", plots, **values)
