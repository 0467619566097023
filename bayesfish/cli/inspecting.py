"""The command that says how a file is understood, and which models it suits."""

import json as json_module
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from bayesfish.cli import flags, settings
from bayesfish.cli.console import BAD_INPUT, bullets, running, show
from bayesfish.core.capabilities import NumbersAtAge, offers
from bayesfish.core.kinds import MODELS, arguments_of
from bayesfish.core.model import Model
from bayesfish.data.at_age import holds_catch_at_age
from bayesfish.data.reader import Source, first_look, read_table
from bayesfish.errors import InputError, recording, require_known, silently


@dataclass
class _Trial:
    """What one model makes of a file."""

    model: str
    known: float
    description: str = ""
    reading: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str = ""


def _known(kind: type[Model], source: Source, options: dict[str, Any]) -> float:
    """Score a model by the roles that it finds, and the share of the numbers that has one."""
    how = [options.get(name) for name in ("columns", "decimal", "sheet")]
    if offers(kind, NumbersAtAge):  # its table has so many roles that most files have some
        return 10.0 * holds_catch_at_age(source, options.get("sheet"))
    for read in (read_table, first_look):
        with recording(silently), suppress(InputError):
            found = read(source, kind.input_table, *how).columns
            numeric = [x for x in found if x.is_numeric or x.role.endswith("date")]
            roles = {x.role for x in numeric if x.meaning}
            sizes = [(len(x.parts) or 1, bool(x.meaning)) for x in numeric]
            share = sum(size for size, known in sizes if known) / (sum(x for x, _ in sizes) or 1)
            return share + 0.5 * len(roles) + 0.3 * (kind.input_table.roles[0].name in roles)
    return 0.0


def _tried(kind: type[Model], source: Source, options: dict[str, Any]) -> _Trial:
    trial = _Trial(kind.kind, _known(kind, source, options))
    try:
        with recording(silently) as trial.warnings:
            model = kind(source, **options)
        trial.description, trial.reading = model.describe(), model.reading
    except InputError as error:
        trial.error = str(error)
    return trial


def inspect(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="A CSV file or a workbook.")],
    model: Annotated[
        str | None, Option(metavar="MODEL", help="Read it for this model.  [default: try all]")
    ] = None,
    option: flags.Set = None,
    column: flags.Columns = None,
    decimal: flags.Decimal = None,
    sheet: flags.Sheet = None,
    json: flags.Json = False,
) -> None:
    """Show how a file is understood, and which models it suits. Nothing is sampled.

    It exits with 2 if the model that knows most of its columns can't take it as it is.
    """
    with running():
        if model is not None:
            require_known(model, MODELS, "model")
        given = settings.converted(settings.options(option))
        how = {"columns": settings.named_columns(column), "decimal": decimal, "sheet": sheet}
        given |= {name: value for name, value in how.items() if value}
        kinds = [
            kind
            for name, kind in MODELS.items()
            if name == model or (not model and set(given) <= set(arguments_of(kind)))
        ]
        if not kinds:
            raise InputError(f"No model takes all of {', '.join(given)}. Name one with --model.")
        kinds = [
            x for x in kinds if x.input_table.bundled or offers(x, NumbersAtAge) or len(files) == 1
        ] or kinds
        trials = [_tried(kind, settings.source_of(files), given) for kind in kinds]
        trials.sort(key=lambda x: (-x.known - 0.4 * (not x.error), x.model != "surplus-production"))
        best, suited = trials[0], [x for x in trials if not x.error]
        if json:
            found = {
                x.model: {k: v for k, v in vars(x).items() if k not in ("model", "known")}
                for x in trials
            }
            summary = {"suits": [x.model for x in suited], "likeliest": best.model, "models": found}
            show(json_module.dumps(summary, indent=2))
        else:
            _show(best, [x for x in suited if x is not best])
        if best.error:
            raise typer.Exit(BAD_INPUT)


def _show(best: _Trial, others: list[_Trial]) -> None:
    if best.error:
        show(f"It comes nearest to {best.model}, which can't take it as it is:", wrap=True)
        show(best.error, wrap=True)
    else:
        show(f"It suits {best.model}: {best.description}.", wrap=True)
        lines = [*best.reading, *(f"Warning: {x}" for x in best.warnings)]
        show("\n".join(bullets(lines)), wrap=True)
    if others:
        names = ", ".join(x.model for x in others)
        lead = "Part of it suits" if best.error else "It also suits"
        show(f"{lead}: {names}. Use --model to see how.", wrap=True)
