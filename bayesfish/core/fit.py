"""A fitted model."""

from __future__ import annotations

import inspect
import platform
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import fields
from datetime import UTC, datetime
from functools import cached_property
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from bayesfish._version import __version__
from bayesfish.core.kinds import description_of, model_with, saved_model
from bayesfish.core.model import Model
from bayesfish.core.parameters import by_draw
from bayesfish.errors import InputError, recording, require_known, silently, warn
from bayesfish.files import PathLike, as_path, write_bytes
from bayesfish.hints import DataArray, Dataset, DataTree
from bayesfish.inference import stack, storage
from bayesfish.inference.checks import Check
from bayesfish.inference.convergence import Convergence, mixing
from bayesfish.inference.priors import Fixed
from bayesfish.inference.runs import Sample
from bayesfish.options import names, number, require_at_most
from bayesfish.reporting.display import Sections, as_text
from bayesfish.reporting.drawing import Plot, Predictions, as_plot
from bayesfish.reporting.result import Reported, verdict

_LABELLED = (
    *("year", "year_age", "sample", "cohort", "period"),
    *("group", "pair", "fish", "haul", "length"),
)
_MOST_PREDICTED = 50_000_000  # numbers
_LIBRARIES = ("pymc", "pytensor", "nutpie", "numba", "arviz", "numpy", "scipy", "pandas")


