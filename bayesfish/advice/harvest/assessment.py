"""Keep the advice's settings and the refits' results with a fit, to give the same report again."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.advice import diagnostics
from bayesfish.advice.harvest.advice import Advice, advise, checked
from bayesfish.advice.harvest.futures import Chance, Future
from bayesfish.advice.harvest.index_rules import IndexRules, checked_lengths
from bayesfish.advice.harvest.rule_text import read_rule
from bayesfish.advice.harvest.rules import ICES
from bayesfish.advice.harvest.sources import with_points_of
from bayesfish.advice.harvest.state import Record, Rule
from bayesfish.arguments import flag, number, whole
from bayesfish.core.capabilities import Production, offers
from bayesfish.core.fit import Fit, assessment_of, keeping, load
from bayesfish.core.refits.base import Diagnostic
from bayesfish.core.refits.retrospective import Retrospective
from bayesfish.errors import InputError, recording, require_known, silently
from bayesfish.population.assessed import Agreed
from bayesfish.population.biomass import BiomassPopulation

_OF_AGES = ("F_MSY", "B_lim", "B_trigger", "recruit_years")
_OF_INDEX = ("index_trigger", "harvest_rate")
SETTINGS = (
    "rule",
    "previous_advice",
    "lengths",
    *_OF_INDEX,
    "interim",
    *_OF_AGES,
    "years",
    "facts",
    "implementation_cv",
    "allow_unconverged",
    "last_catch",
    "draws",
    "seed",
)


def arguments(settings: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments of `advise`, from plain values in which rules are text."""
    found = dict(settings)
    if "rule" in found:
        found["rule"] = read_rule(found["rule"])
    if (interim := found.get("interim")) is not None:
        found["interim"] = list(map(read_rule, interim if isinstance(interim, list) else [interim]))
    return found


def as_plain(settings: Any) -> dict[str, Any]:
    """Return the settings as the JSON values that a saved fit keeps: the reverse of `arguments`."""
    if not isinstance(settings, Mapping):
        raise InputError('advice is a section. Write [advice], and below it rule = "F_0.1".')

    def text(rule: Any) -> Any:
        with suppress(InputError):
            return repr(rule) if isinstance(rule, Rule) and read_rule(repr(rule)) == rule else rule
        return rule

    found = dict(settings)
    if isinstance(lengths := found.get("lengths"), str | Fit):
        found["lengths"] = checked_lengths(load(lengths) if isinstance(lengths, str) else lengths)
    for name in found.keys() & {"rule", "interim"}:
        is_several = isinstance(found[name], list | tuple)
        found[name] = list(map(text, found[name])) if is_several else text(found[name])
    try:
        return dict(json.loads(json.dumps(found, default=np.generic.item)))
    except TypeError:
        raise InputError(
            "advice takes plain values and built-in rules, since a saved fit keeps them. For a "
            "rule of your own, call bf.advise on the fit."
        ) from None


def require_valid(settings: Any, model: Any) -> None:
    """Refuse settings that would fail, before any time is spent on sampling."""
    for name in settings:
        require_known(name, SETTINGS, "setting of advice")
    given = arguments(settings)
    flag(given.get("allow_unconverged", False), "allow_unconverged")
    chance = Chance(True, given.get("implementation_cv", 0), 0)
    checked(given.get("years", 1), given.get("facts"))
    for name in ("previous_advice", "last_catch"):
        number(given.get(name, 0), name, 0)
    whole(given.get("draws", 10), "draws of advice", 10, 100_000)
    whole(given.get("seed", 0), "seed of advice")
    agreed = Agreed(*map(given.get, _OF_AGES))
    model.require_valid(with_points_of(given.get("rule"), agreed, model))
    _index_rules(model, given).catches(1.0, checked_lengths(given.get("lengths")))
    if not offers(model, Production):  # its rules need reference points, and so the fit
        return
    stock, one = BiomassPopulation.stand_in(model.design.names), np.ones(1)
    for rule in [*given.get("interim", []), given.get("rule", ICES())]:
        Future(1, stock, Record(1.0, one, one), chance).quota(rule)


def with_assessment(
    fit: Fit, settings: dict[str, Any], refits: list[Diagnostic] | None = None
) -> Fit:
    """Return the same fit, with these settings over those that it had, and any new refits."""
    before = assessment_of(fit).get("advice", {})
    facts = {"facts": before.get("facts", {}) | settings.get("facts", {})}
    kept = {"advice": before | settings | facts}
    kept |= {"diagnostics": [x.stored() for x in refits]} if refits else {}
    return keeping(fit, kept)


def gives_advice(fit: Fit) -> bool:
    """Whether a fit converged, or that was waived."""
    return fit.converged or assessment_of(fit).get("advice", {}).get("allow_unconverged", False)


def fallback_of(fit: Fit) -> dict[str, Any] | None:
    """Return the rb rule's advice, if a production fit gives none itself and the rule can."""
    if gives_advice(fit) or not offers(fit.model, Production):
        return None
    given = assessment_of(fit).get("advice", {})
    rules = _index_rules(fit.model, given)
    return rules.fallback(given.get("previous_advice"), fit.model.options["units"])


def _index_rules(model: Any, given: dict[str, Any]) -> IndexRules:
    indices = model.current_indices() if offers(model, Production) else {}
    return IndexRules.of(model.catches(), indices, *map(given.get, _OF_INDEX))


def advice_of(fit: Fit) -> Advice | None:
    """Return a fit's advice, or None if it did not converge and that was not waived."""
    if not gives_advice(fit):
        return None
    settings = arguments(assessment_of(fit).get("advice", {}))
    refits = [diagnostics.restore(fit, x) for x in assessment_of(fit).get("diagnostics", [])]
    return advise(fit, diagnostics=refits, **settings)


def advice_tables(advice: Advice) -> dict[str, pd.DataFrame]:
    """Return the tables of catch advice, in the form of a fit's."""
    with recording(silently):
        likely = advice._usual_yield
    options = advice.options().assign(years_to_rebuild=advice.years_to_rebuild()["years"])
    said = {"year": advice.year, "catch": advice.catch, "rule": repr(advice.rule)}
    said |= {"converged": advice.converged, "sentence": advice.sentence}
    said |= {"uncapped_ICES_catch": advice._uncapped, "status": advice.status}
    found = {
        "advice": pd.DataFrame([said]),
        "options": options.reset_index(),
        "kobe_matrix": advice._usual_matrix.stack().rename("probability").reset_index(),
        "likely_yield": pd.DataFrame([likely]),
        "checks": advice.checks(details=True),
    }
    if advice._stock.by_age:
        found["reference_points"] = advice.reference_points().reset_index()
        found["catch_scenarios"] = advice.catch_scenarios().reset_index()
        found["intermediate_year"] = advice.intermediate_year().reset_index()
    if not advice._by_fit.empty:
        found["by_index"] = advice._by_fit.reset_index()
    scenarios = []
    for diagnostic in advice._diagnostics:
        if isinstance(diagnostic, Retrospective):
            found["retrospective"] = diagnostic.summary().reset_index()
            if "hindcasts" in diagnostic.tables:
                found["hindcasts"] = diagnostic.hindcasts().reset_index()
        else:
            scenarios.append(diagnostic.summary().reset_index())
    return found | ({"scenarios": pd.concat(scenarios, ignore_index=True)} if scenarios else {})
