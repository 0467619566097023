"""Refit variants of a model; and the retrospective, with Mohn's rho and hindcasts."""

import gc
import sys
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import chain
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from bayesfish.core.capabilities import NumbersAtAge, Refits, offers, require
from bayesfish.core.fit import Fit
from bayesfish.core.model import Model
from bayesfish.errors import InputError, listing, recording, silently
from bayesfish.hints import Axes
from bayesfish.inference.checks import Check, below, judged, none
from bayesfish.options import flag, whole
from bayesfish.reporting import drawing
from bayesfish.reporting.display import Section
from bayesfish.reporting.drawing import Panel, Plot
from bayesfish.reporting.result import Judged, Plotted, verdict

T = TypeVar("T")
_LARGE = 20e6  # bytes of draws
# The range of Mohn's rho that passes, by whether the species is short-lived.
RHO_RANGE = {False: (-0.15, 0.20), True: (-0.22, 0.30)}
_FORESEEN = ["peel", "index", "year", "observed", "predicted", "last_observed"]
_DRAWN = {  # each quantity's title, and the name of its axis
    "B_over_B_MSY": ("B/B_MSY", drawing.B_RATIO),
    "F_over_F_MSY": ("F/F_MSY", drawing.F_RATIO),
    "SSB": ("SSB", "SSB"),
    "F_bar": ("Mean F", "F per year"),
    "recruits": ("Recruits", "Number"),
}


class Diagnostic(Plotted, Judged):
    """The results of some refits, as plain tables that can be saved with the fit.

    The table `by_year` has each `run`'s medians, and whether it `converged`.
    """

    def __init__(self, fit: Fit, tables: dict[str, pd.DataFrame], about: dict[str, Any]) -> None:
        self.fit, self.tables, self.about = fit, tables, about
        self.title: str = about["title"]
        self.name, self.converged = fit.model.name, fit.converged

    @abstractmethod
    def summary(self) -> pd.DataFrame:
        """Return the main results."""

    @property
    def _followed(self) -> list[str]:
        """The quantities of `by_year`. The first is of the stock's size, and the second of F."""
        return [x for x in self.tables["by_year"] if x not in ("run", "year", "converged")]

    def by_year(self) -> pd.DataFrame:
        """Return each refit's medians by year, and whether it converged."""
        return self.tables["by_year"].set_index(["run", "year"])

    @abstractmethod
    def own_checks(self) -> list[Check]:
        """Return the checks on what the refits found."""

    @cached_property
    def verdicts(self) -> Sequence[Check]:
        """The checks, as objects."""
        runs = self.tables["by_year"].query("not converged")["run"].unique()
        converged = judged(
            "refits_converged",
            f"{self.title}: the refits converged",
            none(len(runs)),
            f"{self.title}: these refits did not converge, so their part in it may be wrong: "
            f"{listing(runs)}. The model is near the limit of what the data can tell.",
            "The number of refits that did not converge.",
        )
        return [*self.own_checks(), converged]

    def figures(self) -> dict[str, Plot]:
        """Return each kind of figure."""
        return {"refits": self._runs_plot("", lambda _: "")}

    def _runs_plot(self, remark: str, ending: Callable[[str], str]) -> Plot:
        titles = {x: _DRAWN[x][0] + ending(x) for x in self._followed if x in _DRAWN}
        return Plot(
            self.title,
            f"The fit, with 50% and 95% bands, and the median of each refit.{remark}",
            lambda: [Panel(title, partial(_runs, self, name)) for name, title in titles.items()],
            size=(4.4, 3.4),
        )

    def stored(self) -> dict[str, Any]:
        """Return all but the fit, as JSON values."""
        tables = {name: table.to_dict("list") for name, table in self.tables.items()}
        return {"kind": type(self).__name__.lower(), "tables": tables, "about": self.about}

    def sections(self) -> list[Section]:
        """Return the paragraphs and tables that are printed."""
        return [f"{self.fit.model.name}: {self.title}", self.summary(), verdict(self.verdicts)]


def run(
    fit: Fit, models: Mapping[Any, Model], say: str | None, take: Callable[[Any, Fit], T]
) -> tuple[pd.DataFrame, list[T]]:
    """Fit each variant as the fit was, and return the table `by_year` and what to `take` of each.

    The fits are not kept. Progress is shown if there is something to `say`.
    """
    runs, found = [], []
    for number, (label, model) in enumerate(models.items(), 1):
        if say:
            print(f"{say}: refit {number} of {len(models)}", file=sys.stderr, flush=True)
        refitted = refit(model, fit.settings)
        runs.append(medians(label, refitted))
        found.append(take(label, refitted))
        del refitted
        if fit.posterior.nbytes > _LARGE:
            gc.collect()  # a tree of draws refers to itself, so nothing else frees it
    return pd.concat(runs, ignore_index=True), found