class Fit(Reported):
    """A model's posterior, from `Model.fit` or `load`."""

    def __init__(
        self,
        model: Model,
        tree: DataTree,
        settings: dict[str, Any],
        assessment: dict[str, Any] | None = None,
    ) -> None:
        self._model, self._tree, self._settings = model, tree, settings
        self._assessment = assessment or {}
        self.name = model.name
        for node in tree.children.values():  # so that `group` can hand them out without a copy
            for variable in node.data_vars.values():
                variable.to_numpy().flags.writeable = False

    @classmethod
    def from_idata(cls, model: Model, idata: Any) -> Fit:
        """Wrap draws that you sampled from `model.to_pymc()`, perhaps after adding to it.

        Parameters
        ----------
        model : Model
        idata : arviz.InferenceData or xarray.DataTree
            What `pm.sample` returned. Variables that you added are kept, for `draws` and `summary`.

        Returns
        -------
        Fit
            Its predictive draws and log likelihood are those of `model`'s own observations.

        Examples
        --------
        >>> with model.to_pymc():  # doctest: +SKIP
        ...     fit = bf.Fit.from_idata(model, pm.sample())
        """
        if not isinstance(model, Model):
            raise InputError("from_idata takes a model, and then the draws from its to_pymc().")
        from bayesfish.inference.predictive import adopted

        result = adopted(model.program(), model.monitor, idata)
        settings = {name: result.runs[0][name] for name in ("seed", "chains", "draws")}
        return fit_of(model, result, {"sampler": "pymc", **settings})

    @property
    def model(self) -> Model:
        """The model that was fitted, with its data, options and priors."""
        return self._model

    @property
    def settings(self) -> dict[str, Any]:
        """`seed`, `chains`, `draws`, `sampler`, `versions`, `created`, and each of the `runs`."""
        return deepcopy(self._settings)

    @cached_property
    def idata(self) -> Any:
        """A copy of the results for ArviZ, with predictive draws and pointwise log likelihood."""
        return stack.for_arviz(self._tree.copy(deep=True))

    @property
    def posterior(self) -> Dataset:
        """The draws of every quantity, for reading only."""
        return self.group("posterior")

    def group(self, name: str) -> Dataset:
        """Return a group of `idata` for reading only, such as "observed_data". It may be empty."""
        return self._tree.children.get(name, type(self._tree)()).to_dataset()

    @property
    def converged(self) -> bool:
        """Whether the sampling checks passed. It says nothing of how well the model fits."""
        return self._convergence.passed

    def draws(self, name: str) -> DataArray:
        """Return a copy of a quantity's draws, by `chain`, `draw` and any year, age or group.

        Parameters
        ----------
        name : str
            A quantity of the summary.

        Returns
        -------
        xarray.DataArray

        Examples
        --------
        >>> fit = bf.example("growth").fit(seed=1)
        >>> fit.draws("K").shape
        (4, 1000)
        """
        if reason := self._model.unavailable().get(str(name)):
            raise InputError(reason)
        require_known(name, [str(known) for known in self.posterior], "quantity")
        return self.posterior[name].copy()

    def summary(
        self, name: str | Sequence[str] | None = None, interval: float = 0.95
    ) -> pd.DataFrame:
        """Return `median`, `mean`, `sd`, the equal-tailed `lower` and `upper`, `ess` and `r_hat`.

        Parameters
        ----------
        name : str or list of str, optional
            One quantity, by year, age or group. Or several, by default the main ones, with those
            that change over time given for the last year.
        interval : float
            The probability between `lower` and `upper`.

        Returns
        -------
        pandas.DataFrame
            A row for each quantity; or with a name, for each of its years, ages or groups.

        Examples
        --------
        >>> fit = bf.example("growth").fit(seed=1)
        >>> fit.summary(interval=0.9).loc["K", ["lower", "upper"]].round(2).tolist()
        [0.28, 0.33]
        """
        if isinstance(name, str):
            variable = self.draws(name)
            labels = variable[0, 0].to_series().index if variable.ndim > 2 else None
            return _summarise(
                variable.to_numpy(),
                pd.Index([name], name="quantity") if labels is None else labels,
                interval,
            )
        rows = self.rows(*names(name, "name", "a quantity's name"))
        draws = np.stack(list(rows.values()), axis=-1)
        return _summarise(draws, pd.Index(list(rows), name="quantity"), interval)

    def predict(self, *, interval: float = 0.95, **at: Any) -> pd.DataFrame:
        """Return a fitted curve's `median`, `mean`, `sd`, `lower` and `upper` at some points.

        The model's docstring names the arguments, as in `predict(age=[1, 2, 3])` for growth and
        `predict(length=[20, 30])` for selectivity. By default the points span the data.

        Parameters
        ----------
        interval : float
            The probability between `lower` and `upper`.
        **at
            The points.

        Returns
        -------
        pandas.DataFrame
            A row for each point.

        Examples
        --------
        >>> fit = bf.example("growth").fit(seed=1)
        >>> fit.predict(age=[2, 5])["median"].round().tolist()
        [42.0, 65.0]
        """
        for name in at:
            valid = list(inspect.signature(self._model.curve).parameters)[1:]
            require_known(name, at if "at" in valid else valid, "argument of predict")
        sizes = {x: y for x, y in self.posterior.sizes.items() if x in ("chain", "draw", "group")}
        given = {f"values_of_{x}": len(list(y)) for x, y in at.items() if np.iterable(y)}
        require_at_most(_MOST_PREDICTED, **{f"{x}s": y for x, y in sizes.items()}, **given)
        labels, draws = self._model.curve(self.posterior, **at)
        return describe(draws, labels, interval)

    def probabilities(self) -> pd.Series:
        """Return the probability of each of the model's key statements, such as `overfished`.

        Returns
        -------
        pandas.Series

        Examples
        --------
        >>> fit = bf.example("halibut").fit(seed=1)
        >>> fit.probabilities()["overfished"].round(1).item()
        0.6
        """
        return pd.Series(self._model.probabilities(self.posterior), name="probability")

    def stock_summary(self, interval: float = 0.95) -> pd.DataFrame:
        """Return the summary by year of an assessment of catch at age.

        Parameters
        ----------
        interval : float
            The probability between each `lower` and `upper`.

        Returns
        -------
        pandas.DataFrame
            The median `recruits`, `SSB` and `F_bar`, each with columns such as `SSB_lower` and
            `SSB_upper`; the median total `biomass`; and the reported `catch`. A year without
            catches has no `F_bar`.

        Examples
        --------
        >>> fit = bf.example("catch-at-age").fit(seed=1)
        >>> fit.stock_summary().loc[2024, ["F_bar", "catch"]].round(1).tolist()
        [0.3, 331.6]
        """
        return self._method("stock_summary")(self, interval)

    def residuals(self) -> pd.DataFrame:
        """Return the one-step-ahead residuals of an assessment of catch at age.

        Each value is predicted from all that come before it, in the order of year, fleet and age.
        Under a right model the residuals are independent standard normal numbers. Zeros have none.

        Returns
        -------
        pandas.DataFrame
            By `fleet`, `year` and `age`: the value `observed`, the median `predicted`, the log `sd`
            of that prediction, and the `residual` in those sds.

        Examples
        --------
        >>> fit = bf.example("catch-at-age").fit(seed=1)
        >>> fit.residuals()["residual"].std().round(1).item()
        1.0
        """
        return self._method("residuals")(self)

    def page(self) -> bytes:
        """Return the report. That of a stock assessment leads with advice."""
        return self._model.report_of(self)

    def page_values(self) -> dict[str, Any]:
        """Return what the template `fit.html` shows."""
        model = self._model
        by_year = model.further_tables(self).get("stock_summary")
        return {
            "description": model.describe(),
            "findings": model.findings(self),
            "notes": [*model.notes, *self._baseline[1]],
            "reading": model.reading,
            "summary": as_text(self.summary()).to_dict("index"),
            "by_year": by_year is not None and by_year.set_index("year").to_dict("index"),
            "glossary": model.glossary,
            "baseline": self._baseline[0].to_dict("records"),
            "priors": priors_of(model),
            "options": model.options,
            "learnt": model.constants.get("source"),
            "in_units": model.in_units,
            "settings": self.settings,
            "data": model.data,
        }

    def figures(self) -> dict[str, Plot]:
        """Return each kind of figure."""
        return {title: as_plot(title, x) for title, x in self._model.figures(self).items()}

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the results by table name, each with plain columns and no index."""
        result = {"summary": self.summary().reset_index()}
        axes = {str(name): "_".join(map(str, x.dims[2:])) for name, x in self.posterior.items()}
        shown = [name for name in axes if "score" not in name and name != "log_N"]
        for dim in _LABELLED:
            if along := {name: self.summary(name) for name in shown if axes[name] == dim}:
                result[f"by_{dim}"] = pd.concat(along, names=["quantity"]).reset_index()
        result |= self._model.further_tables(self)
        if not (chances := self.probabilities()).empty:
            result["probabilities"] = chances.rename_axis("statement").reset_index()
        return result | {"checks": self.checks(details=True), "baseline": self._baseline[0]}

    def retrospective(
        self, peels: int = 5, *, short_lived: bool = False, progress: bool = True
    ) -> Any:
        """Refit a model of production or catch at age without its last one, two... years.

        The result has `mohns_rho` and the hindcasts' `mase`. Priors and sampling are the fit's.
        `short_lived` widens the range of rho that passes.

        Parameters
        ----------
        peels : int
            The most years to take off.
        short_lived : bool
        progress : bool
            Whether to show progress, on standard error.

        Returns
        -------
        Retrospective

        Examples
        --------
        >>> fit = bf.example("halibut").fit(seed=1)
        >>> fit.retrospective(peels=2).summary().index.tolist()
        [1946, 1945]
        """
        return self._method("retrospective")(self, peels, short_lived, progress)

    def sensitivity(
        self, scenarios: Mapping[str, Mapping[str, Any]] | None = None, *, progress: bool = True
    ) -> Any:
        """Refit a production model with other priors: `{"Slow": {"r": prior}}`.

        By default the priors of r, K, initial depletion, process error and any free shape are each
        moved down and up by one standard deviation of their logs.
        """
        return self._method("sensitivity")(self, scenarios, progress)

    def leave_out_indices(self, *, progress: bool = True) -> Any:
        """Refit a model of production or catch at age without each index or survey in turn."""
        return self._method("leave_out_indices")(self, progress)

    def save(self, path: PathLike) -> None:
        """Write the data, options, priors, settings and draws as one netCDF file, for `load`.

        Parameters
        ----------
        path : str or path
            It is replaced, if it exists.

        Examples
        --------
        >>> fit = bf.example("growth").fit(seed=1)
        >>> fit.save("growth.nc")
        """
        write_bytes(as_path(path), packed(self))

    def rows(self, *wanted: str) -> dict[str, np.ndarray]:
        """Return the draws behind each row of the summary, or of that of some quantities."""
        rows, posterior = {}, self.posterior
        for name in wanted or self._model.quantities(posterior):
            variable = self.draws(name) if wanted else posterior[name]
            variable = variable.isel(year=-1) if "year" in variable.dims else variable
            if variable.ndim == 2 or (variable[0, 0].size == 1 and not self._model.labels_all):
                rows[name] = variable.to_numpy().reshape(variable.shape[:2])
            else:
                for i, label in enumerate(variable[variable.dims[2]].to_numpy()):
                    rows[f"{name}[{label}]"] = variable.to_numpy()[:, :, i]
        return rows

    def _method(self, name: str) -> Callable[..., Any]:
        """Return a method that only some models have."""
        return getattr(model_with(self, name, lambda model: hasattr(model, name)), name)

    def _predictions(self) -> Predictions:
        predicted = self.group("posterior_predictive")
        return {
            str(name): (x.to_numpy().ravel(), predicted[name].to_numpy().reshape(-1, x.size))
            for name, x in self.group("observed_data").items()
        }

    @property
    def _convergence(self) -> Convergence:
        last = self._settings["runs"][-1]
        return Convergence(**{x.name: last[x.name] for x in fields(Convergence) if x.name in last})

    @cached_property
    def _baseline(self) -> tuple[pd.DataFrame, list[str]]:
        """The model's baseline, and why any method is missing from it."""
        with recording(silently) as reasons:
            return self._model.baseline(), reasons

    @cached_property
    def verdicts(self) -> Sequence[Check]:
        """The checks, as objects."""
        model = self._model
        return (*self._convergence.checks(), *model.doubts(self), *model.checks(self))

    def sections(self) -> Sections:
        """Return the paragraphs and tables that are printed."""
        opening = [f"{self._model.name}: {self._model.describe()}"]
        if not self.converged:
            opening.append("THE FIT DID NOT CONVERGE. Don't use these results.")
        return Sections(
            "\n".join(opening + self._model.findings(self)),
            self.summary(),
            verdict(self.verdicts),
        )


