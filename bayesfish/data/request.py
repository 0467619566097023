"""What the user says of some data, and the questions that reading them leaves open."""

import json
import re
import shlex
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from bayesfish.data import values
from bayesfish.data.cells import single_spaced
from bayesfish.errors import InputError, require_known
from bayesfish.options import Flag, Names, Options, checked, mapping

IGNORE = "ignore"
IGNORE_REST = "ignore_rest=True (--ignore-rest)"


def key_of(header: Any) -> str:
    """Return a header as it is compared with those that the user names."""
    return single_spaced(str(header)).casefold()


def listed(given: Any) -> list[Any]:
    """Return nothing, one value or several as a list."""
    is_several = hasattr(given, "__iter__") and not isinstance(given, str)
    return [] if given is None else list(given) if is_several else [given]


def _flag(name: str, text: str) -> str:
    plain, special = re.fullmatch(r"[\w=.+-]+", text), re.search(r'["$`\\!]', text)
    return f"--{name} " + (text if plain else shlex.quote(text) if special else f'"{text}"')


def hint(option: str, value: Any) -> str:
    """Say how to give an option, in Python and on the command line. A tuple is a range."""
    written = json.dumps(value, ensure_ascii=False)
    if not isinstance(value, dict):
        return f"{option}={written} ({_flag(option, str(value))})"
    flags = []
    for key, own in value.items():
        if isinstance(own, tuple):
            written, own = written.replace(json.dumps(own), str(own)), "{}..{}".format(*own)
        flags += [_flag(option.removesuffix("s"), f"{key}={x}") for x in listed(own)]
    return f"{option}={written} ({' '.join(flags)})"


def naming_hint(role: str, *headers: str) -> str:
    """Say how to name a column."""
    own = [single_spaced(header) for header in headers] or ["HEADER"]
    return hint("columns", {role: own if own[1:] else own[0]})


class Reading(Options):
    """The options of reading, which `SurplusProduction` describes."""

    columns: Annotated[
        dict[Any, Any],
        checked(mapping, 'names to headers, as in {"catch": "Landings (t)"}'),
        Flag(
            "--column NAME=HEADER",
            "Name a column, as in 'catch=Landed wt'. Repeat a name to add columns up. "
            "ignore=HEADER leaves one out.",
        ),
    ] = {}
    where: Annotated[
        dict[Any, Any],
        checked(mapping, 'headers to values, as in {"sex": "F"}'),
        Flag("--where HEADER=VALUE", "Keep only some rows, as in sex=F or year=2015..2020."),
    ] = {}
    missing: Annotated[
        Any, Flag("--missing [HEADER=]CODE", "A code for no data, as in -99, or cpue=0.")
    ] = None
    accept: Annotated[
        Names, Flag("--accept NAME...", "A column whose doubtful values are right, as in catch.")
    ] = []
    ignore_rest: Annotated[
        bool, Flag("--ignore-rest", "Leave out all that is not understood, without asking.")
    ] = False
    decimal: Annotated[
        Literal[".", ","] | None,
        Flag("--decimal .|,", "The decimal mark, if the file leaves it in doubt."),
    ] = None
    sheet: Annotated[Any, Flag("--sheet TEXT", "The sheet of a workbook.")] = None


class Request:
    """The options of reading, for one model's data, and what has come of them so far.

    Nothing is asked of data that `are_settled`, as those of a saved fit are.
    """

    def __init__(self, asked: Reading | None = None, are_settled: bool = False) -> None:
        asked = asked or Reading()
        self.columns = {str(x): list(map(str, listed(y))) for x, y in asked.columns.items()}
        self.where = {str(header): wanted for header, wanted in asked.where.items()}
        by_column = asked.missing if isinstance(asked.missing, Mapping) else {"": asked.missing}
        # The codes for no data: by a column's header or role, and under "" for all columns.
        self.missing = {key_of(x): set(map(values.to_key, listed(y))) for x, y in by_column.items()}
        self.accept, self.ignore_rest = asked.accept, asked.ignore_rest
        self.decimal, self.sheet, self.are_settled = asked.decimal, asked.sheet, are_settled
        self.seen: dict[str, str] = {}  # the headers, files and sheets that were met, by their keys
        self.selected: set[str] = set()  # the keys of `where` that found their column
        self.steps: list[str] = []  # what was done with whole files and sheets
        self._questions: dict[str, bool] = {}  # and whether `ignore_rest` would settle each

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        """Return the request among some options."""
        return cls(Reading.among(options))

    @property
    def part(self) -> str:
        """Which part of the data is wanted, where one file may hold several stocks."""
        return "; ".join(str(x) for x in (self.sheet, self.where, self.columns) if x)

    def see(self, *headers: str) -> None:
        """Record headers that the user may have named."""
        self.seen |= {key_of(header): header for header in headers}

    def ignores(self, *headers: str) -> bool:
        """Whether the user has left out a file, a sheet or a survey, by any of its names."""
        self.see(*headers)
        return bool(set(map(key_of, headers)) & set(map(key_of, self.columns.get(IGNORE, ()))))

    def ask(self, question: str, role: str = "") -> None:
        """Add a question. One about the values of a `role` is settled by accepting them."""
        if not self.are_settled and role not in self.accept:
            remedy = f" If they are right as they stand, give {hint('accept', role)}." * bool(role)
            self._questions[question + remedy] = False

    def ask_of_leftover(self, question: str, *headers: str) -> None:
        """Add a question about something that was not read, unless the rest is to be ignored."""
        if not (self.are_settled or self.ignore_rest):
            remedy = f" To leave it out, give {naming_hint(IGNORE, *headers)}." * bool(headers)
            self._questions[question + remedy] = True

    def require_effect(self, source: str) -> None:
        """Refuse options that name something which the data lack."""
        known = list(dict.fromkeys(self.seen.values()))
        named = [x for own in self.columns.values() for x in own if key_of(x) not in self.seen]
        named += [x for x in self.missing if x and x not in (*self.seen, *self.selected)]
        for header in [*named, *(x for x in self.where if x not in self.selected)]:
            require_known(header, [x for x in known if x != header], f"column of {source}")

    @property
    def is_open(self) -> bool:
        """Whether any question is."""
        return bool(self._questions)

    def refusal(self, *errors: str) -> InputError:
        """Return one error with all open questions, and close them."""
        found, self._questions = dict.fromkeys(errors, False) | self._questions, {}
        lines = list(found)
        if len(lines) > 1:
            lines = [f"{len(lines)} questions about the data are open:", *(f"- {x}" for x in lines)]
        if any(found.values()):
            lines.append(f"To leave out all that was not understood, give {IGNORE_REST}.")
        return InputError("\n".join(lines))

    def close(self) -> None:
        """Stop, if any question is open."""
        if self.is_open:
            raise self.refusal()