def medians(label: Any, fit: Fit) -> pd.DataFrame:
    """Return one run's rows of the table `by_year`."""
    names = require(fit, "This", Refits).refits().followed
    found = {name: np.median(fit.draws(name), axis=(0, 1)) for name in names}
    years = fit.posterior["year"].to_numpy()
    return pd.DataFrame({"run": label, "year": years, **found, "converged": fit.converged})


def refit(model: Model, settings: Mapping[str, Any]) -> Fit:
    """Fit a variant with a fit's settings. Whether it converged is for the caller to report."""
    with recording(silently):
        named = {name: settings[name] for name in ("seed", "draws", "chains", "sampler")}
        return model.fit(progress=False, **named)


class Retrospective(Diagnostic):
    """The result of `Fit.retrospective`. In `by_year`, a run is the number of years peeled."""

    @property
    def mohns_rho(self) -> pd.Series:
        """The mean over peels of `(peel - full)/full`, on the medians of each peel's last year."""
        return self.summary().mean().rename("mohns_rho")

    @property
    def mase(self) -> pd.Series:
        """Each index's hindcast error in logs, over that of "the same as last time".

        An index with no value in the peeled years is left out. A survey at age counts as the
        geometric mean of its ages.
        """
        table = self.hindcasts()
        logs = np.log(table[["predicted", "last_observed"]].div(table["observed"], axis=0)).abs()
        errors = logs.groupby("index").mean()
        return (errors["predicted"] / errors["last_observed"]).rename("mase")

    def summary(self) -> pd.DataFrame:
        """Return `(peel - full)/full` in each peel's last year; for F, its last with catches."""
        peels = self.tables["by_year"].set_index("year")
        full = medians(0, self.fit).set_index("year").loc[peels.index, self._followed]
        errors = (peels[self._followed] / full.where(full > 0) - 1).reset_index()
        if offers(self.fit.model, NumbersAtAge):  # after the catches, F is a forecast
            last = (
                require(self.fit, "This", NumbersAtAge).catches().index[-1]
                - peels["run"].to_numpy()
            )
            errors[self._followed[1]] = errors[self._followed[1]].where(errors["year"] <= last)
        ends = errors.groupby(peels["run"].to_numpy()).last()
        return ends.set_index("year").rename_axis("last year")

    def hindcasts(self) -> pd.DataFrame:
        """Return each index value that follows a peel, as `observed` and as `predicted` by it."""
        table = self.tables.get("hindcasts", pd.DataFrame(columns=_FORESEEN))
        return table.set_index(_FORESEEN[:3]).astype(float)

    def own_checks(self) -> list[Check]:
        """Return the checks on what the refits found."""
        return [*self._of_rho(), *(self._of_mase() if "hindcasts" in self.tables else ())]

    def _of_rho(self) -> Iterator[Check]:
        low, high = RHO_RANGE[self.about["short_lived"]]
        for name, rho in self.mohns_rho[self._followed[:2]].dropna().items():
            ratio = name.replace("_over_", "/")
            flatters = (rho > 0) == (name == self._followed[0])
            yield Check(
                f"Mohn's rho of {ratio}",
                low <= rho <= high,
                rho,
                f"Assessments of earlier years put {ratio} {abs(rho):.0%} "
                f"{'higher' if rho > 0 else 'lower'} than it now seems, outside the usual "
                f"{low:+.0%} to {high:+.0%}. If that goes on, the fit's last year is too "
                f"{'hopeful' if flatters else 'gloomy'}. Look for a change in catchability, "
                "productivity or the reporting of catches.",
                f"from {low} to {high}",
                "The mean relative difference between a peel's last year and the full fit.",
                key="mohns_rho",
            )

    def _of_mase(self) -> Iterator[Check]:
        if self.tables["hindcasts"].empty:
            advice = "No index has a value in the peeled years, so rho tests nothing. Peel more."
            meaning = "The number of index values in the peeled years."
            yield Check(
                "The peels remove index values",
                False,
                0,
                advice,
                "1 or more",
                meaning,
                key="peeled_values",
            )
        for name, mase in self.mase.dropna().items():
            of = (
                "" if len(require(self.fit, "mase", Refits).refits().indices) == 1 else f" ({name})"
            )
            yield judged(
                "MASE",
                f"Hindcast MASE{of}",
                below(mase, 1),
                f"The model foresees next year's index{of} no better than repeating the last "
                f"value would (MASE {mase:.2f}), so trust its projections less. Over few years, "
                "a steady index often does this by chance.",
                "The error in next year's index, over that of repeating the last value.",
                note=offers(self.fit.model, NumbersAtAge),  # one of several often fails by chance
            )

    def figures(self) -> dict[str, Plot]:
        """Return each kind of figure."""
        remark = " A dot ends each peel. Dots that lie on one side of the fit show a bias."
        found = {
            "refits": self._runs_plot(remark, lambda x: f": Mohn's rho {self.mohns_rho[x]:+z.2f}")
        }
        if "hindcasts" in self.tables:
            found["hindcasts"] = Plot(
                "Hindcasts",
                "Each index (black), and what the peel of the year before foresaw (orange). A MASE "
                "under 1 beats repeating the last value.",
                lambda: [
                    Panel(f"{name}: MASE {mase:.2f}", partial(_hindcasts, self, name))
                    for name, mase in self.mase.items()
                ][: drawing.MOST_PANELS],
            )
        return found

    def sections(self) -> list[Section]:
        """Return the paragraphs and tables that are printed."""
        table = pd.concat([self.summary(), self.mohns_rho.to_frame("Mohn's rho").T])
        mase = [self.mase.to_frame("MASE")] * bool(len(self.mase))
        return [f"{self.name}: {self.title}", table, *mase, verdict(self.verdicts)]


