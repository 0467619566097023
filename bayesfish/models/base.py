"""What every model offers, and what a new model must supply."""

import inspect
import json
import re
import secrets
from abc import ABCMeta
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

from bayesfish.arguments import whole
from bayesfish.data.examples import find_example
from bayesfish.data.headers import Named
from bayesfish.data.leftovers import account, not_understood
from bayesfish.data.reader import Columns, Source, read_table, title_of
from bayesfish.data.table import Table
from bayesfish.errors import InputError, recording, require_known, silently, warn
from bayesfish.inference import stack
from bayesfish.inference.priors import Fixed, Prior, as_prior, to_json
from bayesfish.inference.program import Program
from bayesfish.models import plain
from bayesfish.models.display import Display, Section, stated
from bayesfish.models.plain_checks import check_any

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr
    from matplotlib.axes import Axes

    from bayesfish.inference.convergence import Check
    from bayesfish.inference.sampling import Sample
    from bayesfish.models.fit import Fit

Estimator = Callable[[], pd.DataFrame]
# The built-in models, by their names on the command line; and all that are defined, by `kind`.
MODELS: dict[str, type["Model"]] = {}
KINDS: dict[str, type["Model"]] = {}
_MOST_ELEMENTS = 12  # of a vector that a summary shows by default


def model_called(kind: str) -> type["Model"]:
    """Return the class of a saved fit's model, from those that are already defined."""
    if kind not in KINDS:
        raise InputError(
            f"There is no {kind} model here. If it is your own, define or import its class first; "
            "if not, upgrade bayesfish."
        )
    return KINDS[kind]


def sampling_settings(seed: int | None, draws: int, chains: int) -> dict[str, Any]:
    """Return those arguments of `Model.fit`, validated, with a seed chosen if there is none."""
    return {
        "seed": secrets.randbelow(2**31) if seed is None else whole(seed, "seed"),
        "chains": whole(chains, "chains", 1, 64),
        "draws": whole(draws, "draws", 10, 100_000),
    }


class _Checked(ABCMeta):
    """Around each model's `__init__`: refuse unknown options, note doubts, then freeze."""

    def __call__(cls, *arguments: Any, **options: Any) -> Any:
        model: Any = object.__new__(cls)  # type: ignore[arg-type]
        for name in options:
            require_known(name, model._arguments(), f"option of {cls.__name__}")
        try:
            with recording() as doubts:
                model.__init__(*arguments, **options)
        except InputError as error:
            if hint := "_table" in vars(model) and not_understood(model._table, str(error)):
                raise InputError(f"{error} {hint}") from None
            raise
        model._notes, model._reading = tuple(doubts), account(vars(model).pop("_table"))
        if cls not in MODELS.values():
            model._adopt_arguments(arguments, options)
        model._frozen = True
        return model

    @property
    def __signature__(cls) -> inspect.Signature:
        signature = inspect.signature(cls.__init__)  # type: ignore[misc]
        return signature.replace(parameters=list(signature.parameters.values())[1:])