def fit_of(model: Model, result: Sample, settings: dict[str, Any]) -> Fit:
    """Return the fit of some draws, with a warning for each doubt."""
    import xarray as xr

    versions = {"bayesfish": __version__, "python": platform.python_version()}
    versions |= {library: version(library) for library in _LIBRARIES}
    created = datetime.now(UTC).isoformat(timespec="seconds")
    groups = result.groups | {"posterior": model.derive(result.groups["posterior"])}
    settings = settings | {"runs": result.runs, "versions": versions, "created": created}
    fit = Fit(model, xr.DataTree.from_dict(groups), settings)
    if not fit.converged:
        advice = " ".join(c.advice for c in result.convergence.checks() if not c.passed)
        warn(f"The fit did not converge. {advice}")
    for check in model.doubts(fit):
        if not check.passed:
            warn(check.advice)
    return fit


def priors_of(model: Model) -> list[dict[str, Any]]:
    """Return what `priors.html` shows."""
    return [
        {
            "name": name,
            "prior": repr(prior),
            "range": [] if isinstance(prior, Fixed) else list(prior.quantile([0.025, 0.975])),
            "given": name in model.given_priors,
        }
        for name, prior in model.priors.items()
    ]


def pooled(fit: Fit, name: str) -> np.ndarray:
    """Return one quantity with a row for each draw."""
    return by_draw(fit.posterior[[name]])[name]


