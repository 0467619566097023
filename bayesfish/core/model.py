"""What every model offers, and what a new model must supply."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Generic, TypeVar

import numpy as np
import pandas as pd
from pydantic_core import to_jsonable_python

from bayesfish.core import kinds, plain
from bayesfish.core.kinds import Checked, built_in, is_restated, register
from bayesfish.core.parameters import AS_PRIORS, Parameters, gather
from bayesfish.core.plain import Simulated
from bayesfish.data.reader import Columns, read_table
from bayesfish.data.request import Reading, Request
from bayesfish.data.sources import Source, paths_of, title_of
from bayesfish.data.table import Table
from bayesfish.errors import InputError, warn
from bayesfish.hints import DataArray, Dataset
from bayesfish.inference import stack
from bayesfish.inference.checks import Check
from bayesfish.inference.declare import Workspace
from bayesfish.inference.priors import Fixed, Limit, Prior, as_prior
from bayesfish.inference.program import Inputs, Program
from bayesfish.inference.runs import Sample, Sampling
from bayesfish.options import Flag, Label, Mark, checked, mapping, whole
from bayesfish.reporting import drawing
from bayesfish.reporting.display import Section, stated
from bayesfish.reporting.drawing import Panel, Plot
from bayesfish.reporting.result import Display, result_page

if TYPE_CHECKING:
    import pymc as pm

    from bayesfish.core.fit import Fit

Estimator = Callable[[], pd.DataFrame]
Baselines = Iterable[tuple[str, Estimator]]  # each with its method's name
PriorOption = Annotated[Any, Mark.PRIOR, Mark.UNSAVED]  # short for an entry of `priors`
Units = Annotated[Label, Flag("--units TEXT", "The units of catch, or of length, as a label.")]
T = TypeVar("T")

_MOST_ELEMENTS = 12  # of a vector that a summary shows by default


class ModelOptions(Reading):
    """The options of every model."""

    name: Annotated[Label | None, Mark.UNSAVED, Flag("--name TEXT", "The stock's name.")] = None
    priors: Annotated[
        dict[str, Any],
        checked(mapping, AS_PRIORS),
        Mark.PRIOR,
        Mark.UNSAVED,
        Flag(
            "--prior NAME=PRIOR",
            "r=0.2..0.8 for a 95% range, r=0.3 to fix it, or 'r=LogNormal(median=0.3,cv=0.5)'.",
        ),
    ] = {}

    def own_columns(self) -> list[str]:
        """Name the columns that the user adds to the model's."""
        return []

    def gathered(self) -> dict[str, Any]:
        """Return the `priors`, with those that are options of their own."""
        own = [x for x in self.marked(Mark.PRIOR) if x in self.marked(Mark.UNSAVED)]
        return gather(self.priors, **{x: getattr(self, x) for x in own if x != "priors"})

    def saved(self) -> dict[str, Any]:
        """Return those with which a model's own table gives that model again, as JSON values."""
        spent = [*Reading.model_fields, *self.marked(Mark.UNSAVED)]
        return to_jsonable_python(
            {x: y for x, y in self if x not in spent}, fallback=np.generic.item
        )


