"""A model as plain values, and back: for saved fits, simulated replicas and resumed runs."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from bayesfish.core.kinds import KINDS, make
from bayesfish.errors import InputError, recording, silently
from bayesfish.inference.priors import as_prior, to_json

if TYPE_CHECKING:
    from bayesfish.core.model import Model

M = TypeVar("M", bound="Model")


def description_of(model: Model) -> dict[str, Any]:
    """Return all but the data, as JSON values."""
    if model._unsaved:
        raise InputError(model._unsaved)
    return {
        "kind": model.kind,
        "name": model.name,
        "options": model.options,
        "priors": {name: to_json(prior) for name, prior in model.priors.items()},
        "given_priors": list(model.given_priors),
        "notes": model.notes,
        "reading": model.reading,
        **({"passed": model._passed, "called": model._called} if model._token else {}),
        **({"constants": model.constants} if model.constants else {}),
    }


def identity(model: Model) -> list[Any]:
    """Return all that decides a fit, as JSON values."""
    return [description_of(model), model.data.to_csv(index=False), model._token]


def restore(frame: pd.DataFrame, description: dict[str, Any], cls: type[M]) -> M:
    """Rebuild a model with the priors and constants that it had, whatever today's are."""
    frame = frame if cls.input_table.roles else frame[list(cls.needs)]
    priors = {name: as_prior(prior, name) for name, prior in description["priors"].items()}
    chosen = {name: priors[name] for name in description["given_priors"]}
    given = {"name": description["name"], "priors": chosen}
    given |= description["options"] | description.get("called", {})
    passed = description.get("passed", given)  # a subclass may settle the rest itself
    with recording(silently):
        model = make(cls, (frame,), {name: x for name, x in given.items() if name in passed}, frame)
    if (
        model._token
        and len({json.dumps(x, sort_keys=True) for x in (model.options, description["options"])})
        > 1
    ):
        raise InputError(
            f"{cls.__name__} now sets other options than it did. Define it as it was, and let "
            "it pass on `**options`."
        )
    if model._token and set(priors) != set(model.priors):
        raise InputError(
            f"This fit has the parameters {', '.join(priors)}, and {cls.__name__} now has "
            f"{', '.join(model.priors)}. Define the class as it was, or fit it again."
        )
    kept: dict[str, Any] = {"reading": [], "constants": {}} | description
    vars(model).update({x: kept[x] for x in ("name", "notes", "reading", "constants")})
    vars(model).update(priors=priors, given_priors=chosen)
    return model


def saved_model(frame: pd.DataFrame, description: dict[str, Any], version: int) -> Model:
    """Return a saved fit's model. Its class must be among those that are already defined."""
    if (cls := KINDS.get(description["kind"])) is None:
        raise InputError(
            f"There is no {description['kind']} model here. If it is your own, define or import "
            "its class first; if not, upgrade bayesfish."
        )
    return restore(
        frame, description | {"options": cls.upgrade(description["options"], version)}, cls
    )
