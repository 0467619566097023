"""A model as the sampler sees it: a structure that is compiled, and inputs that are not."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy

from bayesfish.inference.priors import Beta, Fixed, HalfNormal, LogNormal, Normal, Prior, Uniform

# The input that turns a model's own coordinates on (1) or off (0): see `Workspace.reparameterise`.
REPARAMETERISED = "reparameterised"

DATA = "data_"  # before the name of each array, which keeps it apart from the variables

Arrays = dict[str, np.ndarray]
# One prior for a scalar parameter, or one for each element of a vector.
Priors = Mapping[str, Prior | Sequence[Prior]]


@dataclass(frozen=True)
class Start:
    """Where a chain begins. A parameter that is in neither mapping begins near its prior's median.

    `values` are in a parameter's own units. `coordinates` are the sampler's, and must cover each
    free variable that has no prior in the program, and each one that the model reparameterises.
    """

    values: Arrays = field(default_factory=dict)
    coordinates: Arrays = field(default_factory=dict)


@dataclass(frozen=True)
class Inputs:
    """What a model hands to the sampler, besides its priors.

    Attributes
    ----------
    data : mapping
        Arrays of floats or integers, of any length. `build` sees them as symbolic tensors.
    coords : mapping
        Labels along each dimension.
    start : callable
        From a random generator to a `Start`.
    cautious : callable
        From the draws of a run that diverged to data for the next. They change the coordinates,
        not the posterior.
    penalties : tuple of str
        Observed variables that are not data, and so get no predictions or pointwise likelihood.
    years : sequence of int
        For a yearly model, the year of each of its steps. A subclass's columns are laid along them.
    costly : bool
        Whether a gradient takes so long that the sampler should bound its effort.
    near_normal : bool
        Whether its coordinates are so nearly standard normal that short trajectories may do.
    """

    data: Mapping[str, Any]
    coords: Mapping[str, Any]
    start: Callable[[np.random.Generator], Start] = lambda rng: Start()
    cautious: Callable[[Any], Arrays] = lambda posterior: {}
    penalties: tuple[str, ...] = ()
    years: Any = None
    costly: bool = False
    near_normal: bool = False


@dataclass(frozen=True, kw_only=True)
class Program(Inputs):
    """All that is needed to build, compile and start one model on one data set.

    Attributes
    ----------
    build, geometry : callable
        As in `Model`.
    priors : mapping
        Their families belong to the structure, and their parameters to the inputs.
    dims : mapping
        The dimension of each parameter that is a vector.
    source : str
        The built-in model that, with the `options`, decides the graph. Without one, `build` may do
        anything: so it is not cached on disk, and PyMC makes its predictions.
    options : mapping
        The choices that change the graph, as JSON values.
    """

    build: Callable[[Any, Any], None]
    geometry: Callable[[Any], None] = lambda sampler: None
    priors: Priors = field(default_factory=dict)
    dims: Mapping[str, str] = field(default_factory=dict)
    source: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)

    def blocks(self) -> list["Block"]:
        """Return the priors, with each vector's split by family."""
        return [block for name, prior in self.priors.items() for block in _split(name, prior)]

    def inputs(self) -> Arrays:
        """Return every array that the compiled function takes, by name."""
        arrays = {DATA + name: x for name, x in {REPARAMETERISED: 1.0, **self.data}.items()}
        for block in self.blocks():
            arrays |= block.inputs()
        arrays |= {name: np.array(len(labels)) for name, labels in self.coords.items()}
        return {
            name: np.array(value, "int64" if np.asarray(value).dtype.kind in "iu" else "float64")
            for name, value in arrays.items()
        }

    def structure(self) -> dict[str, Any]:
        """Return all that decides the graph. Equal structures share one compiled function."""
        return {
            "source": self.source,
            "options": dict(self.options),
            "priors": {block.name: block.family for block in self.blocks()},
            "inputs": {name: [a.dtype.name, a.ndim] for name, a in self.inputs().items()},
        }

    def starting_point(self, rng: np.random.Generator) -> Arrays:
        """Return a random starting point in the sampler's coordinates, by free variable."""
        return self.point_of(self.start(rng), rng)

    def point_of(self, given: Start, rng: np.random.Generator) -> Arrays:
        """Return a start in the sampler's coordinates, with what it leaves out drawn."""
        point = dict(given.coordinates)
        for block in self.blocks():
            if block.family != "Fixed" and block.name not in point:
                point[block.name] = block.start(given.values.get(block.parameter), rng)
        return point


@dataclass(frozen=True)
class Block:
    """The elements of one parameter whose priors are of one family: one PyMC variable."""

    name: str
    parameter: str
    family: str
    priors: tuple[Prior, ...]
    positions: tuple[int, ...] | None  # None for a scalar

    def inputs(self) -> Arrays:
        """Return the priors' parameters, and their places where a vector has several families."""
        rows = [_in_pymc(prior)[1] for prior in self.priors]
        arrays = {f"{self.name}_{key}": self._shaped([row[key] for row in rows]) for key in rows[0]}
        if self.name != self.parameter:
            arrays[f"{self.name}_positions"] = np.array(self.positions)
        return arrays

    def start(self, wanted: np.ndarray | None, rng: np.random.Generator) -> np.ndarray:
        """Return a start on PyMC's unconstrained scale, as near to `wanted` as the priors allow."""
        values = []
        for prior, position in zip(self.priors, self.positions or (0,), strict=True):
            if wanted is None:
                value = prior.quantile(rng.uniform(0.3, 0.7))
            else:
                value = np.clip(np.ravel(wanted)[position], *prior.quantile([0.001, 0.999]))
            values.append(unconstrained(prior, float(value)))
        return self._shaped(values)

    def _shaped(self, values: list[float]) -> np.ndarray:
        return np.array(values[0] if self.positions is None else values)


def _split(name: str, prior: Prior | Sequence[Prior]) -> list[Block]:
    if isinstance(prior, Prior):
        return [Block(name, name, _in_pymc(prior)[0], (prior,), None)]
    families = [_in_pymc(element)[0] for element in prior]
    blocks = []
    for family in sorted(set(families)):
        positions = tuple(i for i, other in enumerate(families) if other == family)
        label = name if len(positions) == len(prior) else f"{name}_{family}"
        blocks.append(Block(label, name, family, tuple(prior[i] for i in positions), positions))
    return blocks


def _in_pymc(prior: Prior) -> tuple[str, dict[str, float]]:
    """Return the name of PyMC's distribution for a prior, and its arguments."""
    match prior:
        case LogNormal():
            return "LogNormal", {"mu": math.log(prior.median), "sigma": prior.log_sd}
        case Normal() if prior.lower > -math.inf:
            return "TruncatedNormal", {"mu": prior.mean, "sigma": prior.sd, "lower": prior.lower}
        case Normal():
            return "Normal", {"mu": prior.mean, "sigma": prior.sd}
        case HalfNormal():
            return "HalfNormal", {"sigma": prior.sd}
        case Beta():
            return "Beta", {"alpha": prior.alpha, "beta": prior.beta}
        case Uniform():
            return "Uniform", {"lower": prior.lower, "upper": prior.upper}
        case Fixed():
            return "Fixed", {"value": prior.value}
    raise TypeError(f"{type(prior).__name__} is not one of bayesfish's priors.")


def unconstrained(prior: Prior, value: float) -> float:
    """Apply PyMC's default transform, which follows from the ends of the prior's support."""
    low, high = prior.quantile([0.0, 1.0])
    if np.isfinite(high):
        return float(scipy.special.logit((value - low) / (high - low)))
    return math.log(value - low) if np.isfinite(low) else value
