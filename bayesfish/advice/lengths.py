"""The results of an assessment from lengths, with its advice on effort and on the gear."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesfish.advice.pairing import describe_existing
from bayesfish.advice.per_recruit import changes
from bayesfish.advice.per_recruit.calculator import YieldPerRecruit
from bayesfish.advice.per_recruit.figures import GLOSSARY
from bayesfish.advice.per_recruit.points import TARGET_SPR
from bayesfish.core.capabilities import OfLengths, SizeStructure, require
from bayesfish.core.fit import Fit, priors_of
from bayesfish.hints import Axes
from bayesfish.inference.checks import Check, between, judged
from bayesfish.reporting.display import Sections, as_text, percent, rounded, stated
from bayesfish.reporting.drawing import BLUE, RED, Panel, Plot, amounts_on_x, label
from bayesfish.reporting.result import Reported, result_page, verdict

CLEAR = 0.75  # the probability from which a change of effort is advised
_TARGET = f"an SPR of {TARGET_SPR:.0%}"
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


@dataclass(frozen=True)
class LengthAdvice:
    """Sentences, of which the first is the headline; and multiples of today's `effort` and `mesh`.

    Each multiple is for a change of that one alone. It is None where no advice is given on it.
    """

    lines: list[str]
    effort: float | None = None
    mesh: float | None = None

    @property
    def headline(self) -> str:
        """The advice, in one sentence."""
        return self.lines[0]

    @classmethod
    def of(
        cls,
        spawning: Fit | None,
        per_recruit: YieldPerRecruit | None,
        is_sound: bool,
        was_refused: bool,
    ) -> Self:
        """Advise by whichever target asks for the least effort. Only `is_sound` inputs reassure."""
        chances, efforts = {}, {}
        if per_recruit:
            chances["F is above F_0.1"] = per_recruit.probabilities()["F above F_0.1"]
            ratio = per_recruit.draws("F_over_F_0.1").to_numpy()
            efforts["F_0.1"] = 1 / ratio[ratio > 0]
        if spawning:
            chances["SPR is under 40%"] = spawning.probabilities()["SPR below 40%"]
            model = require(spawning, "This", SizeStructure)
            efforts[_TARGET] = model.effort_leaving(spawning, TARGET_SPR)
        said = " ".join(f"The probability that {x} is {percent(y)}." for x, y in chances.items())
        target = min(efforts, key=lambda x: np.median(efforts[x]))
        effort, chance = min(float(np.median(efforts[target])), 1.0), max(chances.values())
        if effort < 1:
            said += f" To reach {target} with today's mesh, multiply today's effort by "
            said += f"{stated(efforts[target], '')}."
        headline = "Today's fishing effort need not be cut."
        if chance >= CLEAR:
            headline = f"Reduce fishing effort by about {1 - effort:.0%}."
        elif chance > 1 - CLEAR or not is_sound:
            headline, effort = "Do not raise fishing effort, which may be too high already.", 1.0
        has_spawners = chances.get("SPR is under 40%", 1) <= 1 - CLEAR
        mesh, of_mesh = _mesh(per_recruit, has_spawners, spawning is not None)
        if was_refused and not per_recruit:
            of_mesh = ["No advice is given on the mesh: see the failed checks."]
        return cls([headline, f"Effort: {said}", *of_mesh], effort, mesh)


def _mesh(
    per_recruit: YieldPerRecruit | None, has_spawners: bool, knows_SPR: bool
) -> tuple[float | None, list[str]]:
    """A smaller mesh is advised only for a stock that is known to have spawners to spare."""
    if not per_recruit:
        return None, ["For advice on the mesh, give K (--set K=LOW..HIGH)."]
    mesh = changes.best_gear(per_recruit._points).get("mesh")
    if mesh is None or mesh >= 1 or has_spawners:
        return mesh, per_recruit._mesh_advice()
    why = "SPR may be under 40% already" if knows_SPR else "nothing shows that enough fish spawn"
    return 1.0, [f"Mesh: keep today's. A smaller one would catch more young fish, and {why}."]


class LengthAssessment(Reported):
    """A fit of growth, one of spawning potential, or both; and any yield per recruit from them."""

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
            said = require(self.growth, "This", OfLengths).statements(self.growth)
            lines.append(f"Growth and mortality: {said['growth']} {said['Z']} {said['gear']}")
        if self.per_recruit:
            F, target, M = (
                stated(x[np.isfinite(x)]) if np.isfinite(x).any() else "unknown"
                for x in (self.per_recruit.draws(y).to_numpy() for y in ("F", "F_0.1", "M"))
            )
            lines.append(f"Fishing: F is {F}, and F_0.1 is {target}. Both rest on M, which is {M}.")
        if self.spawning:
            said = require(self.spawning, "This", OfLengths).statements(self.spawning)
            lines.append(f"Spawning: {said['SPR']}")
        return [*lines, f"Assumptions: {said['assumptions']}"]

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
        # The examples suit the animal.
        L_inf, K = (float(np.median(self.first.posterior.get(x, 0.3))) for x in ("L_inf", "K"))
        M, mature = f"{K:.2g}..{2.2 * K:.2g}", f"{0.55 * L_inf:.3g}..{0.65 * L_inf:.3g}"
        yield given(
            "Natural mortality is known for this stock",
            not self._lacks["M"],
            advice="M is not given, so it is taken as 1.5 K, within a factor of 2.7. F, F_0.1 and "
            f"SPR all rest on it. Give the oldest known age (as in --max-age {3.5 / K:.0f}), or M "
            f"itself (as in --natural-mortality {M}).",
            meaning="Lengths show total mortality alone.",
            key="M_given",
        )
        yield given(
            "Maturity is known",
            not self._lacks["L50_mature"],
            advice="L50_mature is not given, so there is no SPR, and nothing shows that the advice "
            "spares enough spawners. Give the length at which half are mature (as in "
            f"--maturity {mature}), or a fit of MaturityOgive.",
            meaning="The spawning potential ratio needs the length at maturity.",
            key="maturity_given",
        )
        for refusal in self.refusals:
            yield Check(
                "Each step takes its inputs",
                False,
                np.nan,
                refusal,
                "none is refused",
                key="chain_step",
            )
        yield from filter(None, [self._agreement()])

    def _agreement(self) -> Check | None:
        if not (self.growth and self.spawning):
            return None
        ours, theirs = (fit.rows()["Z"].ravel() for fit in (self.growth, self.spawning))
        return judged(
            "Z_agreement",
            "The two fits agree on Z",
            between(float(np.mean(ours[:1000, None] > theirs[:1000])), 0.025, 0.975),
            f"The growth fit puts Z at {rounded(np.median(ours))}, and the SPR fit at "
            f"{rounded(np.median(theirs))} in the last year. Fishing or recruitment may have "
            "changed, or the growth curve may be wrong.",
            "The probability that the growth fit's Z is the higher.",
        )

    def figures(self) -> dict[str, Plot]:
        """Return the main figures of each part."""
        plots: dict[str, Plot] = {}
        if self.growth:
            plots |= {
                x: y for x, y in self.growth.figures().items() if x in ("growth", "mortality")
            }
        if self.per_recruit:
            own = self.per_recruit.figures()
            ratio = Panel(
                "F over F_0.1", partial(_ratio, self.per_recruit.draws("F_over_F_0.1").to_numpy())
            )
            plots["fishing"] = Plot(
                "F against F_0.1",
                "To the right of the dashed line, fishing is beyond F_0.1. "
                f"{own['curves'].caption}",
                lambda: [ratio, next(iter(own["curves"].panels()))],
            )
            plots["isopleth"] = own["isopleth"]
        if self.spawning:
            status, fit = (self.spawning.figures()[kind] for kind in ("spr", "fit"))
            plots["spr"] = replace(status, panels=lambda: list(status.panels())[:2])
            plots |= {} if self.growth else {"fit": fit}
        return plots

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the results by table name, each with plain columns and no index."""
        parts = {name: fit.tables() for name, fit in self.fits.items()}
        found = {
            "summary": self.summary().reset_index(),
            "probabilities": self.probabilities().rename_axis("statement").reset_index(),
            "checks": self.checks(details=True),
            "baseline": pd.concat([x["baseline"] for x in parts.values()], ignore_index=True),
            "by_year": parts.get("SPR", {}).get("by_year", pd.DataFrame()),
            "options": self.options,
        }
        return {name: table for name, table in found.items() if len(table.columns)}

    def page(self) -> bytes:
        """Return the report."""
        models = {name: fit.model for name, fit in self.fits.items()}
        glossary: dict[str, str] = {"M": "Natural mortality, per year"}
        for model in reversed(models.values()):
            glossary |= model.glossary
        return result_page(
            "lengths.html",
            self,
            description=self.first.model.describe(),
            advice=self.advice.lines,
            advises=self.advises,
            findings=self.findings(),
            uncertain=True,
            options=self.options.to_dict("records"),
            summary=as_text(self.summary()).to_dict("index"),
            glossary=glossary | GLOSSARY,
            units=self.first.model.options["units"],
            reading=self.first.model.reading,
            notes=self.first.model.notes,
            fits=self.fits,
            all_priors={name: priors_of(model) for name, model in models.items()},
        )

    def sections(self) -> Sections:
        """Return the paragraphs and tables that are printed."""
        opening = [
            f"{self.name}: {self.first.model.describe()}",
            *self.advice.lines,
            *self.findings(),
        ]
        return Sections("\n".join(opening), self.summary(), verdict(self.verdicts))


def _ratio(draws: np.ndarray, axes: Axes) -> None:
    known = draws[draws > 0]
    low, high = np.quantile(known, [0.005, 0.995]) if known.size else (1, 1)
    axes.hist(known, np.geomspace(min(low, 0.5), max(high, 2), 40).tolist(), color=BLUE, alpha=0.55)
    axes.axvline(1, color=RED, linestyle="--", linewidth=1)
    axes.set(xscale="log", yticks=[])
    amounts_on_x(axes, log=True)
    label(axes, "F over F_0.1", "Probability")
