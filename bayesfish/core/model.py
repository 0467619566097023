"""What every model offers, and what a new model must supply."""

from __future__ import annotations

import secrets
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import deepcopy
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import numpy as np
import pandas as pd

from bayesfish.arguments import require_at_most, whole
from bayesfish.core import parameters, plain, saving
from bayesfish.core.kinds import Checked, built_in, register
from bayesfish.core.program import program_of
from bayesfish.data.reader import Columns, read_table
from bayesfish.data.request import Named, Request, Where
from bayesfish.data.sources import Source, paths_of, title_of
from bayesfish.data.table import Table
from bayesfish.errors import InputError, require_known, warn
from bayesfish.inference.checks import Check
from bayesfish.inference.priors import Fixed, Limit, Prior, as_prior
from bayesfish.inference.program import Inputs
from bayesfish.lazy import DataArray, Dataset
from bayesfish.reporting.display import Section, stated
from bayesfish.reporting.result import Display

if TYPE_CHECKING:
    import pymc as pm

    from bayesfish.core.fit import Fit
    from bayesfish.inference.declare import Workspace
    from bayesfish.inference.sampling import Sample

Given = Mapping[str, Prior | float] | None
Simulated = tuple[pd.DataFrame, dict[str, Any]]  # a table, and the values behind it
Estimator = Callable[[], pd.DataFrame]
T = TypeVar("T")

_MOST_DRAWS = 400_000
_MOST_ELEMENTS = 12  # of a vector that a summary shows by default


def sampling_settings(seed: int | None, draws: int, chains: int) -> dict[str, Any]:
    """Return those arguments of `Model.fit`, validated, with a seed chosen if there is none."""
    chains, draws = whole(chains, "chains", 1, 64), whole(draws, "draws", 10, 100_000)
    require_at_most(_MOST_DRAWS, chains=chains, draws=draws)
    seed = secrets.randbelow(2**31) if seed is None else whole(seed, "seed")
    return {"seed": seed, "chains": chains, "draws": draws}


class _Copied(Generic[T]):
    """An attribute that is read as a copy, so that nobody can change a model through it."""

    def __init__(self, default: Any = None) -> None:
        self._default = default

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, model: Any, owner: type) -> T:
        return deepcopy((vars(model) if model else {}).get(self._name, self._default))

    def __set__(self, model: Any, value: T) -> None:
        vars(model)[self._name] = value


