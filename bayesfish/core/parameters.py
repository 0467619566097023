"""A model's parameters: their priors, their draws, and true values for a simulation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayesfish.errors import InputError, require_known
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
from bayesfish.lazy import Dataset

if TYPE_CHECKING:
    from bayesfish.core.fit import Fit
    from bayesfish.core.model import Model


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
    if not isinstance(priors, Mapping | None):
        raise InputError(
            'priors must map names to priors, as in {"M": LogNormal.between(0.1, 0.4)}.'
        )
    given = {name: value for name, value in keywords.items() if value is not None}
    for name in given.keys() & (priors or {}).keys():
        raise InputError(f"{name} is given both as an option and in priors. Drop one.")
    return {**(priors or {}), **given}


def read(model: Model, given: Mapping[str, Any], what: str, *optional: str) -> dict[str, Prior]:
    """Return the user's priors, each within its limit. `NAME` may stand for `NAME_typical`."""
    found, usual = {}, model.priors
    what += ", for these data and options," * bool(model.options)
    for key, value in given.items():
        name = f"{key}_typical" if f"{key}_typical" in usual else key
        require_known(name, dict.fromkeys([*usual, *optional]), what)
        variable = name if name in usual else name.partition("[")[0]
        limit = _LIMITS.get(type(usual[variable]), "any") if variable in usual else "positive"
        found[name] = within(model.limits.get(variable, limit), value, variable)
    return found


def elements(model: Model) -> Iterator[Element]:
    """Give each number that has a prior. A vector's are labelled as in the summary."""
    priors, vectors = model.priors, model.vectors()
    own = {
        f"{name}_{label}": (name, position)
        for name, labels in vectors.items()
        for position, label in enumerate(() if name in priors else labels)
    }
    for name, prior in priors.items():
        if name not in vectors:
            yield Element(name, prior, *own.get(name, (name, None)))
        for position, label in enumerate(vectors.get(name, ())):
            is_labelled = model.labels_all or len(vectors[name]) > 1
            yield Element(f"{name}[{label}]" if is_labelled else name, prior, name, position)


def free_draws(model: Model, posterior: Dataset) -> dict[str, tuple[Prior, np.ndarray]]:
    """Return the prior and the draws of each number that is not fixed."""
    return {
        label: (prior, posterior[name].to_numpy()[..., slice(None) if at is None else at])
        for label, prior, name, at in elements(model)
        if not isinstance(prior, Fixed)
    }


def by_draw(posterior: Dataset, most: int | None = None) -> Arrays:
    """Return each variable with a row for each draw, at about `most` draws."""
    total = posterior.sizes["chain"] * posterior.sizes["draw"]
    step = max(1, total // (most or total))
    return {str(name): x.to_numpy().reshape(total, -1)[::step] for name, x in posterior.items()}


def true_values(
    model: Model, given: Mapping[str, Any], rng: np.random.Generator, *optional: str
) -> dict[str, Any]:
    """For `draw_data`: return a value for each prior, `given` or drawn, and any `optional` one.

    A vector's elements, such as `K[F]`, are drawn apart, and may be given apart.
    """
    keys = {name: [f"{name}[{x}]" for x in labels] for name, labels in model.vectors().items()}
    valid = [*optional, *(key for own in keys.values() for key in own)]
    chosen = model.priors | read(model, given, "parameter", *valid)
    return {
        key: float(prior.sample(seed=rng))
        for name in dict.fromkeys([*model.priors, *optional])
        for key in keys.get(name, [name])
        if (prior := chosen.get(key, chosen.get(name)))
    }


def as_one_draw(truth: Mapping[str, float]) -> Arrays:
    """Return true values in the form of `by_draw`."""
    draw: dict[str, list[float]] = {}
    for key, value in truth.items():
        draw.setdefault(key.partition("[")[0], []).append(value)
    return {name: np.array([x]) for name, x in draw.items()}


def check_priors(fit: Fit, *main: str, but: str = "") -> Iterator[Check]:
    """Check each prior `but` one for conflict, and that the data inform the `main` default ones."""
    for name, (prior, draws) in free_draws(fit.model, fit.posterior).items():
        if name == but:
            continue
        check = agrees(name, prior, draws)
        # Less scatter than expected is no fault.
        is_scatter = name.startswith(("sigma", "dispersion")) or name.endswith("_cv")
        yield replace(check, passed=True) if is_scatter and check.value < 0 else check
        if name in main and name not in fit.model.given_priors:
            yield learned(name, prior, draws)


def pooled(fit: Fit, name: str) -> np.ndarray:
    """Return one quantity with a row for each draw."""
    return by_draw(fit.posterior[[name]])[name]
