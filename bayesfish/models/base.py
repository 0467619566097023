"""What every model offers, and what a new model must supply."""

import inspect
import re
import secrets
from abc import ABCMeta, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import wraps
from typing import TYPE_CHECKING, Any, ClassVar, ParamSpec, Self, TypeVar

import numpy as np
import pandas as pd

from bayesfish.arguments import whole
from bayesfish.data.examples import find_example
from bayesfish.data.headers import Named
from bayesfish.data.leftovers import account, not_understood
from bayesfish.data.reader import Columns, Source, read_table
from bayesfish.data.table import Table
from bayesfish.errors import InputError, recording, require_known, silently, warn
from bayesfish.inference.priors import Prior, as_prior, to_json
from bayesfish.inference.program import Program
from bayesfish.models.display import Display, Section

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr

    from bayesfish.inference.convergence import Check
    from bayesfish.inference.sampling import Sample
    from bayesfish.models.fit import Fit

P = ParamSpec("P")
T = TypeVar("T")
Estimator = Callable[[], pd.DataFrame]
# Every model, by its name on the command line and in saved files.
MODELS: dict[str, type["Model"]] = {}


def _require_options(function: Callable[..., Any], options: Iterable[str]) -> None:
    valid = [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]
    for name in options:
        require_known(name, valid, f"option of {function.__qualname__.removesuffix('.__init__')}")


def refusing_unknown_options(function: Callable[P, T]) -> Callable[P, T]:
    """Make a misspelt keyword an `InputError` that lists the valid ones."""

    @wraps(function)
    def checked(*arguments: P.args, **options: P.kwargs) -> T:
        _require_options(function, options)
        return function(*arguments, **options)

    return checked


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
        _require_options(cls, options)
        model: Any = object.__new__(cls)  # type: ignore[arg-type]
        try:
            with recording() as doubts:
                model.__init__(*arguments, **options)
        except InputError as error:
            if hint := "_table" in vars(model) and not_understood(model._table, str(error)):
                raise InputError(f"{error} {hint}") from None
            raise
        model._notes, model._reading = tuple(doubts), account(vars(model).pop("_table"))
        model._frozen = True
        return model

    @property
    def __signature__(cls) -> inspect.Signature:
        signature = inspect.signature(cls.__init__)  # type: ignore[misc]
        return signature.replace(parameters=list(signature.parameters.values())[1:])