class Model(Display, metaclass=Checked):
    """A model with its data, options and priors. It can't be changed once it is made.

    To write a model, subclass this, and give `needs`, `default_priors` and `build`. It then has all
    that a built-in model has. The methods from `read` on may be replaced too.

    Parameters
    ----------
    data : path or pandas.DataFrame
        A table with the columns that the model `needs`.
    priors : mapping, optional
        In place of some of the `default_priors`. A number is fixed.
    name, columns, where, missing, accept, ignore_rest, decimal, sheet : optional
        As for `SurplusProduction`.

    Attributes
    ----------
    kind : str
        The model's name in saved fits. By default it is made from the name of the class.
    needs : tuple of str
        The numeric columns that it reads.
    main : tuple of str
        The quantities that stand for a fit, in batches and calibrations. By default all.
    glossary : mapping
        What each quantity means, for the report.
    limits : mapping
        The values that a parameter may take, where its default prior does not show them:
        "positive", "positive or zero", "proportion", or a pair of ends.
    name : str
        The title of reports and summaries.
    data : pandas.DataFrame
        A copy of the data in use, under the standard headers.
    reading, notes : list of str
        How the table was understood, and any doubts about it.
    options : dict
        A copy of the options in force, as JSON values that the constructor takes back.
    priors, given_priors : dict
        Copies of the priors in force, in the data's units: all of them, and those that were given.

    Examples
    --------
    >>> import pymc as pm
    >>> class Maturity(bf.Model):
    ...     needs = ("length", "mature")
    ...
    ...     def default_priors(self):
    ...         L50, slope = bf.LogNormal(median=30, cv=0.5), bf.LogNormal(median=0.3, cv=1)
    ...         return {"L50": L50, "slope": slope}
    ...
    ...     def build(self, data, prior):
    ...         logit = prior["slope"] * (data["length"] - prior["L50"])
    ...         pm.Bernoulli("mature", logit_p=logit, observed=data["mature"])
    """

    kind: ClassVar[str]
    needs: ClassVar[tuple[str, ...]] = ()
    main: ClassVar[tuple[str, ...]] = ()
    glossary: ClassVar[Mapping[str, str]] = {}
    limits: ClassVar[Mapping[str, Limit]] = {}
    input_table: ClassVar[Columns] = Columns(())  # the columns and layouts, if not just `needs`
    in_units: ClassVar[str] = "Catch and stock size"  # what the option `units` is about
    labels_all: ClassVar[bool] = False  # whether a summary labels a vector's only element too

    name: str
    data = _Copied[pd.DataFrame]()
    reading, notes = _Copied[list[str]](), _Copied[list[str]]()
    options = _Copied[dict[str, Any]]({})
    priors, given_priors = _Copied[dict[str, Prior]]({}), _Copied[dict[str, Prior]]({})
    constants = _Copied[dict[str, Any]]({})  # any that were learnt from other data, as JSON values

    origin = _Copied[dict[str, Any]]({})  # the files, and the part of them, that were read

    _frozen = False
    _passed: list[str]  # the arguments with which a user's class was called
    _called: dict[str, Any]  # the values of those that it defines itself
    _unsaved = ""  # why they can't be saved
    _saved: pd.DataFrame | None = None  # the table, while a model is restored
    _reset: ClassVar[list[str]]  # the methods that a subclass with its own `build` did not inherit
    _token = ""  # such a class's source may change unseen, so this keeps old results from reuse
    _further: pd.DataFrame | None = None  # the columns that a built-in model's subclass needs

    def __init__(
        self,
        data: Source,
        *,
        priors: Given = None,
        name: str | None = None,
        columns: Named = None,
        where: Where = None,
        missing: Any = None,
        accept: str | Sequence[str] | None = None,
        ignore_rest: bool = False,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> None:
        how: dict[str, Any] = {
            "columns": columns,
            "where": where,
            "missing": missing,
            "accept": accept,
        }
        how |= {"ignore_rest": ignore_rest, "decimal": decimal, "sheet": sheet}
        table = self.open_table(data, name=name, **how)
        self.data = plain.table_to_fit(table, self.needs, self.read)
        self.set_priors(priors)

    def __init_subclass__(cls) -> None:
        register(cls)

    def __setattr__(self, name: str, value: Any) -> None:
        if self._frozen:
            raise AttributeError(f"A model can't be changed. Make a new {type(self).__name__}.")
        super().__setattr__(name, value)

    def baseline(self) -> pd.DataFrame:
        """Return the classical estimates, with 95% confidence limits. This does not load PyMC.

        A method that has no answer for these data is left out, with a warning that says why.

        Returns
        -------
        pandas.DataFrame
            A row for each `method` and `quantity`, with its `estimate`, `se`, `lower` and `upper`.

        Examples
        --------
        >>> table = bf.example("length-weight").baseline()
        >>> table.set_index("quantity").loc["b", "estimate"].round(2).item()
        3.2
        """
        columns = ["method", "quantity", "estimate", "se", "lower", "upper"]
        tables = []
        for method, estimator in self.baselines():
            try:
                found = estimator().rename_axis("quantity").reset_index()
                tables.append(found.assign(method=method).reindex(columns=columns))
            except InputError as error:
                warn(f"The baseline '{method}' has no answer. {error}")
        if not tables:
            return pd.DataFrame(columns=columns).astype(dict.fromkeys(columns[2:], float))
        return pd.concat(tables, ignore_index=True)

    def to_pymc(self) -> pm.Model:
        """Return a new PyMC model, on which prior and posterior predictive sampling work."""
        from bayesfish.inference.declare import Workspace

        return Workspace(program_of(self), symbolic=False).model

    def simulate(
        self, parameters: Mapping[str, Any] | None = None, seed: int | None = None
    ) -> pd.DataFrame:
        """Return a simulated data set with this one's design, in the form that the model reads.

        Parameters
        ----------
        parameters : mapping, optional
            Values by the names in `priors`. The rest are drawn from their priors.
        seed : int, optional

        Returns
        -------
        pandas.DataFrame
            Its `attrs["truth"]` holds the values behind it.

        Examples
        --------
        >>> table = bf.example("growth").simulate({"L_inf": 80, "K": 0.2}, seed=1)
        >>> table.attrs["truth"]["L_inf"]
        80.0
        """
        rng = np.random.default_rng(None if seed is None else whole(seed, "seed"))
        frame, truth = self.draw_data(dict(parameters or {}), rng)
        frame.attrs["truth"] = truth
        return frame

    def fit(
        self,
        *,
        seed: int | None = None,
        draws: int = 1000,
        chains: int = 4,
        progress: bool = True,
        sampler: str = "nutpie",
    ) -> Fit:
        """Sample the posterior.

        A run with R-hat of 1.01 or more, an effective sample size under 400, or any divergence is
        repeated with smaller steps or more of them, up to four runs in all and within a budget of
        effort. If the last still misses, a warning names the likely cause, and the fit's
        `converged` is False.

        Parameters
        ----------
        seed : int, optional
            The same seed gives the same draws. By default one is chosen, and kept with the fit.
        draws, chains : int
            The draws kept per chain, and the number of chains. A longer run is thinned to this.
        progress : bool
            Whether to show progress, on standard error.
        sampler : {"nutpie", "pymc"}
            "pymc" runs `pm.sample` on the same model: slower, but a second opinion.

        Returns
        -------
        Fit

        Examples
        --------
        >>> fit = bf.example("growth").fit(seed=1)
        >>> fit.converged
        True
        """
        from bayesfish.core.fit import fit_of
        from bayesfish.inference.sampling import SAMPLERS

        require_known(sampler, SAMPLERS, "sampler")
        settings = sampling_settings(seed, draws, chains) | {"sampler": sampler}
        return fit_of(self, self.sample(progress=bool(progress), **settings), settings)

    def open_table(
        self,
        data: Source,
        own: Sequence[str] = (),
        name: str | None = None,
        join: Callable[[Source, Request], pd.DataFrame] | None = None,
        **how: Any,
    ) -> Table:
        """In `__init__`: name the model, and return its table with the columns' roles.

        `own` names the user's further columns. `how` has any options of reading, such as `columns`.
        For data in several parts, `join(data, request)` gives one table.
        """
        self.name = title_of(data) if name is None else str(name)
        self._request = request = Request.of(how)
        self.origin = {"files": [x.absolute() for x in paths_of(data)], "part": request.part}
        frame = join(data, request) if join and self._saved is None else self._saved
        if frame is not None:
            data, request = frame, Request({x: x for x in frame}, are_settled=True)
        self._table = read_table(data, plain.columns_of(self.input_table, self.needs, own), request)
        if join:
            self._table.steps, self._table.is_joined = (), True
        if self.input_table.roles and self.needs:
            self._further = plain.by_year(self._table, self.needs)
        return self._table

    def set_priors(self, priors: Given, **keywords: Prior | float | None) -> None:
        """In `__init__`: lay the user's priors, and any given as keywords, over the defaults."""
        self.given_priors = given = parameters.gather(priors, **keywords)
        if self._further is not None:
            self.data = self.data.drop(columns=list(self.needs), errors="ignore").join(
                self._further, "year"
            )
        if (parent := built_in(type(self))) and type(
            self
        ).default_priors is not parent.default_priors:
            # A subclass's defaults are the analyst's choice, and the parent acts on those.
            usual, own = parent.default_priors(self), self._defaults().items()
            changed = {name: prior for name, prior in own if prior != usual.get(name)}
            self.given_priors = changed | given
            known = parent.default_priors(self)
            self.given_priors = given = {x: changed[x] for x in changed if x in known} | given
        self.priors = self._defaults()
        self.given_priors = parameters.read(self, given, "prior")
        self.priors |= self.given_priors

    def _defaults(self) -> dict[str, Prior]:
        return {name: as_prior(x, name) for name, x in self.default_priors().items()}

    def with_free(self, *names: str) -> list[str]:
        """For `quantities`: return some names, and then the other parameters that are not fixed."""
        free = [x.variable for x in parameters.elements(self) if not isinstance(x.prior, Fixed)]
        return list(dict.fromkeys([*names, *free]))

    true_values = parameters.true_values

    def default_priors(self) -> Mapping[str, Prior | float]:
        """Return each parameter's prior, by name. `self.data` is there to scale them by."""
        return {}

    def build(self, data: Mapping[str, Any], prior: Mapping[str, Any]) -> None:
        """State the model in PyMC. It is called within a `pm.Model` that has the dimension "row".

        Parameters
        ----------
        data : mapping
            Each column, as a tensor of floats.
        prior : mapping
            Each parameter that has a prior. Further ones may be declared here, as in any model.
        """
        raise InputError(f"{type(self).__name__} has no method build(data, prior). Write one.")

    def read(self, data: pd.DataFrame) -> pd.DataFrame:
        """Check the columns that the model needs, and return the numeric table to fit.

        By default, rows with a blank are left out, with a warning. Given its own result, it must
        return the same.
        """
        return plain.complete_rows(data)

    def baselines(self) -> Iterable[tuple[str, Estimator]]:
        """Give each classical method's name, and a function without arguments that applies it.

        That returns a table by `quantity`, with `estimate` and any `se`, `lower` and `upper`, as
        those of `bf.classical` do.
        """
        return ()

    def derive(self, posterior: Dataset) -> Dataset:
        """Return the draws, with any further quantities that follow from them."""
        return posterior

    def quantities(self, posterior: Dataset) -> list[str]:
        """Name the summary's rows: by default free numbers, short vectors and any last `year`."""
        return [
            str(name)
            for name, x in posterior.items()
            if x.ndim <= 3 and not isinstance(self.priors.get(str(name)), Fixed)
            if "year" in x.dims
            or (x[0, 0].size <= _MOST_ELEMENTS and not {"row", "cell"} & set(x.dims))
        ]

    def probabilities(self, posterior: Dataset) -> dict[str, float]:
        """Return the probability of each statement that a user would ask about."""
        return {}

    def checks(self, fit: Fit) -> Iterable[Check]:
        """Give the checks beyond those on sampling: by default on the predictions and priors."""
        return [*plain.check_predictions(fit), *parameters.check_priors(fit, *self.priors)]

    def findings(self, fit: Fit) -> list[str]:
        """Say what a fit found, in plain sentences."""
        rows = list(fit.rows().items())[:6]
        return [f"{name} is {stated(draws, '')}." for name, draws in rows]

    def describe(self) -> str:
        """Say in one line what model and data these are."""
        said = (vars(type(self)).get("__doc__") or type(self).__name__).strip().splitlines()[0]
        return f"{said.rstrip('.')} ({len(self.data):,} rows)"

    def figures(self, fit: Fit) -> Mapping[str, Any]:
        """Return figures by title, the main one first: by default predictions, priors, baselines.

        A figure may be a function that draws on matplotlib axes. Its docstring is its caption.
        """
        from bayesfish.core.figures import usual_figures

        return usual_figures(fit)

    def doubts(self, fit: Fit) -> Iterable[Check]:
        """Give the checks whose failure is also a warning."""
        return ()

    def unavailable(self) -> dict[str, str]:
        """Say why these data give no estimate of a quantity that a user would ask for."""
        return {}

    def curve(self, posterior: Dataset, *_: Any, **at: Any) -> tuple[pd.Index, np.ndarray]:
        """For `Fit.predict`: return some points' labels, and the curve there by draw and point."""
        raise InputError(f"{type(self).__name__} has no curve to predict from. Use summary(name).")

    def pointwise(self, log_likelihood: Dataset) -> np.ndarray:
        """For `compare`: return the log likelihood by chain, draw and unit that can be left out."""
        return np.concatenate([x.to_numpy() for x in log_likelihood.values()], axis=2)

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        """For `simulate`: return a table, and the values behind it. By default PyMC draws them."""
        return plain.simulate(self, parameters, rng)

    def objection(self, frame: pd.DataFrame) -> str | None:
        """If nobody could have measured these simulated data, say what they hold and the remedy."""
        return None

    def replica(
        self, parameters: dict[str, Any], rng: np.random.Generator
    ) -> tuple[Model, dict[str, Any]]:
        """For `calibrate`: return this model, priors and all, on simulated data; and the truth.

        Data that nobody could have measured are drawn again, truth and all. That choice rests on
        the data alone, so a calibration stays exact.
        """
        for _ in range(1000):
            frame, truth = self.draw_data(dict(parameters), rng)
            if not (objection := self.objection(frame)):
                return saving.restore(frame, saving.description_of(self), type(self)), truth
        raise InputError(f"These values simulate {objection}")

    def inputs(self) -> Inputs:
        """Return the arrays that `build` gets as `data`, their dimensions, and where to start."""
        return Inputs(dict(self.data.astype(float).items()), {"row": range(len(self.data))})

    def vectors(self) -> dict[str, pd.Index]:
        """Give the labels of each parameter that is a vector, in an index named by its dimension.

        The elements share the parameter's prior; or, without one, each has that of `NAME_LABEL`.
        """
        return {}

    def structure(self) -> dict[str, Any]:
        """Return the choices, other than the priors' families, that change the graph."""
        return {}

    def geometry(self, sampler: Workspace) -> None:
        """Give the sampler other coordinates than PyMC's. They must not change the posterior."""

    def monitor(self, posterior: Dataset) -> Iterable[DataArray]:
        """Pick the sampled variables that must converge: the parameters, and the summary's."""
        free, numbers = self.with_free(), list(parameters.elements(self))
        for name in dict.fromkeys([*free, *(self.quantities(posterior) if free else posterior)]):
            draws = posterior.get(name)
            if draws is not None and (name in free or np.ptp(draws.to_numpy(), axis=(0, 1)).all()):
                fixed = [x for x in numbers if x.variable == name and isinstance(x.prior, Fixed)]
                places = [x.position for x in fixed if x.position is not None]
                yield draws.drop_isel({draws.dims[2]: places}) if places else draws

    def sample(self, **settings: Any) -> Sample:
        """Draw from the posterior, with the arguments of `fit`."""
        from bayesfish.inference.sampling import sample

        return sample(program_of(self), self.monitor, **settings)

    @classmethod
    def upgrade(cls, options: dict[str, Any], version: int) -> dict[str, Any]:
        """Return the options that were saved in some format, as today's class takes them."""
        return options

    def sections(self) -> list[Section]:
        """Return the paragraphs and tables that are printed."""
        priors = pd.DataFrame({"prior": {name: repr(p) for name, p in self.priors.items()}})
        return [f"{self.name}: {self.describe()}", priors]
