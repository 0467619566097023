"""Which models there are, and what happens around each one's definition and `__init__`."""

from __future__ import annotations

import inspect
import json
import re
import secrets
from abc import ABCMeta
from typing import TYPE_CHECKING, Any

from bayesfish.data.leftovers import account, with_questions
from bayesfish.data.sample_dates import UndatedError
from bayesfish.errors import InputError, recording, require_known, warn

if TYPE_CHECKING:
    from bayesfish.core.model import Model

# The built-in models, by their names on the command line; and all that are defined, by `kind`.
MODELS: dict[str, type[Model]] = {}
KINDS: dict[str, type[Model]] = {}
# These rest on a model's equations, and so don't pass to a subclass that states others.
_OF_THE_EQUATIONS = (
    *("geometry", "sample", "monitor", "derive", "quantities", "probabilities", "unavailable"),
    *("doubts", "checks", "findings", "describe", "figures", "curve", "main"),
    *("draw_data", "objection", "replica"),
)


def built_in(cls: type[Model]) -> type[Model] | None:
    """Return the built-in model that a class is or extends."""
    return next((x for x in cls.__mro__ if x in MODELS.values()), None)


def is_restated(cls: type[Model]) -> bool:
    """Whether a class extends a built-in model, but has its own `build`."""
    return (parent := built_in(cls)) is not None and cls.build is not parent.build


def register(cls: type[Model]) -> None:
    """Give a new class its own `kind`, so that it is never taken for its parent."""
    usual = re.sub(r"(?<!^)(?=[A-Z])", "-", cls.__name__).lower()
    cls.kind = vars(cls).get("kind", f"own-{usual}" if usual in MODELS else usual)
    if cls.kind in MODELS:
        raise InputError(f"{cls.kind!r} is a built-in model's kind. Choose another.")
    parent: Any = built_in(cls)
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
            break
    return found


class Checked(ABCMeta):
    """Around each model's `__init__`: refuse unknown options, note doubts, then freeze."""

    def __call__(cls, *arguments: Any, **options: Any) -> Any:
        """Make a model."""
        return make(cls, arguments, options)

    @property
    def __signature__(cls) -> inspect.Signature:
        return inspect.Signature(list(arguments_of(cls).values()))


def make(cls: Any, arguments: tuple[Any, ...], options: dict[str, Any], saved: Any = None) -> Any:
    """Make a model. With a `saved` table it reads that, whatever its `__init__` makes of it."""
    model = object.__new__(cls)
    model._saved = saved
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


def _adopt(model: Model, arguments: tuple[Any, ...], options: dict[str, Any]) -> None:
    """Record how a user's class was called, and the options that it adds, for saved fits."""
    cls = type(model)
    ours = arguments_of(next(x for x in cls.__mro__ if x.__module__.startswith("bayesfish.")))
    bound = inspect.signature(cls.__init__).bind(model, *arguments, **options)
    bound.apply_defaults()
    valid = arguments_of(cls)
    given = {name: x for name, x in bound.arguments.items() if name in list(valid)[1:]} | options
    model._passed, model._token = list(given), secrets.token_hex()
    # An option with a parent's name may still be the subclass's own.
    own = {name: x for name, x in given.items() if valid[name] != ours.get(name) and _is_plain(x)}
    model._called = json.loads(json.dumps(own))
    model.options = {
        name: x for name, x in model._called.items() if name not in ours
    } | model.options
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