def baseline_estimates(fit: Fit) -> pd.Series:
    """Return the classical estimates by quantity. The fit keeps them, for its tables too."""
    return fit._baseline[0].set_index("quantity")["estimate"]


def packed(fit: Fit) -> bytes:
    """Return what `Fit.save` writes."""
    description = {"model": description_of(fit.model), "settings": fit._settings}
    description |= {"assessment": fit._assessment} if fit._assessment else {}
    return storage.packed(fit._tree, fit.model.data, description)


def assessment_of(fit: Fit) -> dict[str, Any]:
    """Return what a fit's report needs beyond the fit itself, as JSON values."""
    return deepcopy(fit._assessment)


def keeping(fit: Fit, assessment: dict[str, Any]) -> Fit:
    """Return the same fit, with more for `assessment_of`."""
    return Fit(fit.model, fit._tree, fit._settings, fit._assessment | assessment)


def describe(pooled: np.ndarray, labels: pd.Index, interval: float) -> pd.DataFrame:
    """Return the centre, spread and equal-tailed interval of each column of draws."""
    number(interval, "interval (a fraction, such as 0.95)", 1e-6, 1 - 1e-6)
    lower, median, upper = np.quantile(
        pooled, [0.5 - interval / 2, 0.5, 0.5 + interval / 2], axis=0
    )
    columns = {
        "median": median,
        "mean": pooled.mean(axis=0),
        "sd": np.where(lower == upper, 0.0, pooled.std(axis=0, ddof=1)),
        "lower": lower,
        "upper": upper,
    }
    return pd.DataFrame(columns, labels)


def _summarise(draws: np.ndarray, labels: pd.Index, interval: float) -> pd.DataFrame:
    draws = draws.reshape(*draws.shape[:2], -1)
    table = describe(draws.reshape(-1, draws.shape[2]), labels, interval)
    return table.assign(ess=mixing(draws, "bulk"), r_hat=mixing(draws, "r_hat"))


def load(path: PathLike) -> Fit:
    """Open a fit written by `Fit.save`. Nothing is sampled or compiled.

    For a model of your own, its class must be defined first. Nothing that a file names is imported.

    Parameters
    ----------
    path : str or path
        A file that `Fit.save` or the command line wrote, in this or any earlier release.

    Returns
    -------
    Fit

    Examples
    --------
    >>> fit = bf.example("growth").fit(seed=1)
    >>> fit.save("growth.nc")
    >>> bf.load("growth.nc").summary().equals(fit.summary())
    True
    """
    tree, table, description = storage.read(path)
    try:
        model = saved_model(table, description["model"], description["format"])
        for name in model.with_free():
            if name in tree["posterior"] and tree["posterior"][name].isnull().any():
                raise KeyError(f"draws of {name}")
        return Fit(model, tree, description["settings"], description.get("assessment"))
    except (KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged: it lacks {error}. Fit the model again.") from None
