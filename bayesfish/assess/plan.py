"""The one way from data to a result, for Python, the command line and batches; and its preview."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from bayesfish.advice.harvest import assessment, scenarios
from bayesfish.advice.harvest.advice import AdviceOptions
from bayesfish.assess.chain import Chain, ChainOptions
from bayesfish.assess.choosing import NAMING, kinds_for
from bayesfish.assess.result import Assessment, destination_for
from bayesfish.assess.typed import converted
from bayesfish.core.capabilities import Advised, offers
from bayesfish.core.fit import Fit
from bayesfish.core.kinds import KINDS, MODELS, arguments_of, identity
from bayesfish.core.model import Model
from bayesfish.data.request import hint
from bayesfish.data.sources import Source, opened
from bayesfish.errors import InputError, listing, recording, require_known, silently
from bayesfish.inference.runs import Sampling
from bayesfish.options import flag, merged
from bayesfish.reporting.display import Section, printable
from bayesfish.reporting.output import Destination
from bayesfish.reporting.result import Display

_OF_ADVICE = [x for x in AdviceOptions.model_fields if x not in Sampling.model_fields]
_OF_LENGTHS = ("length-frequency", "length-based-spr")


def assess(
    data: Source | Model,
    model: type[Model] | str | None = None,
    *,
    full: bool | None = None,
    advice: Mapping[str, Any] | None = None,
    progress: bool = True,
    **options: Any,
) -> Assessment:
    """Choose the model for some data, fit it, and give any advice that they allow.

    Yearly catches, and catches at age, give a catch. Lengths give advice on effort and the mesh.

    Parameters
    ----------
    data : path, pandas.DataFrame, list, mapping or Model
        Whatever a model takes. A ready model is fitted as it is.
    model : class or str, optional
        Such as `Growth` or "growth". By default the headers decide, as `inspect` shows.
    full : bool, optional
        Whether to check catch advice by refits. By default only catch at age has them.
    advice : mapping, optional
        Options of `advise`. Only its `draws` and `seed` have to be given here.
    progress : bool
        Whether to show progress, on standard error.
    **options
        Those of the model, of `Model.fit` and of `advise`, by name: `seed`, `draws` and `chains`
        are the sampler's. A prior may be text, such as "26..30".

    Returns
    -------
    Assessment
        It has the `fit`, the `advice` or None, `report(path)` and `write(folder)`.

    Examples
    --------
    >>> result = bf.assess(bf.example("growth").data, seed=1)
    >>> result.fit.model.kind, result.advice
    ('growth', None)
    """
    return Plan.of(data, options | {"model": model, "full": full, "advice": advice}).run(progress)


def class_of(model: Any) -> type[Model]:
    """Return the class of a model that is given as itself or by its kind."""
    if isinstance(model, type) and issubclass(model, Model):
        return model
    if isinstance(model, Model):
        raise InputError(
            f"model is a class. Give bf.{type(model).__name__}, and its options apart."
        )
    require_known(model, KINDS, "model")
    return KINDS[model]


def options_of(model: Any, is_alone: bool = False) -> list[str]:
    """Return the options that an assessment takes with a model, or with any if that is None."""
    found = ["model", "full", "advice", *Sampling.model_fields]
    for cls in MODELS.values() if model is None else [class_of(model)]:
        found += [*list(arguments_of(cls))[1:], *_OF_ADVICE * offers(cls, Advised)]
        if cls.kind in _OF_LENGTHS and not is_alone:
            found += [
                *ChainOptions.model_fields,
                "allow_unconverged",
                "seasonal",
                "pulses",
                "selection_error",
                "growth",
            ]
    return list(dict.fromkeys(found))


def chosen(data: Any, options: Mapping[str, Any]) -> list[type[Model]]:
    """Return the model for `opened` data, and then any others that their headers suit.

    Options that only one of those takes speak for it.
    """
    if isinstance(data, Model) or options.get("model") is not None:
        return [type(data) if isinstance(data, Model) else class_of(options["model"])]
    kinds = [MODELS[kind] for kind in kinds_for(data, options)]
    return sorted(kinds, key=lambda x: bool(options.keys() - options_of(x))) if kinds[1:] else kinds


@dataclass(frozen=True)
class Plan:
    """An assessment whose data and options have been read and checked. Nothing is sampled yet."""

    model: Model  # the first to be fitted
    sampling: dict[str, Any]  # those that were given
    advice: dict[str, Any]
    full: bool
    chain: Chain | None = None

    @classmethod
    def of(cls, data: Any, given: Mapping[str, Any], is_alone: bool = False) -> Self:
        """Take the options of `assess`. A model of lengths that `is_alone` starts no chain."""
        data, options = opened(data), merged(given)
        kind = chosen(data, options)[0]
        try:
            plan = cls._of(kind, data, dict(options), is_alone)
        except InputError as error:
            if not (error.reading or "model" in options or isinstance(data, Model)):
                said = f"The data were taken for the model {kind.kind}."
                remedy = f"If they are for another, give {hint('model', 'NAME')}."
                error.args = (f"{error}\n{said} {NAMING if error.lacks_a_column else remedy}",)
            raise
        if offers(plan.model, Advised):
            assessment.require_valid(plan.advice, plan.model)
        return plan

    @classmethod
    def _of(cls, kind: type[Model], data: Any, options: dict[str, Any], is_alone: bool) -> Self:
        is_ready = isinstance(data, Model)
        valid = options_of(kind, is_alone or is_ready)
        for name in options:
            require_known(name, valid, f"option of {kind.__name__}")
        sampling = Sampling.of({x: options.pop(x, None) for x in Sampling.model_fields}).given
        advice = {
            x: options.pop(x) for x in _OF_ADVICE if x in options and x not in arguments_of(kind)
        }
        advice = assessment.as_plain(advice) | assessment.as_plain(options.pop("advice", {}))
        full = flag(options.pop("full", getattr(kind, "is_refitted", False)), "full")
        named = options.pop("model", None)
        is_chain = kind.kind in _OF_LENGTHS and not (is_alone or is_ready)
        idle = [x for x in advice if not (is_chain and x == "allow_unconverged")] + ["full"] * full
        if idle and not offers(kind, Advised):
            raise InputError(
                f"{listing(idle)}: that is for catch advice, which these data ({kind.kind}) can't "
                "give. Drop it."
            )
        if is_ready and (options or not isinstance(data, class_of(named or kind))):
            raise InputError(f"A ready {kind.__name__} takes no options, and no other model.")
        if is_chain:
            options = converted(options, ChainOptions, MODELS["length-based-spr"].Options)
            chain = Chain.plan(data, options, kind.kind == "length-frequency")
            return cls(chain.first, sampling, advice, False, chain)
        model = data if is_ready else kind(data, **converted(options, kind.Options))
        return cls(model, sampling, advice, full)

    def identity(self) -> list[Any]:
        """Return all that decides the results, as JSON values."""
        known = self.chain and self.chain.known
        return [identity(self.model), self.sampling, self.advice, self.full, known]

    def destination(self, folder: Path, replace: bool, what: str = "") -> Destination:
        """Return where its results go, or those of another kind from the same model."""
        return destination_for(self.model, folder, replace, what)

    def run(self, progress: bool) -> Assessment:
        """Fit, advise, and check the advice by any refits."""

        def fitted(model: Model) -> Fit:
            if progress and self.chain:
                print(printable(model.describe()), file=sys.stderr, flush=True)
            return model.fit(progress=progress, **self.sampling)

        if self.chain:
            whole = self.chain.run(fitted, bool(self.advice.get("allow_unconverged")))
            return Assessment(whole.first, whole)
        fit = fitted(self.model)
        if not offers(self.model, Advised):
            return Assessment(fit)
        fit = assessment.with_assessment(fit, self.advice)
        if self.full and assessment.gives_advice(fit):
            with recording(silently):  # the advice is worked out again, with the refits
                is_refused = Assessment(fit).advice is None
            short_lived = self.advice.get("facts", {}).get("short_lived", False)
            refits = None if is_refused else scenarios.run_all(fit, short_lived, progress)
            fit = assessment.with_assessment(fit, {}, refits)
        return Assessment(fit)


@dataclass(repr=False)
class Inspection(Display):
    """The result of `inspect`.

    Attributes
    ----------
    kind : str
        The model that `assess` would fit first.
    others : list of str
        Further models that the headers suit.
    reading, warnings : list of str
        How the data were understood, and any doubts about them.
    error : str
        Why `assess` would stop, with the remedy; or nothing.
    """

    kind: str
    others: list[str]
    description: str = ""
    reading: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str = ""

    def sections(self) -> list[Section]:
        """Return the paragraphs that are printed."""
        lines = [f"It suits {self.kind}: {self.description}."]
        if self.error:
            lines = [f"It comes nearest to {self.kind}, which can't take it as it is:", self.error]
        lines += [f"- {x}" for x in (*self.reading, *(f"Warning: {x}" for x in self.warnings))]
        also = f"Its headers also suit: {', '.join(self.others)}. Name one as the model to see how."
        return ["\n".join(lines + [also] * bool(self.others))]


def inspect(data: Source, model: type[Model] | str | None = None, **options: Any) -> Inspection:
    """Show which model `assess` would choose for some data, and how it would read them.

    Parameters
    ----------
    data, model, **options
        As for `assess`.

    Returns
    -------
    Inspection
        It has the model's `kind`, the `reading`, and any `error` at which `assess` would stop.

    Examples
    --------
    >>> bf.inspect(bf.example("stock-recruit").data).kind
    'stock-recruit'
    """
    data, options = opened(data), merged(options, {"model": model})
    first, *others = chosen(data, options)
    found = Inspection(first.kind, [x.kind for x in others])
    try:
        with recording(silently) as found.warnings:
            built = Plan.of(data, options | {"model": first}).model
    except InputError as error:
        found.error = str(error) + f"\n{NAMING}" * (error.lacks_a_column and model is None)
        found.reading = list(error.reading)
    else:
        found.kind, found.description, found.reading = built.kind, built.describe(), built.reading
        found.others = [x for x in found.others if x != built.kind]
    return found