class Model(Display, metaclass=_Checked):
    """A model with its data, options and priors. It can't be changed once it is made.

    To write a model, subclass this, and give `needs`, `default_priors` and `build`. It then has all
    that a built-in model has. The methods from `read` to `figures` may be replaced too.

    Parameters
    ----------
    data : path or pandas.DataFrame
        A table with the columns that the model `needs`.
    priors : mapping, optional
        In place of some of the `default_priors`. A number is fixed.
    name, columns, decimal, sheet : optional
        As for `SurplusProduction`.

    Attributes
    ----------
    kind : str
        The model's name in saved fits. By default it is made from the name of the class.
    needs : tuple of str
        The numeric columns that it reads.

    Examples
    --------
    >>> import pymc as pm
    >>> class Maturity(Model):
    ...     needs = ("length", "mature")
    ...
    ...     def default_priors(self):
    ...         return {"L50": LogNormal(median=30, cv=0.5), "slope": LogNormal(median=0.3, cv=1)}
    ...
    ...     def build(self, data, prior):
    ...         logit = prior["slope"] * (data["length"] - prior["L50"])
    ...         pm.Bernoulli("mature", logit_p=logit, observed=data["mature"])
    """

    kind: ClassVar[str]
    needs: ClassVar[tuple[str, ...]] = ()
    _columns: ClassVar[Columns]
    _main: ClassVar[tuple[str, ...]] = ()  # the quantities that stand for a fit; by default all
    _in_units: ClassVar[str] = "Catch and stock size"  # what the option `units` is about
    _labels_all: ClassVar[bool] = False  # whether a summary labels a vector's only element too
    _frozen = False
    _token = (
        ""  # for a user's class, whose source may change unseen: it keeps old results from reuse
    )
    _notes: tuple[str, ...]
    _reading: tuple[str, ...]
    _constants: Mapping[str, Any] = {}  # any that were learnt from other data, as JSON values

    # A model's `__init__` sets these.
    _name: str
    _frame: pd.DataFrame  # with standard headers
    _options: dict[str, Any]  # JSON values, which its `__init__` takes back
    _given_priors: dict[str, Prior]
    _priors: dict[str, Prior]

    def __init__(
        self,
        data: Source,
        *,
        priors: Mapping[str, Prior | float] | None = None,
        name: str | None = None,
        columns: Named = None,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> None:
        self._table = read_table(data, plain.columns_of(self.needs), columns, decimal, sheet)
        self._frame = self.read(plain.numbers_of(self._table, self.needs)).reset_index(drop=True)
        with recording(silently):
            again = self.read(self.data[list(self.needs)]).reset_index(drop=True)
        if not again.astype(float).equals(self._frame.astype(float)):
            raise InputError(
                "read must leave its own result as it is, since a saved fit's data go through it "
                "again. Put a changed column under a new name, or change it in build."
            )
        self._name, self._options = title_of(data) if name is None else str(name), {}
        defaults = {key: as_prior(x, key) for key, x in self.default_priors().items()}
        self._given_priors = plain.like_defaults(priors, defaults, "prior")
        self._priors = defaults | self._given_priors

    def __init_subclass__(cls, abstract: bool = False) -> None:
        if abstract:
            return
        usual = re.sub(r"(?<!^)(?=[A-Z])", "-", cls.__name__).lower()
        cls.kind = vars(cls).get("kind", f"own-{usual}" if usual in MODELS else usual)
        if cls.kind in MODELS:
            raise InputError(f"{cls.kind!r} is a built-in model's kind. Choose another.")
        stated = [name for name in ("needs", "default_priors", "build") if name in vars(cls)]
        if stated and issubclass(cls, tuple(MODELS.values())):
            raise InputError(
                f"A subclass of a built-in model can't replace {stated[0]}. Subclass bf.Model; or "
                "add to the model's to_pymc(), and wrap the draws with Fit.from_idata."
            )
        KINDS[cls.kind] = cls
        if cls.__module__.startswith("bayesfish."):
            MODELS[cls.kind] = cls

    def __setattr__(self, name: str, value: Any) -> None:
        if self._frozen:
            raise AttributeError(f"A model can't be changed. Make a new {type(self).__name__}.")
        super().__setattr__(name, value)

    @property
    def name(self) -> str:
        """The title of reports and summaries."""
        return self._name

    @property
    def data(self) -> pd.DataFrame:
        """A copy of the data in use, under the standard headers."""
        return self._frame.copy()

    @property
    def reading(self) -> list[str]:
        """How the table was understood: each column's role and unit, and what was left out."""
        return list(self._reading)

    @property
    def options(self) -> dict[str, Any]:
        """A copy of the options in force."""
        return deepcopy(self._options)

    @property
    def priors(self) -> dict[str, Prior]:
        """A copy of the priors in force, defaults included, in the data's units."""
        return dict(self._priors)

    def baseline(self) -> pd.DataFrame:
        """Return the classical estimates, with 95% confidence limits. This does not load PyMC.

        A method that has no answer for these data is left out, with a warning that says why.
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

    def to_pymc(self) -> "pm.Model":
        """Return a new PyMC model, on which prior and posterior predictive sampling work."""
        from bayesfish.inference.declare import build

        return build(self._program(), symbolic=False).model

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
        """
        rng = np.random.default_rng(None if seed is None else whole(seed, "seed"))
        frame, truth = self._simulate(dict(parameters or {}), rng)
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
    ) -> "Fit":
        """Sample the posterior.

        A run with R-hat of 1.01 or more, an effective sample size under 400, or any divergence is
        repeated with smaller steps or more of them, up to four runs in all. If the last still
        misses, there is a warning and the fit's `converged` is False.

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
        """
        from bayesfish.inference.sampling import SAMPLERS

        require_known(sampler, SAMPLERS, "sampler")
        settings = sampling_settings(seed, draws, chains)
        settings["sampler"] = sampler
        return self._as_fit(self._sample(settings, bool(progress)), settings)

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

    def derive(self, posterior: "xr.Dataset") -> "xr.Dataset":
        """Return the draws, with any further quantities that follow from them."""
        return posterior

    def quantities(self, posterior: "xr.Dataset") -> list[str]:
        """Name the rows of a fit's summary: by default all numbers and short vectors."""
        short = (x for x in posterior.values() if x.ndim <= 3 and x[0, 0].size <= _MOST_ELEMENTS)
        return [str(x.name) for x in short if "row" not in x.dims]

    def probabilities(self, posterior: "xr.Dataset") -> dict[str, float]:
        """Return the probability of each statement that a user would ask about."""
        return {}

    def checks(self, fit: "Fit") -> Iterable["Check"]:
        """Give the checks beyond those on sampling: by default on the predictions and priors."""
        return check_any(fit)

    def findings(self, fit: "Fit") -> list[str]:
        """Say what a fit found, in plain sentences."""
        rows = list(fit._rows().items())[:6]
        return [f"{name} is {stated(draws, '')}." for name, draws in rows]

    def describe(self) -> str:
        """Say in one line what model and data these are."""
        said = (vars(type(self)).get("__doc__") or type(self).__name__).strip().splitlines()[0]
        return f"{said.rstrip('.')} ({len(self._frame):,} rows)"

    def figures(self, fit: "Fit") -> Mapping[str, Callable[["Axes"], None]]:
        """Return further figures by title, each as a function that draws on matplotlib axes.

        They come before the usual ones. A function's docstring is its caption.
        """
        return {}

    def _program(self) -> Program:
        """Return the model as the sampler sees it."""
        stack.import_pytensor()
        return plain.program_of(self.build, self._frame, self._priors)

    def _monitor(self, posterior: "xr.Dataset") -> Iterable["xr.DataArray"]:
        """Pick the variables that must converge."""
        named = [x for x, prior in self._priors.items() if not isinstance(prior, Fixed)]
        derived = self.derive(posterior)
        for name in dict.fromkeys([*named, *(self.quantities(derived) or derived)]):
            if name in named or np.ptp(derived[name].to_numpy(), axis=(0, 1)).all():
                yield derived[name]

    def _simulate(
        self, parameters: dict[str, Any], rng: np.random.Generator
    ) -> tuple[pd.DataFrame, dict[str, Any]]:
        """Return a simulated table and the values behind it."""
        stack.import_pytensor()
        chosen = self._priors | plain.like_defaults(parameters, self._priors, "parameter")
        table, truth = plain.simulate(self.build, self._frame, chosen, rng)
        if not np.allclose(*(x.drop(columns=list(self.needs)) for x in (table, self._frame))):
            raise InputError("To be simulated, a model must observe columns that it needs.")
        return table[list(self.needs)], truth

    def _as_fit(self, result: "Sample", settings: dict[str, Any]) -> "Fit":
        """Return the fit of some draws, with a warning for each doubt."""
        import xarray as xr

        from bayesfish.models.fit import Fit

        groups = result.groups | {"posterior": self.derive(result.groups["posterior"])}
        fit = Fit._new(self, xr.DataTree.from_dict(groups), settings | {"runs": result.runs})
        if not fit.converged:
            advice = " ".join(c.advice for c in result.convergence.checks() if not c.passed)
            warn(f"The fit did not converge. {advice}")
        for check in self._doubts(fit):
            if not check.passed:
                warn(check.advice)
        return fit

    def _open(
        self,
        data: Source,
        columns: Named,
        decimal: str | None,
        sheet: str | None,
        own: Sequence[str] = (),
    ) -> Table:
        """Return the table with its columns' roles. `own` names the user's further columns."""
        for name in own:
            if own.count(name) > 1 or name in [role.name for role in self._columns.roles]:
                raise InputError(f"The column {name!r} can't play two parts. Copy or drop it.")
        wanted = replace(self._columns, own=tuple(own))
        self._table = read_table(data, wanted, columns, decimal, sheet)
        return self._table

    def _sample(self, settings: dict[str, Any], progress: bool) -> "Sample":
        """Draw from the posterior, with the arguments of `fit`."""
        from bayesfish.inference.sampling import sample

        return sample(self._program(), self._monitor, progress=progress, **settings)

    def _doubts(self, fit: "Fit") -> Iterable["Check"]:
        """Give the checks whose failure is also a warning."""
        return ()

    def _predict(self, posterior: "xr.Dataset", **at: Any) -> tuple[pd.Index, np.ndarray]:
        """Return the labels of some points, and the model's curve there by draw and point."""
        raise InputError(f"{type(self).__name__} has no curve to predict from. Use summary(name).")

    def _pointwise(self, log_likelihood: "xr.Dataset") -> np.ndarray:
        """Return the log likelihood by chain, draw, and the unit that can be left out."""
        return np.concatenate([x.to_numpy() for x in log_likelihood.values()], axis=2)

    def _unavailable(self) -> dict[str, str]:
        """Say why these data give no estimate of a quantity that a user would ask for."""
        return {}

    def _replica(
        self, parameters: dict[str, Any], rng: np.random.Generator
    ) -> tuple["Model", dict[str, Any]]:
        """Return this model, with these very priors, on simulated data; and the truth.

        Data that nobody could have measured are drawn again, truth and all. That choice rests on
        the data alone, so a calibration stays exact.
        """
        for _ in range(1000):
            frame, truth = self._simulate(dict(parameters), rng)
            if not (objection := self._objection(frame)):
                return self._restore(frame, self._description()), truth
        raise InputError(f"These values simulate {objection}")

    def _objection(self, frame: pd.DataFrame) -> str | None:
        """If nobody could have measured these simulated data, say what they hold and the remedy."""
        return None

    @property
    def _family(self) -> str:
        """The kind of the built-in model that this is or extends, or else "plain"."""
        kinds = (kind for kind, model in MODELS.items() if isinstance(self, model))
        return next(kinds, "plain")

    def _is_main(self, row: str) -> bool:
        """Whether a row of the summary, such as `K[F]`, is of a main quantity."""
        return not self._main or row.partition("[")[0] in self._main

    @classmethod
    def _templates(cls) -> Iterator[Self]:
        """Give a model of each structure that `bayesfish cache warm` should compile."""
        yield cls(find_example(cls.kind).path)

    @classmethod
    def _arguments(cls) -> list[str]:
        """Return the constructor's arguments, with those that its `**options` pass on."""
        names: list[str] = []
        for ancestor in (x for x in cls.__mro__ if "__init__" in vars(x)):
            own = list(inspect.signature(vars(ancestor)["__init__"]).parameters.values())[1:]
            names += [x.name for x in own if x.kind not in (x.VAR_KEYWORD, x.VAR_POSITIONAL)]
            if not any(x.kind == x.VAR_KEYWORD for x in own):
                break
        return list(dict.fromkeys(names))

    def _adopt_arguments(self, arguments: tuple[Any, ...], options: dict[str, Any]) -> None:
        """Record how a user's class was called, and the options that it adds, for saved fits."""
        ours: Any = next(x for x in type(self).__mro__ if x.__module__.startswith("bayesfish."))
        bound = inspect.signature(type(self)).bind(*arguments, **options)
        bound.apply_defaults()
        given = {x: y for x, y in bound.arguments.items() if x in self._arguments()[1:]} | options
        own = {x: y for x, y in given.items() if x not in ours._arguments()}
        self._passed, self._token = list(given), secrets.token_hex()
        try:
            self._options = json.loads(json.dumps(own)) | self._options
        except TypeError as error:
            raise InputError(
                f"A model's options are saved with its fits, so they must be numbers, text, lists "
                f"or mappings: {error}."
            ) from None

    def _sections(self) -> list[Section]:
        priors = pd.DataFrame({"prior": {name: repr(p) for name, p in self._priors.items()}})
        return [f"{self._name}: {self.describe()}", priors]

    def _description(self) -> dict[str, Any]:
        """Return all but the data, as JSON values."""
        return {
            "kind": self.kind,
            "name": self._name,
            "options": self._options,
            "priors": {name: to_json(prior) for name, prior in self._priors.items()},
            "given_priors": list(self._given_priors),
            "notes": self._notes,
            "reading": self._reading,
            **({"passed": self._passed} if self._token else {}),
            **({"constants": self._constants} if self._constants else {}),
        }

    def _identity(self) -> list[Any]:
        """Return all that decides a fit, as JSON values."""
        return [self._description(), self._frame.to_csv(index=False), self._token]

    @classmethod
    def _restore(cls, frame: pd.DataFrame, description: dict[str, Any]) -> Self:
        """Rebuild a saved model with the priors and constants it had, whatever today's are."""
        frame = frame[list(cls.needs)] if cls.needs else frame
        priors = {name: as_prior(prior, name) for name, prior in description["priors"].items()}
        with recording(silently):
            usual = {
                "name": description["name"],
                "columns": {header: header for header in frame},
                "priors": {name: priors[name] for name in description["given_priors"]},
            }
            given = usual | description["options"]
            passed = description.get("passed", given)  # a subclass may settle the rest itself
            model = cls(frame, **{name: x for name, x in given.items() if name in passed})
        if "passed" in description and json.dumps(model._options) != json.dumps(
            description["options"]
        ):
            raise InputError(
                f"{cls.__name__} now sets other options than it did. Define it as it was, and let "
                "it pass on `**options`."
            )
        if cls.needs and set(priors) != set(model._priors):
            raise InputError(
                f"This fit has the parameters {', '.join(priors)}, and {cls.__name__} now has "
                f"{', '.join(model._priors)}. Define the class as it was, or fit it again."
            )
        vars(model).update(
            _name=description["name"], _priors=priors, _notes=tuple(description["notes"])
        )
        vars(model).update(
            _given_priors=usual["priors"], _constants=description.get("constants", {})
        )
        vars(model).update(_reading=tuple(description.get("reading", ())))
        return model