class Model(Display, metaclass=_Checked):
    """An immutable description of a model: validated data, options and priors."""

    _kind: ClassVar[str]
    _columns: ClassVar[Columns]
    _main: ClassVar[tuple[str, ...]]  # the quantities that stand for a fit among many
    _in_units: ClassVar[str] = "Catch and stock size"  # what the option `units` is about
    _labels_all: ClassVar[bool] = False  # whether a summary labels a vector's only element too
    _frozen = False
    _notes: tuple[str, ...]
    _reading: tuple[str, ...]
    _constants: Mapping[str, Any] = {}  # any that were learnt from other data, as JSON values

    # A model's `__init__` sets these.
    _name: str
    _frame: pd.DataFrame  # with standard headers
    _options: dict[str, Any]  # JSON values, which its `__init__` takes back
    _given_priors: dict[str, Prior]
    _priors: dict[str, Prior]

    @abstractmethod
    def __init__(self, data: Source, **options: Any) -> None:
        """Read and validate. Every model takes `priors`, `name`, `columns`, `decimal`, `sheet`."""

    def __init_subclass__(cls, abstract: bool = False) -> None:
        if cls.__module__.startswith("bayesfish.") and not abstract:
            cls._kind = re.sub(r"(?<!^)(?=[A-Z])", "-", cls.__name__).lower()
            MODELS[cls._kind] = cls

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
        for method, estimator in self._baselines():
            try:
                tables.append(estimator().reset_index().assign(method=method)[columns])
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
        import xarray as xr

        from bayesfish.inference.sampling import SAMPLERS
        from bayesfish.models.fit import Fit

        require_known(sampler, SAMPLERS, "sampler")
        settings = sampling_settings(seed, draws, chains)
        settings["sampler"] = sampler
        result = self._sample(settings, bool(progress))
        groups = result.groups | {"posterior": self._derive(result.groups["posterior"])}
        fit = Fit._new(self, xr.DataTree.from_dict(groups), settings | {"runs": result.runs})
        if not fit.converged:
            advice = " ".join(c.advice for c in result.convergence.checks() if not c.passed)
            warn(f"The fit did not converge. {advice}")
        for check in self._doubts(fit):
            if not check.passed:
                warn(check.advice)
        return fit

    @abstractmethod
    def _baselines(self) -> Iterable[tuple[str, Estimator]]:
        """Give each classical method's name, and a call of its `classical` function."""

    @abstractmethod
    def _program(self) -> Program:
        """Return the model as the sampler sees it."""

    @abstractmethod
    def _monitor(self, posterior: "xr.Dataset") -> Iterable["xr.DataArray"]:
        """Pick the variables that must converge."""

    @abstractmethod
    def _derive(self, posterior: "xr.Dataset") -> "xr.Dataset":
        """Add the quantities that follow from the draws."""

    @abstractmethod
    def _quantities(self) -> list[str]:
        """Name the rows of a fit's summary, in order."""

    @abstractmethod
    def _checks(self, fit: "Fit") -> Iterable["Check"]:
        """Give the checks beyond those on sampling."""

    @abstractmethod
    def _simulate(
        self, parameters: dict[str, Any], rng: np.random.Generator
    ) -> tuple[pd.DataFrame, dict[str, Any]]:
        """Return a simulated table and the values behind it."""

    @abstractmethod
    def _describe(self) -> str:
        """Say in one line what model and data these are."""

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

    def _probabilities(self, posterior: "xr.Dataset") -> dict[str, float]:
        """Give the probability of each statement that a user would ask about."""
        return {}

    def _unavailable(self) -> dict[str, str]:
        """Say why these data give no estimate of a quantity that a user would ask for."""
        return {}

    def _findings(self, fit: "Fit") -> list[str]:
        """Say what a fit found, in plain sentences."""
        return []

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
                return Model._restore(frame, self._description()), truth
        raise InputError(f"These values simulate {objection}")

    def _objection(self, frame: pd.DataFrame) -> str | None:
        """If nobody could have measured these simulated data, say what they hold and the remedy."""
        return None

    def _is_main(self, row: str) -> bool:
        """Whether a row of the summary, such as `K[F]`, is of a main quantity."""
        return row.partition("[")[0] in self._main

    @classmethod
    def _templates(cls) -> Iterator[Self]:
        """Give a model of each structure that `bayesfish cache warm` should compile."""
        yield cls(find_example(cls._kind).path)

    @classmethod
    def _arguments(cls) -> list[str]:
        return list(inspect.signature(cls).parameters)

    def _sections(self) -> list[Section]:
        priors = pd.DataFrame({"prior": {name: repr(p) for name, p in self._priors.items()}})
        return [f"{self._name}: {self._describe()}", priors]

    def _description(self) -> dict[str, Any]:
        """Return all but the data, as JSON values."""
        return {
            "kind": self._kind,
            "name": self._name,
            "options": self._options,
            "priors": {name: to_json(prior) for name, prior in self._priors.items()},
            "given_priors": list(self._given_priors),
            "notes": self._notes,
            "reading": self._reading,
            **({"constants": self._constants} if self._constants else {}),
        }

    def _identity(self) -> list[Any]:
        """Return all that decides a fit, as JSON values."""
        return [self._description(), self._frame.to_csv(index=False)]

    @staticmethod
    def _restore(frame: pd.DataFrame, description: dict[str, Any]) -> "Model":
        """Rebuild a saved model with the priors and constants it had, whatever today's are."""
        if description["kind"] not in MODELS:
            raise InputError(f"This bayesfish has no {description['kind']} model. Upgrade it.")
        priors = {name: as_prior(prior, name) for name, prior in description["priors"].items()}
        with recording(silently):
            model = MODELS[description["kind"]](
                frame,
                name=description["name"],
                columns={header: header for header in frame},
                priors={name: priors[name] for name in description["given_priors"]},
                **description["options"],
            )
        vars(model).update(_priors=priors, _notes=tuple(description["notes"]))
        vars(model).update(_constants=description.get("constants", {}))
        vars(model).update(_reading=tuple(description.get("reading", ())))
        return model
