"""Which models there are; and how one is defined, made, saved as plain values and restored."""

import inspect
import json
import re
import secrets
from abc import ABCMeta
from collections.abc import Callable
from typing import Any

import pandas as pd

from bayesfish.data.leftovers import account, with_questions
from bayesfish.data.lengths import UndatedError
from bayesfish.errors import InputError, recording, require_known, silently, warn
from bayesfish.inference.priors import as_prior, to_json

# The built-in models, by their names on the command line; and all that are defined, by `kind`.
MODELS: dict[str, Any] = {}
KINDS: dict[str, Any] = {}
# These rest on a model's equations, and so don't pass to a subclass that states others.
_OF_THE_EQUATIONS = (
    *("geometry", "sample", "monitor", "derive", "quantities", "probabilities", "unavailable"),
    *("doubts", "checks", "findings", "describe", "figures", "curve", "main"),
    *("draw_data", "objection", "replica", "further_tables", "report_of"),
)


def built_in(cls: Any) -> Any:
    """Return the built-in model that a class is or extends."""
    return next((x for x in cls.__mro__ if x in MODELS.values()), None)


def is_restated(cls: Any) -> bool:
    """Whether a class extends a built-in model, but has its own `build`."""
    return (parent := built_in(cls)) is not None and cls.build is not parent.build


def model_with(given: Any, by: str, has: Callable[[Any], bool]) -> Any:
    """Return a fit's model, if it `has` something that is needed `by` a function.

    A subclass with its own `build` has nothing of its parent's, which rests on other equations.
    """
    model = getattr(given, "model", None)
    if has(model) and not is_restated(type(model)):
        return model
    what = type(given).__name__ if model is None else f"fit of {type(model).__name__}"
    if has(model):
        raise InputError(f"{by} rests on a built-in model's equations, and this {what} has others.")
    *others, last = (x.__name__ for x in MODELS.values() if has(x))
    names = f"{', '.join(others)} or {last}" if others else last
    raise InputError(
        f"{by} needs a fit of {names}, not a {what}. Pass what that model's fit() returns."
    )


def register(cls: Any) -> None:
    """Give a new class its own `kind`, so that it is never taken for its parent."""
    usual = re.sub(r"(?<!^)(?=[A-Z])", "-", cls.__name__).lower()
    cls.kind = vars(cls).get("kind", f"own-{usual}" if usual in MODELS else usual)
    if cls.kind in MODELS:
        raise InputError(f"{cls.kind!r} is a built-in model's kind. Choose another.")
    parent = built_in(cls)
    if parent and cls.read is not parent.read:
        raise InputError(
            f"{parent.__name__} reads its table itself, so a subclass can't replace read. Change "
            "the table in __init__, before it is passed on."
        )
    if is_restated(cls):
        cls._reset = [name for name in _OF_THE_EQUATIONS if name not in vars(cls)]
        for name in cls._reset:
            # What was reset in one ancestor must not hide what another one wrote.
            owner = next(
                x for x in cls.__mro__ if name in vars(x).keys() - vars(x).get("_reset", ())
            )
            setattr(cls, name, vars(parent.__base__ if owner is parent else owner)[name])
    KINDS[cls.kind] = cls
    if cls.__module__.startswith("bayesfish."):
        MODELS[cls.kind] = cls
        MODELS.update({kind: MODELS.pop(kind) for kind in sorted(MODELS)})


def arguments_of(cls: Any) -> dict[str, inspect.Parameter]:
    """Return a constructor's arguments, with those that its `**options` pass on."""
    found: dict[str, inspect.Parameter] = {}
    for ancestor in (x for x in cls.__mro__ if "__init__" in vars(x)):
        own = list(inspect.signature(vars(ancestor)["__init__"]).parameters.values())[1:]
        named = [x for x in own if x.kind not in (x.VAR_KEYWORD, x.VAR_POSITIONAL)]
        if found:  # an ancestor's first argument is the data, and the rest reach it by name
            named = [x.replace(kind=x.KEYWORD_ONLY) for x in named[1:] if x.name not in found]
        found |= {x.name: x for x in named}
        if not any(x.kind == x.VAR_KEYWORD for x in own):
            return found
        if ancestor.__module__.startswith("bayesfish."):
            break
    fields = cls.Options.model_fields.items()
    return found | {
        name: inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=field.default)
        for name, field in fields
        if name not in found
    }


