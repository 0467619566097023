"""Where a production fit's indices conflict, fit each alone, and go by the most cautious answer."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from bayesfish.advice.harvest.futures import Chance, Future, usual_interim
from bayesfish.advice.harvest.pool import Pool
from bayesfish.advice.harvest.rules import ICES
from bayesfish.advice.harvest.sources import Outlook, stock_of
from bayesfish.advice.refits import refit
from bayesfish.core.capabilities import Production, offers, production_of
from bayesfish.core.fit import Fit
from bayesfish.core.model import Model
from bayesfish.core.stock import Stock
from bayesfish.errors import listing
from bayesfish.inference.checks import judged, none

TOGETHER = "All indices"
_REFITS: WeakKeyDictionary[Model, tuple[dict, dict[str, Fit]]] = WeakKeyDictionary()


def _alone(fit: Fit) -> dict[str, Fit]:
    """Return the fit to each conflicting index. A model keeps those of its latest fit."""
    settings, fits = _REFITS.get(fit.model, ({}, {}))
    if settings != fit.settings:
        refits = production_of(fit).refits()
        fits = {f"{x} alone": refit(refits.only([x]), fit.settings) for x in refits.conflicting}
        _REFITS[fit.model] = fit.settings, fits
    return fits


def answer(stock: Stock, start: Future, catch: float) -> dict[str, float]:
    """Return the medians by which one fit of a stock is compared with another."""
    point = stock.population.point
    draws = {"SSB": stock.last_B, "F_bar": point("F_last")}
    if not stock.by_age:
        draws = {x: stock.past[x][stock.last_year] for x in ("B_over_B_MSY", "F_over_F_MSY")}
    medians = {name: float(np.median(x)) for name, x in (draws | {"MSY": point("MSY")}).items()}
    chance = stock.chances()["overfished"]
    return medians | {"P_overfished": chance, "catch": catch, "year": start.year}


def _answers(fit: Fit) -> tuple[Fit, pd.DataFrame]:
    """Return the most cautious fit, and each one's answer. Without a conflict there are no rows."""
    if not (alone := _alone(fit)):
        return fit, pd.DataFrame()
    fits, interim, rows = {TOGETHER: fit, **alone}, usual_interim(stock_of(fit, "advise")), {}
    for label, one in fits.items():
        stock = stock_of(one, "advise")
        start = Future.of(stock, Chance(True, 0, 0), interim)
        rows[label] = answer(stock, start, start.quota(ICES())) | {"converged": one.converged}
    table = pd.DataFrame.from_dict(rows, "index").rename_axis("fit")
    chosen = table.sort_values(["catch", "B_over_B_MSY"]).index[0]
    return fits[chosen], table.assign(used=table.index == chosen)


def most_cautious(stock: Stock, draws: int | None) -> tuple[Stock, pd.DataFrame]:
    """Return the stock to advise by; and for a single fit, what each conflicting index says."""
    source, table = stock.source, pd.DataFrame()
    if isinstance(source, Pool) and not stock.by_age:
        fits = {label: _answers(fit)[0] for label, fit in source.fits.items()}
        chosen: Fit | Pool = Pool(fits, source.weights.to_numpy())
        if not any(map(_alone, source.fits.values())):
            return stock, table
        said = "Indices conflict, so each fit gives way to that of its most cautious index."
        lost = [label for label, fit in fits.items() if not fit.converged]
    elif isinstance(source, Fit) and offers(source.model, Production) and _alone(source):
        chosen, table = _answers(source)
        status = ", ".join(
            f"{x:.2f} by {_in_sentence(y)}" for y, x in table["B_over_B_MSY"].items()
        )
        said = (
            f"The indices conflict: B/B_MSY is {status}. The advice and the status are those of "
            f"the most cautious fit: {_in_sentence(table['used'].idxmax())}."
        )
        lost = list(table.index[~table["converged"]])
    else:
        return stock, table
    converged = judged(
        "index_refits",
        "The fits to each index converged",
        none(len(lost)),
        f"These fits did not converge, so their answers may be wrong: {listing(lost)}.",
        "The number of fits to one of the conflicting indices that did not converge.",
    )
    own = stock_of(chosen, "advise", Outlook(draws=draws) if draws else None)
    stock = replace(stock, checks=[*stock.checks, converged], caveats=(*stock.caveats, said))
    return replace(stock, population=own.population, last_B=own.last_B, past=own.past), table


def _in_sentence(label: str) -> str:
    return label.lower() if label == TOGETHER else label
