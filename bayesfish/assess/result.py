"""What an assessment gives: its fits, any advice, the report and the files."""

import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from bayesfish import manifest
from bayesfish.advice.harvest.advice import Advice
from bayesfish.advice.harvest.assessment import Results
from bayesfish.advice.lengths import LengthAdvice, LengthAssessment
from bayesfish.core.fit import Fit, packed
from bayesfish.core.kinds import description_of
from bayesfish.core.model import Model
from bayesfish.data.sources import UNNAMED
from bayesfish.errors import InputError
from bayesfish.files import PathLike, as_path, write_bytes
from bayesfish.inference.checks import Check
from bayesfish.options import flag
from bayesfish.reporting.display import Sections
from bayesfish.reporting.drawing import Plot
from bayesfish.reporting.output import Destination, csv_files, digest_of, records, tables_json
from bayesfish.reporting.result import Reported

_WITHHELD = (
    "No advice is given, since the fit did not converge. --allow-unconverged overrides that."
)


def destination_for(model: Model, folder: Path, replace: bool, what: str = "") -> Destination:
    """Return where the results of a model go."""
    name, origin = model.name * (model.name != UNNAMED), model.origin
    about = (origin["files"], origin["part"], digest_of(model.data))
    return Destination(folder, what or model.kind, name, *about, flag(replace, "replace"))