class _Copied(Generic[T]):
    """An attribute that is read as a shallow copy, so that nobody changes a model through it."""

    def __init__(self, default: Any = None) -> None:
        self._default = default

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, model: Any, owner: type) -> T:
        return copy((vars(model) if model else {}).get(self._name, self._default))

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
    Options: ClassVar[type[ModelOptions]] = ModelOptions
    graph: ClassVar[Callable[..., None] | None] = None  # `build`, given the `structure` by name
    labels_all: ClassVar[bool] = False  # whether a summary labels a vector's only element too

    name: str
    data = _Copied[pd.DataFrame]()
    reading, notes = _Copied[list[str]](), _Copied[list[str]]()
    in_force: Any  # the `Options`, with what the data decide
    priors, given_priors = _Copied[dict[str, Prior]]({}), _Copied[dict[str, Prior]]({})
    constants = _Copied[dict[str, Any]]({})  # any that were learnt from other data, as JSON values

    origin = _Copied[dict[str, Any]]({})  # the files, and the part of them, that were read

    _frozen = False
    _own_options: Mapping[str, Any] = {}  # those that a user's class adds
    _passed: list[str]  # the arguments with which a user's class was called
    _called: dict[str, Any]  # the values of those that it defines itself
    _unsaved = ""  # why they can't be saved
    _saved: pd.DataFrame | None = None  # the table, while a model is restored
    _saved_options: Mapping[str, Any] = {}
    _reset: ClassVar[list[str]]  # the methods that a subclass with its own `build` did not inherit
    _token = ""  # such a class's source may change unseen, so this keeps old results from reuse
    _further: pd.DataFrame | None = None  # the columns that a built-in model's subclass needs

    def __init__(self, data: Source, **options: Any) -> None:
        self.data = plain.table_to_fit(self.open_table(data, **options), self.needs, self.read)
        self.set_priors()

    def __init_subclass__(cls) -> None:
        register(cls)

    def __setattr__(self, name: str, value: Any) -> None:
        if self._frozen:
            raise AttributeError(f"A model can't be changed. Make a new {type(self).__name__}.")
        super().__setattr__(name, value)

    @property
    def options(self) -> dict[str, Any]:  # noqa: D102
        return to_jsonable_python(self._own_options) | self.in_force.saved()

    @options.setter
    def options(self, own: Mapping[str, Any]) -> None:
        self._own_options = own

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
        return Workspace(self.program(), symbolic=False).model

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

    def fit(self, *, progress: bool = True, **sampling: Any) -> Fit:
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
            The draws kept per chain, 1,000 by default, and the number of chains, 4. A longer run
            is thinned to this.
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

        settings = Sampling.of(sampling, "fit").seeded()
        return fit_of(self, self.sample(progress=bool(progress), **settings), settings)

    def open_table(
        self,
        data: Source,
        own: Sequence[str] = (),
        name: str | None = None,
        join: Callable[[Source, Request], pd.DataFrame] | None = None,
        **options: Any,
    ) -> Table:
        """In `__init__`: check the options, name the model, and return its table with the roles.

        `own` names further columns. For data in several parts, `join(data, request)` gives one.
        """
        then = {x: y for x, y in self._saved_options.items() if x in self.Options.model_fields}
        options = then | {x: y for x, y in options.items() if y is not None or x not in then}
        self.in_force = asked = self.Options.of(options | {"name": name}, type(self).__name__)
        self.name = title_of(data) if asked.name is None else asked.name
        self._request = request = Request(asked)
        self.origin = {"files": [x.absolute() for x in paths_of(data)], "part": request.part}
        frame = join(data, request) if join and self._saved is None else self._saved
        if frame is not None:
            data, request = frame, Request(Reading(columns={x: x for x in frame}), are_settled=True)
        columns = plain.columns_of(self.input_table, self.needs, [*own, *asked.own_columns()])
        self._table = read_table(data, columns, request)
        if join:
            self._table.steps, self._table.is_joined = (), True
        if self.input_table.roles and self.needs:
            self._further = plain.by_year(self._table, self.needs)
        return self._table

    def settle_options(self, **values: Any) -> None:
        """In `__init__`: give some options the values that the data decide."""
        self.in_force = self.in_force.having(**values)

    def set_priors(self, priors: Any = None, **keywords: Prior | float | None) -> None:
        """In `__init__`: lay the user's priors, by default the options', over the defaults."""
        given = gather(self.in_force.gathered() if priors is None else priors, **keywords)
        self.given_priors, cls = given, type(self)
        if self._further is not None:
            rest = self.data.drop(columns=list(self.needs), errors="ignore")
            self.data = rest.join(self._further, "year")
        if (parent := built_in(cls)) and cls.default_priors is not parent.default_priors:
            # A subclass's defaults are the analyst's choice, and the parent acts on those.
            usual, own = parent.default_priors(self), self._defaults().items()
            changed = {name: prior for name, prior in own if prior != usual.get(name)}
            self.given_priors = changed | given
            known = parent.default_priors(self)
            self.given_priors = given = {x: changed[x] for x in changed if x in known} | given
        self.priors = self._defaults()
        self.given_priors = self.parameter_set().read(given, self._here("prior"))
        self.priors |= self.given_priors

    def _here(self, what: str) -> str:
        return what + ", for these data and options," * bool(self.options)

    def _defaults(self) -> dict[str, Prior]:
        return {name: as_prior(x, name) for name, x in self.default_priors().items()}

    def with_free(self, *names: str) -> list[str]:
        """For `quantities`: return some names, and then the other parameters that are not fixed."""
        free = [x.variable for x in self.parameter_set() if not isinstance(x.prior, Fixed)]
        return list(dict.fromkeys([*names, *free]))

    def parameter_set(self) -> Parameters:
        """Return the priors, with the elements of each vector."""
        return Parameters(self.priors, self.vectors(), self.limits, self.labels_all)

    def true_values(
        self, given: Mapping[str, Any], rng: np.random.Generator, *optional: str
    ) -> dict[str, Any]:
        """For `draw_data`: return a value for each prior, `given` or drawn, and any `optional` one.

        A vector's elements, such as `K[F]`, are drawn apart, and may be given apart.
        """
        return self.parameter_set().drawn(given, self._here("parameter"), rng, *optional)

    def check_priors(self, fit: Fit, *main: str, but: Collection[str] = ()) -> Iterator[Check]:
        """For `checks`: test all priors `but` some, and that the data inform `main` defaults."""
        defaults = [name for name in main if name not in self.given_priors]
        return self.parameter_set().checks(fit.posterior, defaults, but)

    def axis_label(self, text: str = "Length") -> str:
        """For `figures`: return the name of an axis, with any `units`."""
        return f"{text} ({self.in_force.units})" if self.in_force.units else text

    def baselines_plot(self, fit: Fit, rows: Iterable[str], caption: str) -> Plot:
        """For `figures`: set the classical estimates of some rows beside the posterior."""

        def panels() -> Iterator[Panel]:
            table, years = fit._baseline[0], fit.posterior.indexes.get("year", [None])
            for name in rows:
                found = table[table["quantity"].isin([name, f"{name}[{years[-1]}]"])]
                if not found.empty:
                    yield Panel(name, partial(drawing.intervals, fit.rows()[name], found))

        return Plot("Classical estimates beside the posterior", caption, panels, size=(4.4, 2.5))

    def closing_plots(
        self, fit: Fit, compared: Collection[str], remark: str = ""
    ) -> dict[str, Plot]:
        """For `figures`: return the priors, and the baselines for the `compared` quantities."""
        rows = [row for row in fit.rows() if row.partition("[")[0] in compared][
            : drawing.MOST_PANELS
        ]
        return {
            "priors": drawing.priors_plot(self.parameter_set().free_draws(fit.posterior)),
            "baselines": self.baselines_plot(
                fit, rows, f"Bars are 95% intervals. {remark}".strip()
            ),
        }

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
        if (graph := type(self).graph) is None:
            raise InputError(f"{type(self).__name__} has no method build(data, prior). Write one.")
        graph(data, prior, **self.structure())

    def read(self, data: pd.DataFrame) -> pd.DataFrame:
        """Check the columns that the model needs, and return the numeric table to fit.

        By default, rows with a blank are left out, with a warning. Given its own result, it must
        return the same.
        """
        return plain.complete_rows(data)

    def baselines(self) -> Baselines:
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
        return [*plain.check_predictions(fit._predictions()), *self.check_priors(fit, *self.priors)]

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
        compared = [name.partition("[")[0] for name in fit._baseline[0]["quantity"]]
        usual = {"predictions": drawing.predictions_plot(fit._predictions())}
        return usual | self.closing_plots(fit, compared)

    def further_tables(self, fit: Fit) -> dict[str, pd.DataFrame]:
        """Return any tables that are written beside the usual ones, by name."""
        return {}

    def report_of(self, fit: Fit) -> bytes:
        """Return a fit's report."""
        return result_page("fit.html", fit, **fit.page_values())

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
        if self.input_table.roles or self.vectors():
            raise InputError(
                f"{type(self).__name__} lays out its data itself, so PyMC can't simulate them. "
                "Give it a method draw_data(parameters, rng)."
            )
        program, truth = self.program(), self.true_values(parameters, rng)
        return plain.simulate(program, self.data, list(self.needs), truth, int(rng.integers(2**31)))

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
                return kinds.restore(frame, kinds.description_of(self), type(self)), truth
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
        free, numbers = self.with_free(), list(self.parameter_set())
        for name in dict.fromkeys([*free, *(self.quantities(posterior) if free else posterior)]):
            draws = posterior.get(name)
            if draws is not None and (name in free or np.ptp(draws.to_numpy(), axis=(0, 1)).all()):
                fixed = [x for x in numbers if x.variable == name and isinstance(x.prior, Fixed)]
                places = [x.position for x in fixed if x.position is not None]
                yield draws.drop_isel({draws.dims[2]: places}) if places else draws

    def program(self) -> Program:
        """Return the model as the sampler sees it."""
        cls, inputs, vectors = type(self), self.inputs(), self.vectors()
        coords = {str(x.name): list(x) for x in vectors.values()} | dict(inputs.coords)
        data = dict(inputs.data)
        if self.input_table.roles and self.needs:
            data |= plain.along_years(self.data, self.needs, inputs)
        program = Program(
            **vars(replace(inputs, data=data, coords=coords)),
            build=self.build,
            geometry=self.geometry,
            priors=self.parameter_set().by_variable(),
            dims={name: str(labels.name) for name, labels in vectors.items()},
            options=self.structure(),
        )
        parent = built_in(cls)
        if parent and cls.build is parent.build and cls.geometry is parent.geometry:
            return replace(program, source=parent.kind)
        stack.import_pymc()
        return program if parent and not is_restated(cls) else plain.with_own_starts(program)

    def sample(self, **settings: Any) -> Sample:
        """Draw from the posterior, with the arguments of `fit`."""
        from bayesfish.inference.sampling import sample

        return sample(self.program(), self.monitor, **settings)

    @classmethod
    def upgrade(cls, options: dict[str, Any], version: int) -> dict[str, Any]:
        """Return the options that were saved in some format, as today's class takes them."""
        return options

    def sections(self) -> list[Section]:
        """Return the paragraphs and tables that are printed."""
        priors = pd.DataFrame({"prior": {name: repr(p) for name, p in self.priors.items()}})
        return [f"{self.name}: {self.describe()}", priors]
