"""Simulate data sets from a model, fit each, and see where the truth falls among the draws."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy

from bayesfish import ledger
from bayesfish._version import __version__
from bayesfish.core.fit import Fit, priors_of
from bayesfish.core.kinds import identity
from bayesfish.core.model import Model
from bayesfish.errors import InputError, recording, silently
from bayesfish.files import PathLike, require_writable
from bayesfish.hints import Axes
from bayesfish.inference.checks import Check, at_least, judged
from bayesfish.inference.runs import Sampling
from bayesfish.options import number, whole
from bayesfish.reporting.display import Sections
from bayesfish.reporting.drawing import BLUE, GREY, INK, MOST_PANELS, Panel, Plot, amounts, label
from bayesfish.reporting.result import Reported, result_page, verdict
from bayesfish.workers import Failure, Workers, opened

_NOMINAL = 0.9
_FALSE_ALARM = 0.05  # the most that a sound model fails any of the checks on its quantities
_ENOUGH = 100  # data sets; with fewer, 80% can hardly be told from 90%
_PLACES = ["truth", "median", "mean", "sd", "rank"]


@dataclass(frozen=True)
class Trial:
    """One data set: "converged", "not converged", "refused" or "error"; and where its truth lay."""

    outcome: str
    message: str = ""
    runs: int = 0
    quantities: dict[str, dict[str, float]] = field(default_factory=dict)


class Calibration(Reported):
    """The result of `calibrate`. Its figures are the "ranks", "coverage" and "estimates"."""

    def __init__(
        self,
        model: Model,
        trials: list[Trial],
        settings: dict[str, Any],
        parameters: dict[str, Any],
    ) -> None:
        self._model, self._trials = model, trials
        self.name = model.name
        self._settings, self._parameters = settings, parameters

    @property
    def converged(self) -> float:
        """The share of all data sets whose fit converged. One that has no fit counts against it."""
        return float((self.fits()["outcome"] == "converged").mean())

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
        return all(check.passed for check in self.verdicts)

    def fits(self) -> pd.DataFrame:
        """Return each data set's `outcome`, its `runs` of the sampler, and any `message`.

        The outcome is "converged", "not converged", "refused" for data that the model does not
        take, or "error".
        """
        table = pd.DataFrame(map(vars, self._trials))[["outcome", "runs", "message"]]
        return table.rename_axis("data_set")

    def ranks(self) -> pd.DataFrame:
        """Return the `truth`, and the posterior's `median`, `mean` and `sd`, by data set.

        `rank` is the share of the draws that lie below the truth.
        """
        rows = [
            {"data_set": i, "quantity": name, **values}
            for i, trial in enumerate(self._trials)
            for name, values in trial.quantities.items()
        ]
        return pd.DataFrame(rows, columns=["data_set", "quantity", *_PLACES])

    def summary(self, interval: float = _NOMINAL) -> pd.DataFrame:
        """Score each quantity over every fit, whether or not it converged.

        Returns
        -------
        pandas.DataFrame
            `fits`, their number. `coverage`, the share of intervals that held the truth, and
            `too_low` and `too_high`, the shares that lay wholly below and above it. `bias`, the
            median relative error of the posterior median, and `error`, its typical size; both
            only for positive quantities. `bias_in_sd`, the mean error in posterior standard
            deviations. `p_ranks`, the Kolmogorov-Smirnov test that the ranks are even.
        """
        tail = (1 - number(interval, "interval (a fraction, such as 0.9)", 1e-6, 1 - 1e-6)) / 2
        scores = {}
        for name, rows in self.ranks().groupby("quantity", sort=False):
            rank, truth = rows["rank"], rows["truth"]
            error = rows["median"] / truth.where((truth > 0).all() & (truth > 0)) - 1
            scores[name] = {
                "fits": len(rows),
                "coverage": rank.between(tail, 1 - tail).mean(),
                "too_low": (rank > 1 - tail).mean(),
                "too_high": (rank < tail).mean(),
                "bias": error.median() if error.notna().any() else np.nan,
                "error": error.abs().median() if error.notna().any() else np.nan,
                "bias_in_sd": ((rows["mean"] - truth) / rows["sd"].where(rows["sd"] > 0)).mean(),
                "p_ranks": scipy.stats.kstest(rank, "uniform").pvalue,
            }
        return pd.DataFrame.from_dict(scores, orient="index").rename_axis("quantity")

    @cached_property
    def verdicts(self) -> Sequence[Check]:
        """The checks, as objects."""
        count, summary = len(self._trials), self.summary()
        checks = [
            judged(
                "simulations",
                "Enough data sets",
                at_least(count, _ENOUGH),
                f"With {count} data sets only a gross fault would show. Run {_ENOUGH} or more.",
                "The number of simulated data sets.",
            ),
            judged(
                "converged",
                "The fits converge",
                at_least(self.converged, 0.95),
                f"Only {self.converged:.1%} of the data sets gave a fit that converged. Read the "
                "others' messages. Wide priors simulate absurd stocks too: narrow them to what "
                "is plausible.",
                "The share of the data sets whose fit converged.",
            ),
        ]
        level = _FALSE_ALARM / max(2 * len(summary), 1)
        near_nominal = f"near {_NOMINAL} (binomial p of {level:.2g} or more)"
        if self._parameters:
            near_nominal += ", or higher"
        remedy = (
            "With these truths the priors pull the estimate away. Gather more data, or mend them."
            if self._parameters
            else "Don't trust them with this design. Please report it, with these settings."
        )
        for name, x in summary.iterrows():
            held = scipy.stats.binomtest(
                round(x["coverage"] * x["fits"]), int(x["fits"]), _NOMINAL
            ).pvalue
            # For a chosen truth, a wide interval or an uneven rank is no fault.
            is_wide = bool(self._parameters) and x["coverage"] > _NOMINAL
            checks.append(
                Check(
                    f"90% intervals hold {name}",
                    held >= level or is_wide,
                    x["coverage"],
                    f"The 90% intervals of {name} held the truth in {x['coverage']:.0%} of the "
                    f"fits, further from 90% than chance allows. {remedy}",
                    near_nominal,
                    "The share of the fits whose 90% interval held the true value.",
                    key="coverage",
                )
            )
            if not self._parameters:
                checks.append(
                    judged(
                        "ranks",
                        f"Ranks of {name} are even",
                        at_least(x["p_ranks"], level),
                        f"The posteriors of {name} lie to one side of the truth, or have the "
                        f"wrong width (p = {x['p_ranks']:.1g}). {remedy}",
                        "The Kolmogorov-Smirnov p that the true value's ranks among the draws "
                        "are uniform.",
                    )
                )
        return checks

    def _is_main(self, row: str) -> bool:
        return not self._model.main or row.partition("[")[0] in self._model.main

    def _main(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the summary's rows for the model's main quantities."""
        return table.loc[[self._is_main(str(row)) for row in table.index]]

    def _findings(self) -> list[str]:
        outcomes = Counter(trial.outcome for trial in self._trials)
        words = {
            "converged": "converged",
            "not converged": "did not converge",
            "refused": "were refused by the model",
            "error": "ended in an error",
        }
        counts = ", ".join(
            f"{outcomes[key]} {text}" for key, text in words.items() if outcomes[key]
        )
        lines = [f"Of {len(self._trials)} simulated data sets, {counts}."]
        if not (main := self._main(self.summary())).empty:
            shares = ", ".join(f"{name} in {x:.0%}" for name, x in main["coverage"].items())
            lines.append(f"The 90% intervals held the true {shares} of the fits.")
        return [
            *lines,
            "The data obey the model. On a real stock, expect the intervals to do worse.",
        ]

    def figures(self) -> dict[str, Plot]:
        """Return each kind of figure: the ranks of all quantities, and more of the main ones."""
        every = dict(iter(self.ranks().groupby("quantity", sort=False)))
        main = {name: rows for name, rows in every.items() if self._is_main(name)}

        def panels(draw: Callable[..., None], of: dict[str, pd.DataFrame]) -> list[Panel]:
            return [Panel(name, partial(draw, rows)) for name, rows in of.items()][:MOST_PANELS]

        return {
            "ranks": Plot(
                "Where the truth fell",
                "The truth's rank among the draws. For a sound model, and truths from the priors, "
                "a bar stays in the grey band 99 times in 100. A U means intervals that are too "
                "narrow, a hump too wide, and a slope bias.",
                partial(panels, _ranks, every),
                size=(2.9, 1.9),
            ),
            "coverage": Plot(
                "Coverage",
                "How often intervals of each width held the truth. At any one width, a sound model "
                "stays in the grey band 99 times in 100.",
                partial(panels, _coverage, main),
                size=(2.9, 2.4),
            ),
            "estimates": Plot(
                "Estimates against the truth",
                "Each data set's posterior median. The nearer the points lie to the line, the more "
                "this design can tell.",
                partial(panels, _estimates, main),
                size=(2.9, 2.4),
            ),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the results by table name, each with plain columns and no index."""
        return {
            "summary": self.summary().reset_index(),
            "checks": self.checks(details=True),
            "fits": self.fits().reset_index(),
            "ranks": self.ranks(),
        }

    def page(self) -> bytes:
        """Return the report."""
        model = self._model
        return result_page(
            "calibration.html",
            self,
            description=f"Calibration on simulated data. {model.describe()}",
            converged=True,
            findings=self._findings(),
            notes=[],
            summary=self.summary().to_dict("index"),
            lost=self.fits().query("outcome != 'converged'").to_dict("index"),
            priors=priors_of(model),
            parameters=self._parameters,
            settings=self._settings | {"version": __version__},
        )

    def sections(self) -> Sections:
        """Return the paragraphs and tables that are printed."""
        opening = [f"{self._model.name}: calibration. {self._model.describe()}", *self._findings()]
        return Sections("\n".join(opening), self.summary(), verdict(self.verdicts))


def _ranks(rows: pd.DataFrame, axes: Axes) -> None:
    bins = 10 if len(rows) >= 100 else 5
    axes.axhspan(
        *scipy.stats.binom.interval(0.99, len(rows), 1 / bins), color=GREY, alpha=0.3, linewidth=0
    )
    axes.hist(rows["rank"], bins, range=(0, 1), color=BLUE, alpha=0.7, edgecolor="white")
    axes.set_xlim(0, 1)
    label(axes, "Share of draws below the truth", "Data sets")


def _coverage(rows: pd.DataFrame, axes: Axes) -> None:
    widths, needed = np.linspace(0.005, 0.995, 100), 2 * abs(rows["rank"].to_numpy() - 0.5)
    lower, upper = np.array(scipy.stats.binom.interval(0.99, len(rows), widths)) / len(rows)
    axes.fill_between(100 * widths, 100 * lower, 100 * upper, color=GREY, alpha=0.3, linewidth=0)
    axes.plot(100 * widths, 100 * (needed <= widths[:, None]).mean(axis=1), color=BLUE)
    axes.set(xlim=(0, 100), ylim=(0, 100))
    label(axes, "Interval (%)", "Held the truth (%)")


def _estimates(rows: pd.DataFrame, axes: Axes) -> None:
    both = rows[["truth", "median"]].to_numpy()
    axes.plot(*[[both.min(), both.max()]] * 2, "--", color=INK, linewidth=0.8)
    axes.scatter(both[:, 0], both[:, 1], s=8, color=BLUE, alpha=0.5, linewidth=0)
    if log := bool(both.min() > 0):
        axes.set(xscale="log", yscale="log")
    amounts(axes.xaxis, log)
    amounts(axes.yaxis, log)
    label(axes, "Truth", "Median")


def calibrate(
    model: Model,
    simulations: int = 200,
    *,
    parameters: Mapping[str, Any] | None = None,
    seed: int = 0,
    workers: Workers = None,
    out: PathLike | None = None,
    progress: bool = True,
    **sampling: Any,
) -> Calibration:
    """Test a model's intervals on data that it simulates itself, with its own design.

    Each data set takes a truth from the priors, and is fitted with those same priors. If the model
    is computed rightly, the truth is then as likely to fall at any rank among the draws. That
    says nothing of whether the model suits a real stock.

    Parameters
    ----------
    model : Model
        Its years, ages, efforts, sample sizes, options and priors are the design.
    simulations : int
        The number of data sets.
    parameters : mapping, optional
        Truths to use in place of draws from the priors, as for `simulate`. This shows what the
        design could tell of such a stock. The ranks then need not be even.
    seed : int
        More `simulations` with one seed add to the same first data sets.
    workers : int or Dask client, optional
        Local processes, by default one for each core; or a cluster. The results are the same.
    out : path, optional
        A folder that keeps each finished data set, so that a killed run goes on from there.
    progress : bool
        Whether to show progress, on standard error.
    **sampling
        The `draws` and `chains` of each fit.

    Returns
    -------
    Calibration
        Each quantity's coverage and ranks.

    References
    ----------
    Talts, S., Betancourt, M., Simpson, D., Vehtari, A. and Gelman, A. (2018). arXiv:1804.06788.

    Examples
    --------
    >>> result = bf.calibrate(bf.example("length-weight"), 20, workers=1)
    >>> result.summary().loc["b", "coverage"].item() > 0.5
    True
    """
    if not isinstance(model, Model):
        hint = "fit.model" if isinstance(model, Fit) else 'bf.CatchCurve("ages.csv")'
        raise InputError(f"calibrate takes a model, such as {hint}, not a {type(model).__name__}.")
    if not isinstance(parameters, Mapping | None):
        raise InputError('parameters must map names to true values, as in {"Z": 0.5}.')
    count, given = whole(simulations, "simulations", 1, 100_000), dict(parameters or {})
    settings = Sampling.of(sampling | {"seed": whole(seed, "seed")}, "calibrate").seeded()
    if given or type(model).draw_data is Model.draw_data:
        model.simulate(given, seed)  # refuses a misspelt name, or a model, once and for all
    folder = None if out is None else Path(out).expanduser() / "data_sets"
    if folder:
        require_writable(folder)
    inputs = ledger.fingerprint(identity(model), given, settings)
    trials: dict[int, Trial] = {}

    def unfinished() -> Iterator[tuple[int, Callable[[], Trial]]]:
        for place in range(count):
            if folder and (kept := ledger.recall(folder / f"{place}.json", inputs)):
                trials[place] = Trial(**kept)
            else:
                yield place, partial(_trial, model, given, settings, place)

    with opened(workers) as route:
        for place, result in route.run(unfinished()):
            if isinstance(result, Failure):
                result = Trial("error", result.message)
            elif folder:
                ledger.remember(folder / f"{place}.json", inputs, vars(result))
            trials[place] = result
            if progress and len(trials) % max(count // 20, 1) == 0:
                print(f"{len(trials)} of {count} data sets", file=sys.stderr, flush=True)
    return Calibration(model, [trials[place] for place in range(count)], settings, given)


def _trial(model: Model, parameters: dict[str, Any], settings: dict[str, Any], place: int) -> Trial:
    rng = np.random.default_rng([settings["seed"], place])
    with recording(silently):
        try:
            replica, truth = model.replica(parameters, rng)
            own: dict[str, Any] = {"seed": int(rng.integers(2**31))}
            fit = replica.fit(progress=False, **settings | own)
        except InputError as error:
            return Trial("refused", str(error))
    missed = " ".join(check.advice for check in fit._convergence.checks() if not check.passed)
    outcome = "converged" if fit.converged else "not converged"
    return Trial(outcome, missed, len(fit.settings["runs"]), placed(fit, truth, rng))


def placed(
    fit: Fit, truth: Mapping[str, Any], rng: np.random.Generator
) -> dict[str, dict[str, float]]:
    """Set the truth against the draws, for each row of a summary that is estimated and known."""
    result, seen = {}, dict.fromkeys(fit.model.quantities(fit.posterior), 0)
    for row, draws in fit.rows().items():
        name, bracket, _ = row.partition("[")
        place, seen[name] = seen[name] if bracket else -1, seen[name] + 1
        if row not in truth and name not in truth:
            continue
        value = float(np.ravel(truth[row])[-1] if row in truth else np.ravel(truth[name])[place])
        if not np.ptp(draws) and np.isclose(draws.flat[0], value, rtol=1e-9, atol=0):
            continue  # fixed, or known for certain
        below = (draws < value).sum() + rng.random() * ((draws == value).sum() + 1)
        result[row] = {
            "truth": value,
            "median": float(np.median(draws)),
            "mean": float(draws.mean()),
            "sd": float(draws.std()),
            "rank": float(below / (draws.size + 1)),
        }
    return result