class Checked(ABCMeta):
    """Around each model's `__init__`: refuse unknown options, note doubts, then freeze."""

    def __call__(cls, *arguments: Any, **options: Any) -> Any:
        """Make a model."""
        return make(cls, arguments, options)

    @property
    def __signature__(cls) -> inspect.Signature:
        return inspect.Signature(list(arguments_of(cls).values()))


def make(
    cls: Any,
    arguments: tuple[Any, ...],
    options: dict[str, Any],
    saved: Any = None,
    then: Any = None,
) -> Any:
    """Make a model. With a `saved` table it reads that, whatever its `__init__` makes of it.

    The options that were in force `then` take the place of today's defaults.
    """
    model = object.__new__(cls)
    model._saved, model._saved_options = saved, then or {}
    for name in options:
        require_known(name, arguments_of(cls), f"option of {cls.__name__}")
    try:
        with recording() as doubts:
            model.__init__(*arguments, **options)
            model._request.close()
    except InputError as error:
        if (table := vars(model).get("_table")) is None:
            request = vars(model).get("_request")
            raise request.refusal(str(error)) if request and request.is_open else error from None
        error = error if isinstance(error, UndatedError) else with_questions(table, error)
        error.reading = [*account(table), *model._request.steps] if table.is_settled else []
        raise error from None
    model.notes = doubts
    model.reading = [*account(vars(model).pop("_table")), *vars(model).pop("_request").steps]
    if cls not in MODELS.values():
        _adopt(model, arguments, options)
    model._saved, model._frozen = None, True
    return model


def _adopt(model: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> None:
    """Record how a user's class was called, and the options that it adds, for saved fits."""
    cls = type(model)
    ours = arguments_of(next(x for x in cls.__mro__ if x.__module__.startswith("bayesfish.")))
    bound = inspect.signature(cls.__init__).bind(model, *arguments, **options)
    bound.apply_defaults()
    valid = arguments_of(cls)
    given = {name: x for name, x in bound.arguments.items() if name in list(valid)[1:]} | options
    is_inherited = cls.__init__.__module__.startswith("bayesfish.")
    model._passed, model._token = list(ours if is_inherited else given), secrets.token_hex()
    # An option with a parent's name may still be the subclass's own.
    own = {name: x for name, x in given.items() if valid[name] != ours.get(name) and _is_plain(x)}
    model._called = json.loads(json.dumps(own))
    added = {name: x for name, x in model._called.items() if name not in ours}
    model._own_options = added | model._own_options
    if lost := [name for name in given if name not in ours and name not in own]:
        model._unsaved = (
            f"{cls.__name__} can't be saved or calibrated with this {lost[0]}. An option must be a "
            "number, text, a list, or a mapping whose keys are text."
        )
        warn(model._unsaved)


def _is_plain(value: Any) -> bool:
    """Whether a value comes back from JSON as it was, but for tuples."""
    if isinstance(value, dict):
        return all(isinstance(key, str) and _is_plain(x) for key, x in value.items())
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    return isinstance(value, str | int | float | None)


def description_of(model: Any) -> dict[str, Any]:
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


def identity(model: Any) -> list[Any]:
    """Return all that decides a fit, as JSON values."""
    return [description_of(model), model.data.to_csv(index=False), model._token]


def restore(frame: pd.DataFrame, description: dict[str, Any], cls: Any) -> Any:
    """Rebuild a model with the priors and constants that it had, whatever today's are."""
    frame = frame if cls.input_table.roles else frame[list(cls.needs)]
    priors = {name: as_prior(prior, name) for name, prior in description["priors"].items()}
    chosen = {name: priors[name] for name in description["given_priors"]}
    given = {"name": description["name"], "priors": chosen}
    given |= description["options"] | description.get("called", {})
    passed = description.get("passed", given)  # a subclass may settle the rest itself
    if "priors" not in passed:  # a prior may have been passed as an option of its own
        given = chosen | given
    with recording(silently):
        model = make(
            cls,
            (frame,),
            {name: x for name, x in given.items() if name in passed},
            frame,
            description["options"],
        )
    if model._token and model.options != description["options"]:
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


def saved_model(frame: pd.DataFrame, description: dict[str, Any], version: int) -> Any:
    """Return a saved fit's model. Its class must be among those that are already defined."""
    if (cls := KINDS.get(description["kind"])) is None:
        raise InputError(
            f"There is no {description['kind']} model here. If it is your own, define or import "
            "its class first; if not, upgrade bayesfish."
        )
    return restore(
        frame, description | {"options": cls.upgrade(description["options"], version)}, cls
    )
