"""Score a fit's last year against the stock's full assessment."""

import numpy as np
import pandas as pd

from bayesfish.advice.harvest.cap import MOST_RISE, collapse
from bayesfish.advice.harvest.futures import Chance, Future
from bayesfish.advice.harvest.rules import ICES
from bayesfish.advice.harvest.state import Record
from bayesfish.equations import production
from bayesfish.equations.structural_error import apply
from bayesfish.models.surplus_production.empirical import Empirical, draw_scatter
from bayesfish.models.surplus_production.quantities import (
    current_indices,
    expected_log_outside,
    with_errors,
)
from bayesfish.population.biomass import BiomassPopulation
from tests.benchmarks.real_stocks.constants import RANGE

OVERFISHED = 0.8  # B/B_MSY
OUTSIDE_SD = np.sqrt(np.log1p(0.3**2))


def crps(draws, truth):
    """Return the continuous ranked probability score of some draws."""
    draws, n = np.sort(np.clip(draws, *RANGE)), len(draws)
    spread = draws @ (2 * np.arange(n) + 1 - n) / n**2
    return np.abs(draws - np.clip(truth, *RANGE)).mean() - spread


def posterior(case, constants, seed):
    """Return a case's draws, with the structural error of some constants."""
    draws = {name: x.astype(float).repeat(4000 // len(x), 0) for name, x in case["draws"].items()}
    empirical = Empirical.of(constants, case["design"], {})
    inputs, scores = (
        empirical.inputs,
        case["stock"].rng(seed, "early").standard_normal(len(draws["r"])),
    )
    usual = apply(inputs, *(draws[x] for x in "rKm"), draws["log_depletion"])[1]
    errors = usual + draw_scatter(inputs, len(usual), case["stock"].rng(seed, "errors"))
    values = draws | {"log_depletion": draws["log_depletion"].T}
    found = draws | with_errors(
        values, errors.T, inputs["reach"][:, None], np.outer(empirical.early_sd, scores)
    )
    found["log_depletion"] = found["log_depletion"].T
    return found | production.reference_points(*(found[x] for x in "rKm"))


def given_outside(draws, stock, kind, seed):
    """Return the draws, resampled as if the last year's F or total biomass were known to 30%."""
    rng, last = stock.rng(seed, kind), len(stock.catch) - 1
    known = np.log(stock.series["F"].iloc[-1] or np.nan) if kind == "F" else stock.truth["biomass"]
    if not np.isfinite(known):
        return None
    row = {"start": [last], "end": [last + 1], "timing": [0.5 * (kind == "F")], "kind": [kind]}
    with np.errstate(divide="ignore"):
        log_catch = np.log(stock.catch)
    expected = expected_log_outside(
        pd.DataFrame(row),
        draws["log_depletion"],
        np.log(draws["K"]),
        np.log(draws["F_MSY"]),
        log_catch,
    )
    misfit = ((expected[:, 0] - rng.normal(known, OUTSIDE_SD)) / OUTSIDE_SD) ** 2
    weights = np.exp((misfit.min() - misfit) / 2)
    kept = rng.choice(len(weights), len(weights), p=weights / weights.sum())
    return {name: x[kept] for name, x in draws.items()}


def _ices(draws, stock):
    """Return the catch under the ICES rule."""
    last, now = (
        np.full(len(draws["r"]), stock.catch[-1]),
        draws["log_depletion"][:, len(stock.catch)],
    )
    population = BiomassPopulation(draws | {"settles": 1 + 0 * last}, now)
    return Future(1, population, Record(last[0], last, last), Chance(True, 0, 0)).quota(ICES())


def advice(fits, case):
    """Return the default advice, from the draws of the fit and of any to one index alone."""
    stock, collapsed = case["stock"], collapse(current_indices(case["design"]))
    most = collapsed[0] if collapsed else 1 + MOST_RISE
    return min(most * stock.catch[stock.catch > 0][-1], *(_ices(x, stock) for x in fits))


def status_scores(logs, stock, blind):
    """Score draws of log B/B_MSY and log F/F_MSY. `blind` has every stock's truth."""
    row = {"overfished": stock.truth["B"] < np.log(OVERFISHED)}
    row["called healthy"] = np.median(logs["B"]) > 0
    row["surely healthy"] = np.mean(logs["B"] > 0) >= 0.9
    for x in "BF":
        if np.isfinite(truth := np.clip(stock.truth[x], *RANGE)):
            low, median, high = np.quantile(logs[x].clip(*RANGE), [0.05, 0.5, 0.95])
            row |= {f"{x} held": float(low <= truth <= high), f"{x} error": abs(median - truth)}
            row |= {f"{x} crps": crps(logs[x], truth), f"{x} blind": crps(blind[x].dropna(), truth)}
    return row


def scores(draws, case, blind, alone=()):
    """Score a posterior's status, its reference points and its advice."""
    stock = case["stock"]
    B = draws["K"] * np.exp(draws["log_depletion"][:, len(stock.catch) - 1])
    logs = {"B": B / draws["B_MSY"], "F": stock.catch[-1] / B / draws["F_MSY"], "biomass": B}
    logs = {x: np.log(y) for x, y in (draws | logs).items() if x in stock.truth}
    row = status_scores(logs, stock, blind)
    for x in stock.truth.drop(["B", "F"]).dropna().index:
        row[f"{x} held"] = float(0.05 <= np.mean(logs[x] < stock.truth[x]) <= 0.95)
    for back in (20, 35):
        if (truth := stock.series["B_over_B_MSY"].shift(back).iloc[-1]) > 0:
            then = draws["K"] * np.exp(draws["log_depletion"][:, len(stock.catch) - 1 - back])
            row[f"{back} years before"] = float(
                0.05 <= np.mean(then / draws["B_MSY"] < truth) <= 0.95
            )
    return row | {
        "advice": advice([draws, *alone], case) / stock.catch[-1] * np.exp(stock.truth["F"])
    }


def summary(rows):
    """Return the scores of a group of cases."""
    found = {"stocks": len(rows)}
    for x in "BF":
        found[f"{x} coverage"] = rows[f"{x} held"].mean()
        found[f"{x} CRPS/blind"] = rows[f"{x} crps"].sum() / rows[f"{x} blind"].sum()
    if "advice" in rows:
        found["advice over 2"] = (rows["advice"].dropna() > 2).mean()
        found["median advice"] = rows["advice"].median()
    return pd.Series(found)
