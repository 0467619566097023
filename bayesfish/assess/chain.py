"""Plan and run the fits of an assessment from lengths, each on the results of the one before."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, Self

from bayesfish.advice.lengths import LengthAssessment
from bayesfish.advice.per_recruit.calculator import YieldPerRecruit
from bayesfish.core import natural_mortality
from bayesfish.core.capabilities import GrowthCurve, offers
from bayesfish.core.fit import Fit
from bayesfish.core.model import Model
from bayesfish.core.parameters import gather
from bayesfish.data.lengths import UndatedError
from bayesfish.data.sources import Source
from bayesfish.equations.selectivity import TO_L95
from bayesfish.errors import InputError, recording, silently, warn
from bayesfish.inference.priors import Prior, log_sd_of, lognormal_of, median_of, within
from bayesfish.models.length_based_spr.design import USUAL_M_OVER_K, with_maturity, with_usual_error
from bayesfish.models.length_based_spr.model import LengthBasedSPR
from bayesfish.models.length_frequency.model import LengthFrequency
from bayesfish.options import AnyPrior, Flag, Mark, Options, Positive

MATURITY = ("L50_mature", "L95_mature")
LIFE_HISTORY = ("L_inf", "K", "M", "M_over_K", *MATURITY, "maturity_ratio")
_OF_M = ("M", "M_over_K", "max_age", "temperature")
_OF_GROWTH = ("seasonal", "pulses")
_OF_YIELD = ("mesh_size", "a", "b")
_NEEDED = {
    "L_inf": "L_inf (--set L_inf=LOW..HIGH, for a 95% range)",
    "L50_mature": "the length at maturity (--set L50_mature=LOW..HIGH)",
}


class ChainOptions(Options):
    """What may be known of a stock that is assessed from lengths."""

    L_inf: AnyPrior = None
    K: AnyPrior = None
    M: Annotated[AnyPrior, Flag("--natural-mortality RANGE", "M per year, as in 0.3..0.6.")] = None
    M_over_K: AnyPrior = None
    L50_mature: Annotated[
        AnyPrior,
        Mark.FIT,
        Flag("--maturity RANGE", "For lengths: L50, or a saved fit of the ogive. It adds SPR."),
    ] = None
    L95_mature: AnyPrior = None
    maturity_ratio: AnyPrior = None
    maturity: Annotated[Any, Mark.FIT] = None
    max_age: Annotated[
        Any, Flag("--max-age YEARS", "For lengths: the oldest age, which gives M.", float)
    ] = None
    temperature: Any = None
    mesh_size: Positive | None = None
    a: AnyPrior = None
    b: AnyPrior = None


@dataclass(frozen=True)
class Chain:
    """The lengths, what is known of the stock, and the options of the models."""

    data: Source
    known: dict[str, Any]
    options: dict[str, Any]
    first: Model  # of growth; or, where the samples can't show growth, of spawning potential

    @classmethod
    def plan(cls, data: Source, settings: dict[str, Any], may_show_growth: bool) -> Self:
        """Read and check all that can be before anything is sampled."""
        own = ChainOptions.model_fields
        options = {name: x for name, x in settings.items() if name not in own}
        priors = gather(options.pop("priors", None), **{x: settings.get(x) for x in own})
        known = ChainOptions.of({x: priors.pop(x) for x in own if x in priors}).given
        fit, known = known.pop("maturity", None), with_usual_error(known)
        known = with_maturity(known, fit, options.get("units", ""))
        known |= {x: within("positive", known[x], x) for x in LIFE_HISTORY if x in known}
        _require_one_M(known)
        if may_show_growth and "growth" not in options:
            given = priors | {name: known[name] for name in ("L_inf", "K") if name in known}
            with suppress(UndatedError):
                with recording(silently):  # until it is known that this is the model
                    first = LengthFrequency(
                        data,
                        priors=given,
                        **{x: y for x, y in options.items() if x != "selection_error"},
                    )
                for note in first.notes:
                    warn(note)
                chain = cls(data, known, options, first)
                chain._rehearse()
                return chain
        options = {x: y for x, y in options.items() if x not in _OF_GROWTH}
        lacking = [text for name, text in _NEEDED.items() if name not in known]
        if lacking and "growth" not in options:
            refusal = InputError(
                "These lengths have no dates a month or more apart, so they can't show growth. To "
                f"assess them, give {' and '.join(lacking)}. For F against F_0.1 and advice on the "
                "mesh, give K too (--set K=LOW..HIGH)."
            )
            try:  # so that one stop has every question
                LengthBasedSPR(data, **options)
            except InputError as error:
                refusal.reading = error.reading
                refusal.args = (f"{error}\n{refusal}",) if not error.reading else refusal.args
            raise refusal
        M = _natural_mortality(known, None, options.get("units"))
        life: dict[str, Any] = {name: known[name] for name in LIFE_HISTORY if name in known} | {
            "M": M
        }
        priors |= {name: x for name, x in life.items() if x is not None}
        return cls(data, known, options, LengthBasedSPR(data, priors=priors, **options))

    def _rehearse(self) -> None:
        """Make the later steps with the growth's priors, so that bad settings are refused early."""
        priors, units = self.first.priors, self.first.options["units"]
        if "temperature" in self.known and not units:
            raise InputError("Pauly's M needs the unit of length. Give --units cm or --units mm.")
        M = _natural_mortality(priors | self.known, None, units)
        if "a" in self.known and "b" not in self.known:
            raise InputError("a means nothing without its own b. Give both.")
        if "L95_mature" in self.known or "L50_mature" in self.known:
            self._spawning(M, L_inf=priors["L_inf"], K=priors["K"])

    def _spawning(self, M: Prior | None, **growth: Any) -> LengthBasedSPR:
        options = {x: y for x, y in self.options.items() if x not in _OF_GROWTH}
        if options.get("sample_size"):  # the samples are pooled by year
            dates = self.first.data["date"].unique()
            options["sample_size"] *= len(dates) // len({date[:4] for date in dates})
        life: dict[str, Any] = {x: self.known[x] for x in LIFE_HISTORY[3:] if x in self.known}
        with recording(silently):  # the growth model has voiced the same doubts
            return LengthBasedSPR(self.data, M=M, priors=life, **growth, **options)

    def run(self, fit: Callable[[Model], Fit], allow_unconverged: bool) -> LengthAssessment:
        """Return the assessment, without any later step that is refused. `fit` samples a model."""
        first, known, refusals = fit(self.first), self.known, []
        growth, spawning = (first, None) if offers(first.model, GrowthCurve) else (None, first)
        with recording(silently):  # each fit's doubts are among the assessment's checks
            M = _natural_mortality(known, growth, None) if growth else None
        if growth and "L50_mature" in known:
            try:
                spawning = fit(self._spawning(M, growth=growth))
            except InputError as error:
                refusals.append(f"There is no SPR. {error}")
        try:
            with recording(silently):
                per_recruit = self._per_recruit(growth, spawning, M)
        except InputError as error:
            per_recruit, refusals = None, [*refusals, f"There is no yield per recruit. {error}"]
        lacks = {"M": not set(_OF_M) & set(known), "L50_mature": "L50_mature" not in known}
        return LengthAssessment(growth, spawning, per_recruit, lacks, refusals, allow_unconverged)

    def _per_recruit(
        self, growth: Fit | None, spawning: Fit | None, M: Prior | None
    ) -> YieldPerRecruit | None:
        known = self.known
        given = {name: known[name] for name in _OF_YIELD if name in known}
        if growth:
            ratio = known.get("M_over_K", USUAL_M_OVER_K)
            M = M or lognormal_of(median_of(ratio) * growth.rows()["K"], log_sd_of(ratio))
            given |= {"growth": growth, "Z": growth, "selectivity": growth, "M": M}
        elif "K" in known:
            given |= {x: known[x] for x in ("L_inf", "K")} | {
                "F": spawning,
                "selectivity": spawning,
            }
        else:
            return None
        if spawning:
            half, most = (float(spawning.draws(name).median()) for name in MATURITY)
            given |= {
                "length_maturity": known["L50_mature"],
                "maturity_range": (most - half) / TO_L95,
            }
        return YieldPerRecruit(t0=0, accept="units", name=self.first.name, **given)


def _require_one_M(known: dict[str, Any]) -> None:
    if len(ways := [name for name in _OF_M if name in known]) > 1:
        raise InputError(f"Both {ways[0]} and {ways[1]} would set natural mortality. Keep one.")


def _natural_mortality(
    known: dict[str, Any], growth: Fit | None, units: str | None
) -> Prior | None:
    """Return the prior for M, or None if M is to follow from M/K."""
    if "max_age" in known:
        return natural_mortality.then(known["max_age"])
    if "temperature" not in known:
        return known.get("M")
    if growth:
        return natural_mortality.pauly(growth=growth, temperature=known["temperature"])
    if "K" not in known:
        raise InputError("Pauly's M needs K. Give it, as in --set K=LOW..HIGH.")
    L_inf, K = (median_of(known[name]) for name in ("L_inf", "K"))
    return natural_mortality.pauly(L_inf, K, known["temperature"], units=units)
