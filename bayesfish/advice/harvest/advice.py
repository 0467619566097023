"""Next year's catch, with the alternatives and their risks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish._version import __version__
from bayesfish.advice.harvest import figures, futures, information, options, rules
from bayesfish.advice.harvest.cap import Base, ices_rule, with_cap
from bayesfish.advice.harvest.conflict import most_cautious
from bayesfish.advice.harvest.futures import Chance, Future
from bayesfish.advice.harvest.index_rules import IndexRules, checked_lengths
from bayesfish.advice.harvest.options import MEANINGS, assumptions, scenarios
from bayesfish.advice.harvest.pool import Pool
from bayesfish.advice.harvest.sources import Outlook
from bayesfish.advice.harvest.state import Rule
from bayesfish.advice.harvest.status import Status, amount, check_risk, sentence, why_zero
from bayesfish.advice.harvest.targets import Target, suggest_target
from bayesfish.advice.pairing import describe_existing
from bayesfish.advice.refits import Diagnostic, Retrospective
from bayesfish.core.fit import Fit
from bayesfish.core.stock import Stock
from bayesfish.errors import InputError, recording, silently, warn
from bayesfish.expressions import value_of
from bayesfish.inference.checks import Check
from bayesfish.options import (
    Flag,
    Mark,
    Positive,
    checked,
    mapping,
    number,
    points,
    require_at_most,
    whole,
)
from bayesfish.population.ages import AgePopulation
from bayesfish.population.assessed import RISK
from bayesfish.population.biomass import BiomassPopulation
from bayesfish.reporting.display import Sections, as_text, chance, change, rounded
from bayesfish.reporting.drawing import Plot
from bayesfish.reporting.result import Reported, page, verdict

OVERRIDDEN = (
    "The fit did not converge, and advice was asked for regardless. Don't set a quota by it."
)
_MOST_CATCHES = 1000  # in one table
_BRIEF = ["catch", "change", "P_overfishing", "P_overfished", "P_below_limit_if_held"]


def _facts(given: Any, name: str) -> dict[str, Any]:
    suggest_target(**mapping(given, name, 'names to values, as in {"short_lived": True}'))
    return dict(given)


class AdviceOptions(Outlook):
    """The options that `advise` describes."""

    rule: Annotated[
        Any,
        checked(lambda given, _: rules.as_rule(given)),
        Flag(
            "--rule RULE",
            "A harvest rule, as in F_0.1, 'ICES(percentile=15)' or 'Capped(ICES, 0.2)'. By default "
            "ICES's, but at most 20% above the last catch.",
        ),
    ] = None
    previous_advice: Annotated[
        float | None,
        checked(number, 0),
        Flag("--previous-advice CATCH", "The last advised catch, for the cap on a rise.", float),
    ] = None
    lengths: Annotated[Any, checked(lambda given, _: checked_lengths(given)), Mark.FIT] = None
    index_trigger: Annotated[
        Positive | None,
        Flag("--index-trigger INDEX", "For rb, rfb and chr: the trigger, as first fixed.", float),
    ] = None
    harvest_rate: Annotated[
        Positive | None,
        Flag("--harvest-rate RATE", "For chr: catch over index, as first fixed.", float),
    ] = None
    facts: Annotated[
        dict[str, Any],
        checked(_facts),
        Flag("--fact NAME=VALUE", "For a suggested target, as in short_lived=true.", value_of),
    ] = {}
    allow_unconverged: Annotated[
        bool, Flag("--allow-unconverged", "Give advice even if the fit did not converge.")
    ] = False

    def index_rules(self, catch: pd.Series, indices: Mapping[str, pd.Series]) -> IndexRules:
        """Return the rules without a model for a stock, once it is known that they apply."""
        found = IndexRules.of(catch, indices, self.index_trigger, self.harvest_rate)
        found.catches(1.0, self.lengths)
        return found


class Advice(Reported):
    """The result of `advise`.

    The stock is judged by B_MSY, F_MSY and a limit of 0.3 B_MSY; or for catch at age by B_trigger,
    F_target and B_lim. `converged` says whether every fit behind it did. Its figures are the
    "risks" of each catch, the "status", the "projection", and for catch at age the "recruitment".
    """

    def __init__(
        self, stock: Stock, asked: AdviceOptions, diagnostics: Sequence[Diagnostic]
    ) -> None:
        self._interim = futures.interim_rules(asked.interim, stock)
        stock, self._by_fit = most_cautious(stock, asked.draws)
        self._stock, self._asked, self._diagnostics = stock, asked, diagnostics
        self.name, self.converged = stock.name, stock.converged
        self._ices, self._years, self._facts = ices_rule(stock), asked.years, asked.facts
        self._rule, self._by_default = asked.rule or with_cap(self._ices), asked.rule is None
        self._index_rules = asked.index_rules(stock.catches, stock.indices)
        self._base = Base.of(stock, asked.previous_advice, self._index_rules)
        errors = Chance(True, asked.implementation_cv, asked.seed)
        self._start = Future.of(stock, errors, self._interim)
        if self._by_default or asked.previous_advice:
            self._start = self._start.after_quota(self._base.catch)
        self._catch, now = self._start.quota(self._rule), self._start.population
        if self._by_default:
            self._catch = min(self._catch, self._base.most)
        if self._catch > 1.001 * (most := np.median(now.catch_at(now.most_F))):
            raise InputError(
                f"The rule {self._rule!r} asks for {amount(stock, self._catch)}, and "
                f"the whole stock can supply about {amount(stock, most)}. Check its "
                "units: a catch is in those of the data, and an F of 0.2 is 20%."
            )
        self._constant = options.ConstantCatches(self._start, asked.years)
        self._of_interim, self._by_index = futures.check_interim(stock, self._start), {}
        if not self._base.closed:
            self._by_index = self._index_rules.catches(self._base.catch, asked.lengths)

    @property
    def catch(self) -> float:
        """The advised catch."""
        return self._catch

    @property
    def year(self) -> int:
        """The year that it is for. For yield per recruit, the last year of data is year 0."""
        return self._start.year

    @property
    def rule(self) -> Rule:
        """The rule that gave it."""
        return self._rule

    @property
    def status(self) -> str:
        """The verdict on the stock, in one sentence. `checks` says whether to trust the fit."""
        return f"{self._status.headline}."

    @property
    def target(self) -> Target:
        """The target that Patterson's rules suggest. It does not change `catch`.

        Unless the facts say otherwise, the stock is badly depleted if it is probably under the
        trigger of the ICES rule.
        """
        status = np.median(self._stock.last_B / self._stock.population.point("B_trigger"))
        facts: dict[str, Any] = {"depleted": bool(status < 1)}
        return suggest_target(**facts | self._facts)

    def options(self, catches: ArrayLike | None = None) -> pd.DataFrame:
        """Return the usual alternatives to the advice, or the given `catches`, with their risks.

        `change` is from the last catch, as a share. `F_over_F_MSY`, `P_overfishing` and `P_capped`
        (that the stock can't supply it) are for the year of the advice. `B_over_B_MSY`,
        `P_overfished` and `P_below_limit` are for the year after. `P_below_limit_if_held` is for
        any year, if the catch is kept for the advice's `years`. Ratios are medians. Catch at age
        adds the median `F_bar` and any `landings` in the year of the advice, and `SSB` in the next.
        """
        return self._options.copy() if catches is None else self._describe(self._named(catches))

    def catch_scenarios(self) -> pd.DataFrame:
        """Return ICES's table of catch scenarios, for catch at age.

        `catch`, any `landings` and `discards`, `F_bar` and `SSB` are medians in the year of the
        advice. `SSB_next` and `P_below_limit` are for the year after. The changes are shares: of
        SSB between those years, and of the catch from the last one and from any `previous_advice`.
        "F_pa" is F_p05. A level of SSB that no catch leaves has a row of NaN.
        """
        self._require_ages("catch_scenarios")
        return self._scenarios.copy()

    def intermediate_year(self, interval: float = 0.95) -> pd.DataFrame:
        """Describe what a forecast from ages assumes, by `quantity` and `year`.

        Each year between the data and the advice has `F_bar`, `SSB`, `recruits`, `catch`, and any
        `landings` and `discards`. The year of the advice has `SSB` and `recruits`.
        """
        self._require_ages("intermediate_year")
        return assumptions(self._start, self._catch, interval)

    def by_fleet(self) -> pd.DataFrame:
        """Return each fleet's `share` of the last three years' catch, and its advised `catch`."""
        if (shares := self._stock.fleets) is None:
            raise InputError("by_fleet is for a fit of Integrated.")
        return pd.DataFrame({"share": shares, "catch": shares * self._catch})

    def _require_ages(self, method: str) -> None:
        if not self._stock.by_age:
            raise InputError(f"{method} is for a fit of CatchAtAge or Integrated. Use options().")

    @cached_property
    def _scenarios(self) -> pd.DataFrame:
        before = self._stock.last_catch, self._asked.previous_advice
        return scenarios(self._start, self._catch, *before)

    def kobe_matrix(
        self, catches: ArrayLike | None = None, years: int | None = None
    ) -> pd.DataFrame:
        """Return the probability of "F <= F_MSY", "B >= B_MSY" and "both" under constant catches.

        Rows are by statement and catch, and columns by year. B is that at the start of the year.
        Catch at age adds "F <= F_target" and "B >= B_trigger", and "both" is then of those two.
        """
        levels = np.unique(self._named(self._round_catches() if catches is None else catches))
        return self._constant.kobe_matrix(levels, self._horizon(years))

    def years_to_rebuild(
        self, catches: ArrayLike | None = None, *, probability: float = 0.5, within: int = 50
    ) -> pd.DataFrame:
        """Return the years of each constant catch until B is at least B_MSY with a `probability`.

        It is 0 if that holds already, and infinite if it takes more than `within` years. For catch
        at age the goal is B_trigger.
        """
        number(probability, "probability (0.6 for 60%)", 0.01, 0.99)
        within = whole(within, "within", 1, futures.MOST_YEARS)
        table = (self._alternatives if catches is None else self._named(catches)).to_frame()
        table["years"] = [
            float(self._constant.years_to_rebuild(x, probability, within)) for x in table["catch"]
        ]
        return table

    def likely_yield(
        self,
        risk: float = RISK,
        *,
        limit: float | None = None,
        years: int | None = None,
    ) -> pd.Series:
        """Return the constant `catch` with the highest `expected_yield` within a `risk`.

        The risk is that biomass falls below the usual limit, or `limit` times B_MSY, in any of the
        `years`. If even no fishing exceeds it, the catch is zero, with a warning.
        """
        risk = number(risk, "risk (0.05 for 5%)", 0, 1)
        level = (stock := self._start.population).point("B_lim")
        if limit is not None:
            level = number(limit, "limit (a share of B_MSY)", 0, 3) * stock.point("B_MSY")
        found = self._constant.likely_yield(risk, level, self._horizon(years))
        if found["risk"] > risk:
            warn(f"Even without fishing the risk is {found['risk']:.1%}, so no catch is within it.")
        return found

    def reference_points(self, interval: float = 0.95) -> pd.DataFrame:
        """Describe the reference points. `exists` is the share of the draws that have each.

        For catch at age, each F is a mean over `F_ages`, with the biology and selectivity of the
        last three years. `spawning_share_at_F` is the spawning potential ratio at the last F.
        """
        points = self._stock.population.reference_points()
        labels = pd.Index(list(points), name="point")
        return describe_existing(np.array(list(points.values())), labels, interval)

    def _horizon(self, years: int | None) -> int:
        return self._years if years is None else whole(years, "years", 1, futures.MOST_YEARS)

    def _round_catches(self) -> np.ndarray:
        """Return zero, and some ten even steps around MSY, the last catch and the advice."""
        usual = [
            np.median(self._start.population.point("MSY")),
            self._stock.last_catch,
            self._catch,
        ]
        if self._stock.by_age:  # MSY may need a stock many times today's
            usual[0] = min(usual[0], 2 * max(usual[1:])) or usual[0]
        low, top = 0.5 * min(usual), 1.2 * max(usual)
        steps = 10 ** np.floor(np.log10((top - low) / 10)) * np.array([1, 2, 2.5, 4, 5, 10, 20])
        step = steps[steps >= (top - low) / 10][0]
        multiples = np.arange(max(low // step, 1), np.ceil(top / step) + 1)
        return np.array([0.0, *(float(f"{x * step:.6g}") for x in multiples)])

    @cached_property
    def _usual_yield(self) -> pd.Series:
        return self.likely_yield()

    @cached_property
    def _usual_matrix(self) -> pd.DataFrame:
        return self.kobe_matrix()

    def _named(self, catches: ArrayLike) -> pd.Series:
        levels = points(catches, "catches", (), zero=True)
        require_at_most(_MOST_CATCHES, catches=len(levels))
        return pd.Series(levels, pd.Index([f"{x:g}" for x in levels], name="option"), name="catch")

    @cached_property
    def _alternatives(self) -> pd.Series:
        others: dict[str, Rule] = {
            "No fishing": rules.ConstantCatch(0),
            "Status quo catch": rules.StatusQuo("catch"),
            "Status quo F": rules.StatusQuo("F"),
            "Half of F_MSY": rules.ConstantF("F_MSY", multiple=0.5),
            "F_0.1": rules.ConstantF("F_0.1"),
            "F_MSY": rules.ConstantF("F_MSY"),
            "MSY": rules.ConstantCatch("MSY"),
        }
        if self._stock.by_age:
            del others["MSY"]
            others |= {
                name: rules.ConstantF(name) for name in ("F_target", "F_40%", "F_max", "F_med")
            }
        if self._catch < self._uncapped if self._by_default else self._rule != self._ices:
            others["ICES rule"] = self._ices
        if self._facts and (rule := self.target.rule) and rule not in others.values():
            others[self.target.name] = rule
        catches = {"Advice": self._catch, **self._by_index}
        for name, rule in others.items():
            try:
                with recording(silently):
                    catches[name] = self._start.quota(rule)
            except InputError:
                continue  # this kind of stock has no such reference point
        return pd.Series(catches, name="catch").rename_axis("option").sort_values(kind="stable")

    def _describe(self, catches: pd.Series) -> pd.DataFrame:
        rows = [self._constant.risks(catch) for catch in catches]
        table = catches.to_frame().assign(change=catches / (self._stock.last_catch or np.nan) - 1)
        table = pd.concat([table, pd.DataFrame(rows, catches.index)], axis=1)
        return table if self._stock.by_age else table.drop(columns=["F_bar", "SSB"])

    @cached_property
    def _options(self) -> pd.DataFrame:
        return self._describe(self._alternatives)

    @cached_property
    def _of_the_fit(self) -> list[Check]:
        """The checks on whether the results can be trusted."""
        of_refits = (check for diagnostic in self._diagnostics for check in diagnostic.verdicts)
        return [*self._stock.checks, *self._of_interim, *of_refits]

    @cached_property
    def verdicts(self) -> Sequence[Check]:
        """The checks, as objects."""
        return [*self._of_the_fit, check_risk(self._stock, self.year, self._options)]

    @cached_property
    def _status(self) -> Status:
        risk = self._constant.risks(self._catch)["P_below_limit"]
        return Status.of(self._stock, self.year + 1, risk)

    @cached_property
    def _uncapped(self) -> float:
        return self._start.quota(self._ices)

    @cached_property
    def _information(self) -> pd.DataFrame | None:
        """What each new measurement would be worth to a production model."""
        is_production = isinstance(self._stock.population, BiomassPopulation)
        return information.worth(self._stock.population) if is_production else None

    @property
    def sentence(self) -> str:
        """The advice, in one sentence."""
        if self._by_default and self._base.closed:
            return self._base.reopening(self._stock, self.year, self._catch)
        under = self._rule._words
        if self._by_default:
            cap = "for a collapsed index" if self._base.collapsed else "on rises"
            under = self._ices._words + f" with a cap {cap}" * (self._catch < self._uncapped)
        return sentence(self._stock, under, self.year, self._catch)

    @property
    def _assumptions(self) -> list[str]:
        """Say why the advice is zero or capped, and what is caught between the data and it."""
        stock, start = self._stock, self._start
        said = [why_zero(stock)] * (not self._catch and not self._uncapped)
        said += self._base.explained(stock, self._catch, self._uncapped) * self._by_default
        said += stock.assumptions
        return said + [
            f"The catch in {stock.year_name(year)} is taken to be "
            f"{amount(stock, np.median(past['catch']))}."
            for year, past in zip(start.years, start.past, strict=True)
        ]

    @property
    def _terms(self) -> str:
        """What goes with the options from an index, if there are any."""
        return self._index_rules.terms(self._asked.lengths) if self._by_index else ""

    def figures(self) -> dict[str, Plot]:
        """Return each kind of figure."""
        stock, held = self._stock, self._constant.held(self._catch)

        @cache
        def risks() -> pd.DataFrame:
            catches = np.union1d(usual := self._round_catches(), self._options["catch"])
            return self.options(catches[catches <= usual[-1]])

        found = {
            "risks": figures.risks_plot(stock, risks, self._catch, self.year, self._years),
            "status": figures.status_plot(stock, held, self.year),
            "projection": figures.projection_plot(stock, held, " if the advised catch is kept up"),
        }
        if (relation := stock.relation) and isinstance(
            population := stock.population, AgePopulation
        ):
            found["recruitment"] = figures.recruits_plot(
                lambda: [relation], population.lag, stock.units
            )
        return found

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables of catch advice, in the form of a fit's."""
        with recording(silently):
            likely = self._usual_yield
        options = self.options().assign(years_to_rebuild=self.years_to_rebuild()["years"])
        said = {"year": self.year, "catch": self.catch, "rule": repr(self.rule)}
        said |= {"converged": self.converged, "sentence": self.sentence}
        said |= {"uncapped_ICES_catch": self._uncapped, "status": self.status}
        found = {
            "advice": pd.DataFrame([said]),
            "options": options.reset_index(),
            "kobe_matrix": self._usual_matrix.stack().rename("probability").reset_index(),
            "likely_yield": pd.DataFrame([likely]),
            "checks": self.checks(details=True),
        }
        if self._stock.by_age:
            found["reference_points"] = self.reference_points().reset_index()
            found["catch_scenarios"] = self.catch_scenarios().reset_index()
            found["intermediate_year"] = self.intermediate_year().reset_index()
        if self._stock.fleets is not None:
            found["by_fleet"] = self.by_fleet().reset_index()
        if not self._by_fit.empty:
            found["by_index"] = self._by_fit.reset_index()
        summaries = []
        for diagnostic in self._diagnostics:
            if isinstance(diagnostic, Retrospective):
                found["retrospective"] = diagnostic.summary().reset_index()
                if "hindcasts" in diagnostic.tables:
                    found["hindcasts"] = diagnostic.hindcasts().reset_index()
            else:
                summaries.append(diagnostic.summary().reset_index())
        return found | ({"scenarios": pd.concat(summaries, ignore_index=True)} if summaries else {})

    def page(self) -> bytes:
        """Return the report: the advice, and for a single fit all that its own report holds."""
        stock, source = self._stock, self._stock.source
        own = self.figures()
        plots = [own.pop("status"), *own.values()]
        values: dict[str, Any] = {"notes": stock.notes, "members": None}
        if isinstance(source, Fit):
            main, *others = (x for kind, x in source.figures().items() if kind not in own)
            if not self._by_fit.empty:
                main = replace(main, heading=f"{main.heading}, by the fit to all indices")
            plots, values = [plots[0], main, *plots[1:], *others], values | source.page_values()
        elif isinstance(source, Pool):
            plots.insert(1, figures.pooled_status(source))
            values["members"] = source.members().to_dict("index")
        else:
            plots += list(source.figures().values())[:1]
        plots += [plot for x in self._diagnostics for plot in x.figures().values()]
        found, matrix = self.tables(), self._usual_matrix
        tried = [x for x in self._diagnostics if not isinstance(x, Retrospective)]
        chance, worth = self._start.chance, self._information
        points = stock.population.status_points
        titles = (
            f"No overfishing: F is at most {points[1]}",
            f"Not overfished: B is at least {points[0]}",
            "Both",
        )
        agreed = dict.fromkeys(stock.agreed, "As agreed")
        agreed |= (
            {"F_target": "The agreed F_MSY, which the ICES rule aims at"}
            if "F_MSY" in agreed
            else {}
        )
        values |= {
            "is_fit": isinstance(source, Fit),
            "name": stock.name,
            "description": stock.description,
            "converged": self.converged,
            "status": self._status,
            "doubts": [x for x in self._of_the_fit if x.objects],
            "counted": sum(not x.note for x in self._of_the_fit),
            "by_fit": self._by_fit.to_dict("index"),
            "terms": figures.terms(stock),
            "index_terms": self._terms,
            "goal": points[0],
            "checks": found["checks"].to_dict("records"),
            "sentence": self.sentence,
            "assumptions": self._assumptions,
            "target": self.target if self._facts else None,
            "units": stock.units,
            "F_name": stock.F_name,
            "fleets": found["by_fleet"].to_dict("records") if "by_fleet" in found else [],
            "points": stock.by_age and as_text(self.reference_points()).to_dict("index"),
            "sheet": stock.by_age
            and {x: found[x].to_dict("records") for x in ("intermediate_year", "catch_scenarios")},
            "last_year": stock.last_year,
            "meanings": MEANINGS | agreed,
            "year": stock.year_name(self.year),
            "next_year": stock.year_name(self.year + 1),
            "years": self._years,
            "choices": found["options"].to_dict("records"),
            "information": worth is not None
            and {"rows": worth.to_dict("index"), "sentence": information.sentence(worth)},
            "likely": found["likely_yield"].iloc[0].to_dict(),
            "matrices": {
                title: matrix.loc[x].iloc[:, :: -(-self._years // 12)]
                for title, x in zip(titles, (*options.statements(points), "both"), strict=True)
            },
            "scenarios": {x.title: x.summary().to_dict("index") for x in tried},
            "refitted": bool(self._diagnostics),
            "advice_settings": {
                "Rule": repr(self.rule),
                "Interim years": ", ".join(map(repr, self._interim)),
                "Implementation cv": float(chance.implementation_cv),
                "Projection": f"{len(self._start.population.B):,} draws, seed {chance.seed}, "
                f"bayesfish {__version__}",
            },
        }
        return page("advice.html", plots, **values)

    def sections(self) -> Sections:
        """Return the paragraphs and tables that are printed."""
        stock = self._stock
        lines = [f"{stock.name}: {stock.description}", *[OVERRIDDEN] * (not self.converged)]
        lines += [self.sentence, *self._assumptions, "", self.status, *self._status.lines]
        lines += [f"Suggested target: {self.target}"] * bool(self._facts)
        lines += [] if self._information is None else [information.sentence(self._information)]
        table = self._options[_BRIEF].map(chance)
        table["change"] = self._options["change"].map(change)
        for name in self._options.columns.intersection(["catch", "F_bar", "SSB"]):
            table[name] = self._options[name].map(rounded)
        closing = [self._terms, f"The fit: {verdict(self._of_the_fit)}"]
        return Sections("\n".join(lines), table, "\n\n".join(filter(None, closing)))