def retrospective(fit: Fit, peels: int, short_lived: bool, progress: bool) -> Retrospective:
    """Refit without the last one, two... years."""
    refits = require(fit, "retrospective", Refits).refits()
    foresees = hasattr(refits, "hindcasts")
    if foresees and not refits.indices:
        raise InputError("A retrospective tests how the fit follows an index, and this has none.")
    if whole(peels, "peels", 1) > (most := refits.most_peels()):
        raise InputError(
            f"{peels} peels would leave too little to fit. These data allow at most {most}."
        )
    about = {"title": "Retrospective", "short_lived": flag(short_lived, "short_lived")}
    models = {peel: refits.peeled(peel) for peel in range(1, peels + 1)}
    say = "Retrospective" if progress else None
    by_year, rows = run(
        fit, models, say, lambda peel, x: list(refits.hindcasts(peel, x)) if foresees else []
    )
    hindcasts = pd.DataFrame(chain(*rows), columns=_FORESEEN)
    tables = {"by_year": by_year} | ({"hindcasts": hindcasts} if foresees else {})
    return Retrospective(fit, tables, about)


def _runs(diagnostic: Diagnostic, name: str, axes: Axes) -> None:
    from matplotlib import colormaps

    peels, full = isinstance(diagnostic, Retrospective), diagnostic.fit.draws(name)
    runs = diagnostic.tables["by_year"].groupby("run", sort=False)
    if peels:
        full = full.isel(year=slice(-max(20, 2 * len(runs)), None))
    drawing.band(axes, full["year"], full.to_numpy())
    for i, (label, rows) in enumerate(runs):
        rows = rows[rows["year"] >= int(full["year"][0])]
        colour = colormaps["Dark2"]((i if peels else i // 2) % 8)
        line = "-" if peels or i % 2 else "--"
        text = (
            drawing.literal(label[:30] + "…" * bool(label[30:])) if isinstance(label, str) else ""
        )
        axes.plot(rows["year"], rows[name], line, color=colour, lw=1.1, label=text)
        if peels:
            axes.plot(rows["year"].iloc[-1], rows[name].iloc[-1], "o", color=colour, markersize=4)
    if "_over_" in name:
        axes.axhline(1, color=drawing.INK, linestyle="--", linewidth=0.9)
    axes.set_ylim(bottom=0)
    drawing.over_years(axes, _DRAWN[name][1])
    if not peels and len(runs) <= 16:
        axes.legend(
            fontsize=7, frameon=False, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.1)
        )


def _hindcasts(diagnostic: Retrospective, index: str, axes: Axes) -> None:
    foreseen = diagnostic.hindcasts().xs(index, level="index").reset_index()
    rows = require(diagnostic.fit, "plot", Refits).refits().observations
    rows = rows[(rows["index"] == index) & (rows["year"] >= foreseen["year"].min() - 10)]
    axes.plot(rows["year"], rows["value"], "-o", color=drawing.INK, markersize=3, linewidth=0.7)
    axes.vlines(
        foreseen["year"], foreseen["observed"], foreseen["predicted"], drawing.ORANGE, lw=0.8
    )
    axes.plot(foreseen["year"], foreseen["predicted"], "D", color=drawing.ORANGE, markersize=4)
    axes.set_ylim(0, 1.1 * np.max([*rows["value"], *foreseen["predicted"]]))
    drawing.over_years(axes, "Index")