class Assessment(Reported):
    """The result of `assess`.

    Attributes
    ----------
    fit : Fit
        From lengths, it is that of growth if they show growth, and else that of SPR.
    fits : dict
        Every fit. From lengths they are "Growth" and "SPR".
    advice : Advice or None
        From lengths, it has `effort` and `mesh` as multiples of today's, and its sentences as
        `lines`. It is None where the data give no advice, or the fit does not allow it.
    refusal : str
        Why fits that converged give no advice, or only a part of it.
    """

    def __init__(self, fit: Fit, lengths: LengthAssessment | None = None) -> None:
        self.fit, self.name, self._lengths = fit, fit.name, lengths
        self.fits = lengths.fits if lengths else {fit.model.kind: fit}
        self.converged = all(x.converged for x in self.fits.values())
        self._results = results = Results(fit)
        self.advice: Advice | LengthAdvice | None = results.advice
        if lengths and lengths.advice.effort is not None:
            self.advice = lengths.advice
        self.refusal = " ".join(lengths.refusals) if lengths else results.refusal
        self.fallback = results.fallback
        self._shown: Reported = lengths or results.advice or fit

    @cached_property
    def verdicts(self) -> Sequence[Check]:
        """The checks of the fits and the advice, as objects."""
        return self._shown.verdicts

    @property
    def headline(self) -> str:
        """The advice in a sentence, or why there is none."""
        if self._lengths:
            return self._lengths.advice.headline
        if self._results.advice:
            return self._results.advice.sentence
        if self.refusal or not self._results.advises:
            return "No catch advice is given."
        return _WITHHELD + (f"\n{self.fallback['sentence']}" if self.fallback else "")

    def summary(self) -> pd.DataFrame:
        """Return the estimates of the main quantities, as `Fit.summary` does."""
        return (self._lengths or self.fit).summary()

    def sections(self) -> Sections:
        """Return the paragraphs and tables that are printed."""
        shown = self._shown.sections()
        if self.advice and not self._lengths:
            return shown
        table = self.summary()[["median", "lower", "upper"]]
        if self._results.advises:
            return Sections(shown.opening, table.head(6), f"{shown.verdict}\n\n{self.headline}")
        return shown._replace(table=table)

    def figures(self) -> Mapping[str, Plot]:
        """Return each kind of figure."""
        return self._shown.figures()

    def page(self) -> bytes:
        """Return the report."""
        return self._lengths.page() if self._lengths else self._results.report()

    def write(self, folder: PathLike, *, replace: bool = False) -> dict[str, str]:
        """Write the report, the saved fits and the CSV tables, as `bayesfish assess` does.

        Parameters
        ----------
        folder : str or path
            Earlier results of the same stock are replaced, and no other file is.
        replace : bool
            Whether to replace another stock's results too.

        Returns
        -------
        dict
            The files' paths, by their names less the extension.

        Examples
        --------
        >>> result = bf.assess(bf.example("growth"), seed=1)
        >>> "report" in result.write("growth_assessment")
        True
        """
        return destination_for(self.fit.model, as_path(folder), replace).write(self.contents())

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables that are written, by name."""
        return self._lengths.tables() if self._lengths else self._results.tables

    def contents(self) -> dict[str, bytes]:
        """Return the files that are written, by name."""
        found = csv_files(self.tables(), self.name) | {"report.html": self.page()}
        for name, fit in self.fits.items() if self._lengths else ():
            found |= {
                f"{name.lower()}_fit.nc": packed(fit),
                f"{name.lower()}_report.html": fit.page(),
            }
        return found if self._lengths else found | {"fit.nc": packed(self.fit)}

    def as_json(self, **more: Any) -> str:
        """Return the model, the settings and the tables as JSON."""
        if lengths := self._lengths:
            more |= {"advice": lengths.advice.lines, "converged": self.converged}
            more |= {"effort": lengths.advice.effort, "mesh": lengths.advice.mesh}
        return fit_json(self.fit, self.tables(), **more)

    def renew(self, page: Path, saved: Path) -> bool:
        """Write the report of a `saved` fit. Return whether the results beside it were renewed.

        They are, if they hold other advice: a page and its folder must not contradict each other.
        """
        folder, report = page.parent, self.page()
        destination = Destination.as_recorded(folder) or destination_for(
            self.fit.model, folder, True
        )
        earlier = destination.earlier()
        is_edited = page.name in manifest.results_in(folder) and page.name not in earlier
        if page.exists() and (is_edited or not manifest.is_our_page(page)):
            raise InputError(
                f"The report would overwrite {page}, which bayesfish did not write, or which was "
                "changed since. Choose another --out."
            )
        own_pages = (f"{saved.stem}.html", f"{saved.stem.removesuffix('fit')}report.html")
        is_own = saved.resolve().parent == folder.resolve() and saved.name in earlier
        is_usual = is_own and page.name in own_pages  # a page with another name is the user's
        tables = csv_files(self.tables(), self.name) if self._results.advises else {}
        advised = [
            x for x in ("advice.csv", "fallback.csv") if x in earlier and self._results.advises
        ]
        renews = any(earlier[x] != manifest.digest(tables.get(x, b"")) for x in advised)
        if (renews and not is_own) or (page.name in earlier and not is_usual):
            raise InputError(
                f"{folder} holds the results of another assessment, which this report would "
                "contradict. Choose another folder, with --out."
            )
        if renews:
            pages = dict.fromkeys([x for x in earlier if x.endswith(".html")], report)
            destination.write(tables | pages | {saved.name: saved.read_bytes()})
        if is_usual and (page.name in earlier or not page.exists()):
            destination.write({page.name: report}, is_part=True)
        else:
            write_bytes(page, report)
        return renews


def _about(model: Model) -> dict[str, Any]:
    description = description_of(model)
    return {
        "model": description["kind"],
        **{key: description[key] for key in ("name", "options", "priors", "reading")},
        "model_options": description["options"],  # with advice, `options` has the catch options
    }


def baseline_json(model: Model, baseline: pd.DataFrame, warnings: list[str]) -> str:
    """Return a model and its classical estimates as JSON."""
    result = _about(model) | {"baseline": records(baseline), "warnings": warnings}
    return json.dumps(result, indent=2, allow_nan=False)


def fit_json(fit: Fit, results: dict[str, pd.DataFrame], **more: Any) -> str:
    """Return a fit and its `tables` as JSON."""
    about = _about(fit.model) | {"converged": fit.converged}
    return tables_json(about, results, settings=fit.settings, **more)
