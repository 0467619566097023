"""Run the diagnostics that go with advice, and restore those that were saved with a fit."""

from typing import Any

import pandas as pd

from bayesfish.advice.harvest.pool import Pool
from bayesfish.advice.pairing import is_same
from bayesfish.advice.scenarios import Scenarios, leave_out_indices, sensitivity
from bayesfish.core.capabilities import Advised, Production, offers, require
from bayesfish.core.fit import Fit
from bayesfish.core.refits.base import Diagnostic
from bayesfish.core.refits.retrospective import Retrospective, retrospective
from bayesfish.errors import InputError, warn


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
