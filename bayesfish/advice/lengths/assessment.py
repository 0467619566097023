"""The results of an assessment from lengths, with its advice on effort and on the gear."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.advice.lengths.advice import CLEAR, LengthAdvice
from bayesfish.advice.pairing import describe_existing
from bayesfish.advice.per_recruit.calculator import YieldPerRecruit
from bayesfish.core.fit import Fit
from bayesfish.inference.checks import Check, between, judged
from bayesfish.lazy import deferred
from bayesfish.reporting.display import Section, rounded, stated
from bayesfish.reporting.result import Reported, verdict

WITHHELD = "No advice is given, since a fit did not converge. --allow-unconverged overrides that."
_OF_YIELD = (
    "M",
    "F",
    "F_0.1",
    "F_over_F_0.1",
    "F_40%",
    "length_first_capture",
    "best_length_first_capture",
)


class LengthAssessment(Reported):
    """A fit of growth, one of spawning potential, or both; and any yield per recruit from them."""

    figures, page = deferred("report", "figures"), deferred("report", "report_html")

    def __init__(
        self,
        growth: Fit | None,
        spawning: Fit | None,
        per_recruit: YieldPerRecruit | None,
        lacks: dict[str, bool],
        refusals: list[str],
        allow_unconverged: bool,
    ) -> None:
        if contradiction := per_recruit._points.contradiction if per_recruit else "":
            per_recruit, refusals = None, [*refusals, contradiction]
        self.growth, self.spawning, self.per_recruit = growth, spawning, per_recruit
        self.fits = {name: x for name, x in {"Growth": growth, "SPR": spawning}.items() if x}
        self.first = next(iter(self.fits.values()))
        self.name, self._lacks, self.refusals = self.first.name, lacks, refusals
        self._contradiction = contradiction
        self.converged = all(fit.converged for fit in self.fits.values())
        self.advises = self.converged or allow_unconverged

    def summary(self) -> pd.DataFrame:
        """Return the main quantities' `median`, `mean`, `sd`, `lower` and `upper`."""
        rows: dict[str, Any] = {}
        if self.growth:
            rows |= {name: self.growth.draws(name) for name in self.growth.model.main}
        if self.per_recruit:
            lacks = {"F_40%": not self.spawning, _OF_YIELD[-1]: self.advice.mesh in (None, 1)}
            has = (x for x in _OF_YIELD if not lacks.get(x))
            rows |= {name: self.per_recruit.draws(name) for name in has}
        if self.spawning:
            shown = ["SPR"] if self.per_recruit else self.spawning.model.main
            rows |= {name: self.spawning.rows()[name] for name in shown}
        tables = [
            describe_existing(np.ravel(x)[None], pd.Index([name]), 0.95) for name, x in rows.items()
        ]
        return pd.concat(tables).drop(columns="exists").rename_axis("quantity")

    def probabilities(self) -> pd.Series:
        """Return the probabilities that F is above F_0.1, and that SPR is under its limits."""
        found = {} if self.spawning is None else self.spawning.probabilities().to_dict()
        if self.per_recruit:
            found = {"F above F_0.1": self.per_recruit.probabilities()["F above F_0.1"]} | found
        return pd.Series(found, name="probability", dtype=float)

    @cached_property
    def advice(self) -> LengthAdvice:
        """The advice on effort, and on the size at first capture."""
        if not self.advises:
            return LengthAdvice([WITHHELD])
        chances = self.probabilities().filter(["F above F_0.1", "SPR below 40%"])
        against = [self._contradiction]
        if (Z := self._agreement()) and not Z.passed and chances.min() < CLEAR:
            against.append(Z.advice)  # it matters, unless both fits call for a cut
        if chances.empty or any(against):
            why = " ".join(filter(None, against)) or "See the failed checks."
            return LengthAdvice(["No advice is given on effort or mesh.", why])
        possible = self.per_recruit.summary("F")["exists"].item() if self.per_recruit else 1.0
        is_sound = possible >= 0.9 and not self.refusals
        return LengthAdvice.of(self.spawning, self.per_recruit, is_sound, bool(self.refusals))

    @cached_property
    def options(self) -> pd.DataFrame:
        """The gain from some changes of effort and gear. It is empty where there is no advice."""
        advised = self.per_recruit and self.advice.effort is not None
        return self.per_recruit.options() if self.per_recruit and advised else pd.DataFrame()

    def findings(self) -> list[str]:
        """Say what was found, in plain sentences."""
        lines = []
        if self.growth:
            *found, assumed = self.growth.model.findings(self.growth)
            lines.append(f"Growth and mortality: {' '.join(found)}")
        if self.per_recruit:
            F, target, M = (
                stated(x[np.isfinite(x)]) if np.isfinite(x).any() else "unknown"
                for x in (self.per_recruit.draws(y).to_numpy() for y in ("F", "F_0.1", "M"))
            )
            lines.append(f"Fishing: F is {F}, and F_0.1 is {target}. Both rest on M, which is {M}.")
        if self.spawning:
            SPR, *_, assumed = self.spawning.model.findings(self.spawning)
            lines.append(f"Spawning: {SPR}")
        return [*lines, f"Assumptions: {assumed}"]

    @cached_property
    def verdicts(self) -> Sequence[Check]:
        """The checks of all parts, as objects."""
        found = list(self._of_the_chain())
        for part, fit in self.fits.items():
            for check in fit.verdicts:
                found.append(
                    replace(
                        check, check=f"{part}: {check.check}", advice=f"{part} fit: {check.advice}"
                    )
                )
        if self.per_recruit:
            found += self.per_recruit._own_checks(spawners=self.spawning is not None)
        return found

    def _of_the_chain(self) -> Iterator[Check]:
        given = partial(Check, value=np.nan, threshold="it is given")
        yield given(
            "Natural mortality is known for this stock",
            not self._lacks["M"],
            advice="M is not given, so it is taken as 1.5 K, within a factor of 2.7. F, F_0.1 and "
            "SPR all rest on it. Give the oldest known age (--max-age 12), or M itself "
            "(--natural-mortality 0.3..0.6).",
            meaning="Lengths show total mortality alone.",
        )
        yield given(
            "Maturity is known",
            not self._lacks["L50_mature"],
            advice="L50_mature is not given, so there is no SPR, and nothing shows that the advice "
            "spares enough spawners. Give the length at which half are mature (--maturity 35..42).",
            meaning="The spawning potential ratio needs the length at maturity.",
        )
        for refusal in self.refusals:
            yield Check("Each step takes its inputs", False, np.nan, refusal, "none is refused")
        yield from filter(None, [self._agreement()])

    def _agreement(self) -> Check | None:
        if not (self.growth and self.spawning):
            return None
        ours, theirs = (fit.rows()["Z"].ravel() for fit in (self.growth, self.spawning))
        return judged(
            "The two fits agree on Z",
            between(float(np.mean(ours[:1000, None] > theirs[:1000])), 0.025, 0.975),
            f"The growth fit puts Z at {rounded(np.median(ours))}, and the SPR fit at "
            f"{rounded(np.median(theirs))} in the last year. Fishing or recruitment may have "
            "changed, or the growth curve may be wrong.",
            "The probability that the growth fit's Z is the higher.",
        )

    def sections(self) -> list[Section]:
        """Return the paragraphs and tables that are printed."""
        opening = [
            f"{self.name}: {self.first.model.describe()}",
            *self.advice.lines,
            *self.findings(),
        ]
        return ["\n".join(opening), self.summary(), verdict(self.verdicts)]
