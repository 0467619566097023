"""What a calibration found: coverage, bias, ranks, and how many fits converged."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.arguments import number
from bayesfish.core.model import Model
from bayesfish.inference.checks import Check, at_least, judged
from bayesfish.lazy import deferred
from bayesfish.reporting.display import Section
from bayesfish.reporting.result import Reported, verdict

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

    figures, page = deferred("report", "figures"), deferred("report", "report_html")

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
        from scipy.stats import kstest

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
                "p_ranks": kstest(rank, "uniform").pvalue,
            }
        return pd.DataFrame.from_dict(scores, orient="index").rename_axis("quantity")

    @cached_property
    def verdicts(self) -> Sequence[Check]:
        """The checks, as objects."""
        from scipy.stats import binomtest

        count, summary = len(self._trials), self.summary()
        checks = [
            judged(
                "Enough data sets",
                at_least(count, _ENOUGH),
                f"With {count} data sets only a gross fault would show. Run {_ENOUGH} or more.",
                "The number of simulated data sets.",
            ),
            judged(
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
            held = binomtest(round(x["coverage"] * x["fits"]), int(x["fits"]), _NOMINAL).pvalue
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
                )
            )
            if not self._parameters:
                checks.append(
                    judged(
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

    def sections(self) -> list[Section]:
        """Return the paragraphs and tables that are printed."""
        opening = [f"{self._model.name}: calibration. {self._model.describe()}", *self._findings()]
        return ["\n".join(opening), self.summary(), verdict(self.verdicts)]
