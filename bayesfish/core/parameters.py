"""A model's parameters: their priors, their draws, and true values for a simulation."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesfish.errors import InputError, require_known
from bayesfish.hints import Dataset
from bayesfish.inference.checks import Check, agrees, learned
from bayesfish.inference.priors import (
    Beta,
    Fixed,
    HalfNormal,
    Limit,
    LogNormal,
    Normal,
    Prior,
    within,
)
from bayesfish.inference.program import Arrays
from bayesfish.options import mapping

AS_PRIORS = 'names to priors, as in {"M": LogNormal.between(0.1, 0.4)}'
_LIMITS: dict[type, Limit] = {
    LogNormal: "positive",
    HalfNormal: "positive or zero",
    Beta: "proportion",
    Normal: (-np.inf, np.inf),
}


class Element(NamedTuple):
    """One number that has a prior: a whole `variable`, or the one at a `position` in a vector."""

    label: str
    prior: Prior
    variable: str
    position: int | None


def gather(priors: Any, **keywords: Any) -> dict[str, Any]:
    """Return what the user gave, in `priors` or as keywords of their own."""
    priors = {} if priors is None else mapping(priors, "priors", AS_PRIORS)
    given = {name: value for name, value in keywords.items() if value is not None}
    for name in given.keys() & priors.keys():
        raise InputError(f"{name} is given both as an option and in priors. Drop one.")
    return priors | given


@dataclass(frozen=True)
class Parameters:
    """A model's `priors`, `vectors` and `limits`. It gives each number that has a prior."""

    priors: Mapping[str, Prior]
    vectors: Mapping[str, pd.Index]
    limits: Mapping[str, Limit]
    labels_all: bool  # whether a vector's only element is labelled too

    def __iter__(self) -> Iterator[Element]:
        priors, vectors = self.priors, self.vectors
        own = {
            f"{name}_{label}": (name, position)
            for name, labels in vectors.items()
            for position, label in enumerate(() if name in priors else labels)
        }
        for name, prior in priors.items():
            if name not in vectors:
                yield Element(name, prior, *own.get(name, (name, None)))
            for position, label in enumerate(vectors.get(name, ())):
                is_labelled = self.labels_all or len(vectors[name]) > 1
                yield Element(f"{name}[{label}]" if is_labelled else name, prior, name, position)

    def by_variable(self) -> dict[str, Any]:
        """Return each variable's prior, or for a vector a list of them."""
        priors: dict[str, Any] = {}
        for _, prior, name, position in self:
            priors[name] = prior if position is None else [*priors.get(name, ()), prior]
        return priors

    def read(self, given: Mapping[str, Any], what: str, *optional: str) -> dict[str, Prior]:
        """Return the user's priors, each within its limit. `NAME` may stand for `NAME_typical`."""
        found, usual = {}, self.priors
        for key, value in given.items():
            name = f"{key}_typical" if f"{key}_typical" in usual else key
            require_known(name, dict.fromkeys([*usual, *optional]), what)
            variable = name if name in usual else name.partition("[")[0]
            limit = _LIMITS.get(type(usual[variable]), "any") if variable in usual else "positive"
            found[name] = within(self.limits.get(variable, limit), value, variable)
        return found

    def free_draws(self, posterior: Dataset) -> dict[str, tuple[Prior, np.ndarray]]:
        """Return the prior and the draws of each number that is not fixed."""
        return {
            label: (prior, posterior[name].to_numpy()[..., slice(None) if at is None else at])
            for label, prior, name, at in self
            if not isinstance(prior, Fixed)
        }

    def drawn(
        self, given: Mapping[str, Any], what: str, rng: np.random.Generator, *optional: str
    ) -> dict[str, Any]:
        """Return the values of `Model.true_values`."""
        keys = {name: [f"{name}[{x}]" for x in labels] for name, labels in self.vectors.items()}
        valid = [*optional, *(key for own in keys.values() for key in own)]
        chosen = {**self.priors, **self.read(given, what, *valid)}
        return {
            key: float(prior.sample(seed=rng))
            for name in dict.fromkeys([*self.priors, *optional])
            for key in keys.get(name, [name])
            if (prior := chosen.get(key, chosen.get(name)))
        }

    def checks(
        self, posterior: Dataset, main: Collection[str], but: Collection[str]
    ) -> Iterator[Check]:
        """Check each variable's prior `but` some for conflict, and that the data inform `main`."""
        variables = {x.label: x.variable for x in self}
        for name, (prior, draws) in self.free_draws(posterior).items():
            if variables[name] not in but:
                check = agrees(name, prior, draws)
                # Less scatter than expected is no fault.
                is_scatter = name.startswith(("sigma", "dispersion")) or name.endswith("_cv")
                yield replace(check, passed=True) if is_scatter and check.value < 0 else check
                yield from [learned(name, prior, draws)] if name in main else ()


def by_draw(posterior: Dataset, most: int | None = None) -> Arrays:
    """Return each variable with a row for each draw, at about `most` draws."""
    total = posterior.sizes["chain"] * posterior.sizes["draw"]
    step = max(1, total // (most or total))
    return {str(name): x.to_numpy().reshape(total, -1)[::step] for name, x in posterior.items()}


def as_one_draw(truth: Mapping[str, float]) -> Arrays:
    """Return true values in the form of `by_draw`."""
    draw: dict[str, list[float]] = {}
    for key, value in truth.items():
        draw.setdefault(key.partition("[")[0], []).append(value)
    return {name: np.array([x]) for name, x in draw.items()}
