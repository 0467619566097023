"""Refit with other priors or without an index; and run or restore all diagnostics of advice."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.advice.harvest.conflict import answer
from bayesfish.advice.harvest.futures import Chance, Future, interim_rules
from bayesfish.advice.harvest.pool import Pool
from bayesfish.advice.harvest.rules import ICES, ConstantF
from bayesfish.advice.harvest.sources import stock_of
from bayesfish.advice.harvest.state import Rule
from bayesfish.advice.pairing import is_same
from bayesfish.advice.refits import Diagnostic, Retrospective, retrospective, run
from bayesfish.core.capabilities import Advised, Production, offers, production_of, require
from bayesfish.core.fit import Fit
from bayesfish.core.model import Model
from bayesfish.core.stock import Stock
from bayesfish.errors import InputError, warn
from bayesfish.inference.checks import Check, at_most, judged
from bayesfish.inference.priors import Fixed, LogNormal, Prior, log_sd_of
from bayesfish.reporting.display import percent, rounded

BASE = "As fitted"
_MOST_CHANGE = 0.25  # in the advice, as a share of the larger of the two
_MOST_SHIFT = 0.3  # in the probability of being overfished


class Scenarios(Diagnostic):
    """The result of `Fit.sensitivity` or `Fit.leave_out_indices`."""

    def summary(self) -> pd.DataFrame:
        """Return each scenario's median status and MSY, and the ICES rule's `catch` in `year`.

        For catch at age it has SSB and F_bar in the last year of catches, and the catch at the
        target F.
        """
        return self.tables["summary"].set_index("scenario")

    def own_checks(self) -> list[Check]:
        """Return the checks on what the refits found."""
        table, subject, remedy = self.summary(), self.about["subject"], self.about["remedy"]
        catch, low = table["catch"], table["P_overfished"]
        change = ((catch - catch[BASE]).abs() / np.maximum(catch, catch[BASE])).fillna(0)
        what = "catch at the target F" if "SSB" in table else "ICES rule's catch"
        shift = (low - low[BASE]).abs()
        return [
            judged(
                "robust_advice",
                f"The advice is robust to {subject}",
                at_most(change.max(), _MOST_CHANGE),
                f"The {what} goes from {rounded(catch[BASE])} to "
                f"{rounded(catch[change.idxmax()])} in the scenario '{change.idxmax()}'. {remedy}",
                f"The largest change in the {what}, as a share of the larger catch.",
            ),
            judged(
                "robust_status",
                f"The status is robust to {subject}",
                at_most(shift.max(), _MOST_SHIFT),
                f"The probability that the stock is overfished goes from {percent(low[BASE])} to "
                f"{percent(low[shift.idxmax()])} in the scenario '{shift.idxmax()}'. {remedy}",
                "The largest change in the probability that the stock is overfished.",
            ),
        ]


def sensitivity(fit: Fit, scenarios: Mapping[str, Any] | None, progress: bool) -> Scenarios:
    """Refit with each main prior moved down and up, or with the given ones."""
    refits = production_of(fit, "sensitivity").refits()
    chosen = scenarios is not None
    scenarios = dict(_shifted(fit.model.priors)) if scenarios is None else scenarios
    if not isinstance(scenarios, Mapping) or not scenarios or BASE in scenarios:
        raise InputError(
            'Name each scenario and its priors, as in {"Slow": {"r": LogNormal.between(0.1, 0.2)}}.'
        )
    about = {
        "title": "Sensitivity to the priors",
        "subject": "the priors",
        "remedy": "Defend that prior, or pool the fits with stated weights.",
    }
    models = {str(label): refits.with_priors(x, chosen) for label, x in scenarios.items()}
    return _compare(fit, models, about, progress)


def leave_out_indices(fit: Fit, progress: bool) -> Scenarios:
    """Refit without each index in turn."""
    refits = require(fit, "leave_out_indices", Advised).refits()
    if len(names := refits.indices) < 2:
        raise InputError(
            f"This fit has {'one' if names else 'no'} index, so there is none to leave out."
        )
    about = {
        "title": "Leaving out each index",
        "subject": "leaving out an index",
        "remedy": "Make sure of that index, or weigh the fits with and without it.",
    }
    return _compare(fit, {f"Without {x}": refits.without_index(x) for x in names}, about, progress)


def _shifted(priors: Mapping[str, Prior]) -> Iterator[tuple[str, dict[str, Prior]]]:
    """Move each prior by one standard deviation of its log, as a lognormal of the same width."""
    for name in ("r", "K", "initial_depletion", "sigma_process", "m"):
        if not isinstance(priors[name], Fixed):
            low, high = priors[name].quantile([0.1587, 0.8413])
            for side, median in {"lower": low, "higher": high}.items():
                moved = LogNormal(median=median, log_sd=log_sd_of(priors[name]))
                yield f"{name} {side}", {name: moved}


def _compare(
    fit: Fit, models: dict[str, Model], about: dict[str, str], progress: bool
) -> Scenarios:
    stock = stock_of(fit, "advise")
    interim = interim_rules(None, stock)  # the same year for all
    say = about["title"] if progress else None
    by_year, rows = run(fit, models, say, lambda _, x: _results(stock_of(x, "advise"), interim))
    labels = pd.Index([BASE, *models], name="scenario")
    summary = pd.DataFrame([_results(stock, interim), *rows], labels).reset_index()
    return Scenarios(fit, {"by_year": by_year, "summary": summary}, about)


def _results(stock: Stock, interim: list[Rule]) -> dict[str, float]:
    start = Future.of(stock, Chance(True, 0, 0), interim)
    catch = start.quota(ConstantF("F_target") if stock.by_age else ICES())
    return answer(stock, start, catch) | {"converged": stock.converged}


def run_all(fit: Fit, short_lived: bool, progress: bool) -> list[Diagnostic]:
    """Run each diagnostic that the data allow."""
    found: list[Diagnostic] = []
    refits = require(fit, "diagnostics", Advised).refits()
    if peels := min(refits.most_peels(), 5):
        found.append(retrospective(fit, peels, short_lived, progress))
    elif refits.indices:
        warn("The series is too short to peel, so there is no retrospective check.")
    if offers(fit.model, Production):
        found.append(sensitivity(fit, None, progress))
    if len(refits.indices) > 1:
        found.append(leave_out_indices(fit, progress))
    return found


def for_advice(source: object, given: object, short_lived: bool) -> list[Diagnostic]:
    """Return the diagnostics that `advise` was given, or run them: on a pool's heaviest fit."""
    if given is False or given is None:
        return []
    fits = list(source.fits.values()) if isinstance(source, Pool) else [source]
    if given is True:
        fit: Any = source._heaviest if isinstance(source, Pool) else source
        return run_all(fit, short_lived, progress=False)
    listed: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
    if not all(isinstance(x, Diagnostic) for x in listed):
        raise InputError("diagnostics must be True, or a list such as [fit.retrospective()].")
    for diagnostic in listed:
        if not any(isinstance(fit, Fit) and is_same(fit, diagnostic.fit) for fit in fits):
            raise InputError("A diagnostic comes from another fit. Run it on the one to advise by.")
    return listed


def restore(fit: Fit, stored: dict[str, Any]) -> Diagnostic:
    """Return a diagnostic as `Diagnostic.stored` left it."""
    kind = {"retrospective": Retrospective, "scenarios": Scenarios}[stored["kind"]]
    tables = {name: pd.DataFrame(columns) for name, columns in stored["tables"].items()}
    return kind(fit, tables, stored["about"])
