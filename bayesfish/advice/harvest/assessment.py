"""Advise on a fit. A fit keeps the settings and the refits, to give the same report again."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.advice.harvest import rules
from bayesfish.advice.harvest.advice import OVERRIDDEN, Advice, AdviceOptions
from bayesfish.advice.harvest.futures import Chance, Future, interim_rules
from bayesfish.advice.harvest.index_rules import checked_lengths
from bayesfish.advice.harvest.probing import KieferWolfowitz
from bayesfish.advice.harvest.rules import ICES, RuleLike
from bayesfish.advice.harvest.scenarios import for_advice, restore
from bayesfish.advice.harvest.sources import Assessment, stock_of, with_points_of
from bayesfish.advice.harvest.state import Record, Rule
from bayesfish.advice.refits import Diagnostic
from bayesfish.core.capabilities import Advised, Production, offers, production_of
from bayesfish.core.fit import Fit, assessment_of, keeping, load
from bayesfish.errors import InputError, recording, silently, warn
from bayesfish.expressions import Call, parsed
from bayesfish.options import choice, refusing_unknown_options
from bayesfish.population.biomass import BiomassPopulation
from bayesfish.reporting.result import result_page

# The keys of the checks whose failure undermines any advice.
DECISIVE = ("stock_size", "status_span", "index_conflict", "catches_supplied")
_KINDS: dict[str, Any] = {
    kind.__name__.lower(): kind
    for kind in (
        *(rules.ICES, rules.ConstantCatch, rules.ConstantF, rules.ConstantEffort, rules.StatusQuo),
        *(rules.SpawningStock, rules.ConstantEscapement, rules.SteppedQuota, rules.Capped),
        *(rules.MSYApproach, KieferWolfowitz),
    )
}
_POINT = re.compile(r"""(?<![\w'"])(F_[\w.]+%?)(?![\w'".%])""")


def advise(
    fit: Assessment,
    rule: RuleLike | None = None,
    *,
    diagnostics: bool | Sequence[Diagnostic] = False,
    **options: Any,
) -> Advice:
    """Advise the catch of the year after the data, or after any `interim` years.

    Parameters
    ----------
    fit : Fit, Pool or YieldPerRecruit
        As for `project`, like `interim`, `implementation_cv`, `last_catch`, `F_MSY`, `B_lim`,
        `B_trigger`, `recruit_years`, `draws` and `seed`.
    rule : Rule or callable, optional
        By default `rules.ICES()`, or for catch at age `rules.MSYApproach()`, but at most 20% above
        the last catch, and well below it if an index has collapsed. Cuts are not limited. A rule
        that is named is applied as it stands, and most give the median of their catches. Where a
        production fit's indices conflict, each is fitted alone, and the most cautious fit is used.
    previous_advice : float, optional
        The last advised catch, or 0 for a closed fishery. It takes the place of the last catch in
        the default's cap, in `rules.Capped`, and in the rb, rfb and chr rules of the options.
    lengths : mapping or Fit, optional
        A fit of `LengthBasedSPR` with years and K; or else a mapping.
        Adds the rfb or the chr rule to the options, whichever suits the growth rate:
        `{"L_mean": {2022: 31.9}, "L_c": 26.4, "L_inf": 58.5, "K": 0.1}`. See `classical.rfb`.
    index_trigger, harvest_rate : float, optional
        Those of the rb, rfb and chr rules, as they were fixed when first used. A harvest rate,
        which is catch over index, adds chr to the options.
    years : int
        How far ahead the risks of a constant catch are followed.
    facts : mapping, optional
        About the stock, for the suggested `target`: the arguments of `rules.suggest_target`.
    diagnostics : bool or list
        Results of `Fit.retrospective`, `sensitivity` and `leave_out_indices`, for the checks and
        the report. True runs them all, which takes some twenty refits.
    allow_unconverged : bool
        Give advice although a fit failed its sampling checks. The results then say so on top.

    Returns
    -------
    Advice
        It has the `catch`, its `year`, and the `options()`.

    Examples
    --------
    >>> fit = bf.example("halibut").fit(seed=1)
    >>> advice = bf.advise(fit, previous_advice=26_000)
    >>> advice.year, round(advice.catch, -2)
    (1948, 16700.0)
    """
    asked = AdviceOptions.of(options | {"rule": rule}, "advise")
    stock = stock_of(fit, "advise", asked, asked.rule)
    # These two refuse bad arguments before any refits.
    by_index = asked.index_rules(stock.catches, stock.indices)
    interim_rules(asked.interim, stock)
    if not (asked.allow_unconverged or stock.converged):
        fallback = by_index.fallback(asked.previous_advice, stock.units)
        raise InputError(
            "The fit did not converge, so it gives no advice. Its checks say what to do. To see "
            "the advice regardless, pass allow_unconverged=True."
            + (f" {fallback['sentence']}" if fallback else "")
        )
    if not stock.converged:
        warn(OVERRIDDEN)
    for check in stock.checks:
        if check.objects and check.key in DECISIVE:
            warn(f"The advice is doubtful. {check.advice}")
    refits = for_advice(fit, diagnostics, asked.facts.get("short_lived", False))
    return Advice(stock, asked, refits)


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
    asked = AdviceOptions.of(arguments(settings), "advice")
    model.require_valid(with_points_of(asked.rule, asked.agreed(), model))
    asked.index_rules(model.catches(), model.current_indices() if offers(model, Production) else {})
    if not offers(model, Production):  # its rules need reference points, and so the fit
        return
    stock, one = BiomassPopulation.stand_in(model.design.names), np.ones(1)
    for rule in [*(asked.interim or ()), asked.rule or ICES()]:
        Future(1, stock, Record(1.0, one, one), Chance(True, 0, 0)).quota(rule)


def with_assessment(
    fit: Fit, settings: dict[str, Any], refits: list[Diagnostic] | None = None
) -> Fit:
    """Return the same fit, with these settings over those that it had, and any new refits."""
    before = _settings(fit)
    facts = {"facts": before.get("facts", {}) | settings.get("facts", {})}
    kept: dict[str, Any] = {"advice": before | settings | facts}
    kept |= {"diagnostics": [x.stored() for x in refits]} if refits else {}
    return keeping(fit, kept)


def gives_advice(fit: Fit) -> bool:
    """Whether a fit converged, or that was waived."""
    return fit.converged or _settings(fit).get("allow_unconverged", False)


def fallback_of(fit: Fit) -> dict[str, Any] | None:
    """Return the rb rule's advice, if a production fit gives none itself and the rule can."""
    if gives_advice(fit) or not offers(fit.model, Production):
        return None
    asked, model = AdviceOptions.of(arguments(_settings(fit))), production_of(fit)
    rules = asked.index_rules(model.catches(), model.current_indices())
    return rules.fallback(asked.previous_advice, fit.model.options["units"])


def _settings(fit: Fit) -> dict[str, Any]:
    return assessment_of(fit).get("advice", {})


def advice_of(fit: Fit) -> Advice | None:
    """Return a fit's advice, or None if it did not converge and that was not waived."""
    if not gives_advice(fit):
        return None
    settings = arguments(_settings(fit))
    refits = [restore(fit, x) for x in assessment_of(fit).get("diagnostics", [])]
    return advise(fit, diagnostics=refits, **settings)


class Results:
    """All that is written of one fit, each part worked out once."""

    def __init__(self, fit: Fit) -> None:
        self.fit, self.advises = fit, offers(fit.model, Advised)
        self.advice: Advice | None = None  # unless it is withheld
        self.refusal = ""  # why a fit that converged gives none. It is still saved and reported.
        try:
            self.advice = advice_of(fit) if self.advises else None
        except InputError as error:
            self.refusal = str(error)

    @cached_property
    def fallback(self) -> dict[str, Any] | None:
        """The rb rule's advice, where a production model's is withheld."""
        return fallback_of(self.fit) if self.advises else None

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The fit's tables, and the advice's."""
        found = self.fit.tables() | (self.advice.tables() if self.advice else {})
        return found | ({"fallback": pd.DataFrame([self.fallback])} if self.fallback else {})

    def report(self) -> bytes:
        """Return the report."""
        with recording(silently):  # the report states every doubt itself
            if self.advice:
                return self.advice.page()
        template = "withheld.html" if self.advises else "fit.html"
        return result_page(
            template,
            self.fit,
            **self.fit.page_values(),
            fallback=self.fallback,
            refusal=self.refusal,
        )


def report_of(fit: Fit) -> bytes:
    """Return the report of a fit that can be advised on."""
    with recording(silently):
        return Results(fit).report()


def read_rule(text: object) -> Rule:
    """Return the rule that is written as in Python. Names of reference points need no quotes.

    A plain number is a constant catch, and a reference point such as F_0.1 a constant F.
    """
    try:
        return _as_rule(_made(parsed(_POINT.sub(r"'\1'", str(text)))))
    except InputError:
        raise
    except (ValueError, TypeError):
        raise InputError(
            f"Can't read the rule {text!r}. Write a catch, F_0.1, 'ICES(percentile=15)', "
            "'StatusQuo(catch)' or 'Capped(ICES, 0.2)'."
        ) from None


def _as_rule(read: Any) -> Rule:
    if isinstance(read, Rule):
        return read
    if isinstance(read, str) and read != "MSY":
        return rules.ConstantF(read) if read.startswith("F_") else _kind(read)()
    if isinstance(read, float) and 0 < read < 1:
        raise InputError(
            f"Is {read} a catch or an F? Write ConstantCatch({read}) or ConstantF({read})."
        )
    return rules.ConstantCatch(read)


def _kind(name: str) -> Any:
    return _KINDS[choice(name, _KINDS, "rule")]


def _made(read: Any) -> Any:
    """Return the same with each call, and each name of a rule, made into that rule."""
    if not isinstance(read, Call):
        return _KINDS[read.lower()]() if isinstance(read, str) and read.lower() in _KINDS else read
    kind, given = _kind(read.name), list(map(_made, read.given))
    if kind is rules.Capped and given:
        given[0] = _as_rule(given[0])
    return refusing_unknown_options(kind)(*given, **{x: _made(y) for x, y in read.named.items()})
