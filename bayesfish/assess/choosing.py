"""Choose the model for some data, from their headers and their first rows."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from bayesfish.core.kinds import MODELS
from bayesfish.data import bundles, dates, lengths, roles, values
from bayesfish.data.asap import is_asap
from bayesfish.data.at_age import holds_catch_at_age
from bayesfish.data.extent import NUMBERED
from bayesfish.data.headers import Meaning, Recogniser, Role, apart
from bayesfish.data.integrated import holds_integrated_data
from bayesfish.data.reader import Columns, first_look
from bayesfish.data.request import IGNORE, IGNORE_REST, Request
from bayesfish.data.sources import File, members
from bayesfish.data.table import Column, Table, headers_of
from bayesfish.data.vocabulary import is_one_of, mentions
from bayesfish.errors import InputError, recording, silently

# The sections of the vocabulary that tell one model's table from another's.
_TELLING = (
    "length_release length_recapture recovery_year release_year recapture_date release_date "
    "time_recapture "
    "released recovered codend cover test control mesh stocked maturity stage M cohort month value"
)
# One column is a weak sign, but that model's message then says which others to name.
_LAST_SIGNS = {
    "depletion": "period",
    "stock-recruit": "spawners",
    "selectivity": "codend|cover|control",
    "gillnet-selectivity": "mesh",
    "surplus-production": "catch|index|effort",
    "length-weight": "weight",
}
_NAMED_LOOSELY = ("age", "length", "catch", "weight", "effort", "index", "spawners", "recruits")
NAMING = (
    'Name the columns, as in columns={"length": "HEADER"} (--column length=HEADER), and the model '
    "follows: year, catch and index or effort for a production model; stock and recruits; age and "
    "length for growth; length and weight; length and mature; age and count for a catch curve; "
    "length, count and any date for length frequencies; length_release, length_recapture and "
    "time_at_large for growth "
    'from tags. Or name the model, as in model="depletion" (--model depletion). '
    f"All other columns are left out with {IGNORE_REST}."
)
_NUMBERED = "(?:<mesh>|<age>|<length>|[a-z])?_[0-9]{1,3}(?:[_][0-9]{1,3})?(?:_mm|_cm)?"


@cache
def _any_table() -> Columns:
    """Return the roles of all models. Those that tell nothing are there to be named by the user."""
    found = [roles.YEAR, roles.AGE, *lengths.COLUMNS.roles[:1], roles.CATCH, roles.WEIGHT]
    found += [replace(roles.COUNT, several=""), replace(roles.EFFORT, several="series")]
    found += [x for x in lengths.COLUMNS.roles if x.name == "date"]
    found += [Role("index", "<index>", several="series")]
    found += [
        Role(name, f"<{name}>", "length" if "length" in name else "amount")
        for name in _TELLING.split()
    ]
    found += [Role(name, f"<{name}>", several="parts") for name in ("spawners", "recruits")]
    found += [
        Role("sample_size", "n_samps?"),
        Role("period", "pass pasada passage passagem <weeks> third"),
    ]
    found += [Role("time_at_large", "<time_at_large>", "time")]
    others = (x.name for model in MODELS.values() for x in model.input_table.roles)
    found += [Role(x) for x in dict.fromkeys(others) if x not in {y.name for y in found}]
    return Columns(tuple(found), measured=True, may_be_empty=True)


def kinds_for(source: Any, options: Mapping[str, Any]) -> list[str]:
    """Return the models that `opened` data may be meant for, the likeliest first."""
    request = Request.of(options)
    request.columns = {x: y for x, y in request.columns.items() if _is_a_role(x)}
    is_several = isinstance(source, Mapping | list) or (
        isinstance(source, File) and source.inside is not None
    )
    with recording(silently):
        found = members(source, request)
        is_ASAP = isinstance(source, File) and not is_several and is_asap(source.text or "")
        if holds_integrated_data(found) and not any(
            holds_catch_at_age([x], request) for x in found if x.name != "at_age"
        ):
            return ["integrated"]
        if (found[1:] or is_several or is_ASAP) and holds_catch_at_age(found, request):
            return ["catch-at-age"]
        if not (is_several and len(found) == 1) and bundles.members_by_role(source, request):
            return ["surplus-production"]
        table = first_look(found[0] if is_several else source, _any_table(), request)
    # Failing the headers as wholes, their single words may tell. The model then asks for the names.
    for has in (_Headers(table), _Headers(table.then(list(map(_loosely, table.columns))))):
        kinds = list(dict.fromkeys(kind for kind, fits in _candidates(has) if fits))
        if kinds := kinds or [kind for kind, role in _LAST_SIGNS.items() if has(role)]:
            return kinds
    said = f"The headers of {table.source} fit no model: {headers_of(table.columns)}."
    raise InputError(" ".join([said, *request.steps, NAMING]))


def _loosely(column: Column) -> Column:
    roles = (x for x in _any_table().roles if x.name in _NAMED_LOOSELY and column.is_numeric)
    role = next((x for x in roles if mentions(x.names, apart(column.header))), None)
    return replace(column, meaning=Meaning(role.name)) if role and not column.meaning else column


def _is_a_role(name: str) -> bool:
    with suppress(InputError):
        return bool(Recogniser(_any_table().roles, {name: ["x"]}))
    return False


class _Headers:
    """What a table's first rows show."""

    def __init__(self, table: Table) -> None:
        columns = [x for x in table.columns if x.role != IGNORE]
        filled = [x for x in columns if x.distinct or not x.cells]
        self.is_yearly = any(len(x.distinct) == len(x.cells) for x in table.find("year"))
        if self.is_yearly:  # then "ct" is the catch and no length, and "days" are not at large
            filled = [x for x in filled if x.role != "time_at_large"]
            filled = [x for x in filled if not (x.role == "length" and x.kind)]
        self._roles = {
            x.role for x in filled if x.is_numeric or x.role not in ("stock", "spawners")
        }
        self.has_years = any(len(x.distinct) > 1 for x in table.find("year"))
        free = [x.header.removeprefix("X") for x in columns if not x.meaning]
        # How many columns are headed by a year, by a date, and by a length, a mesh or an age.
        self.years = sum(map(values.is_calendar_year, free))
        self.days = sum(dates.is_date(x) for x in free if not values.is_calendar_year(x))
        self.numbers = sum(bool(is_one_of(_NUMBERED, x)) for x in free) - self.days
        self.are_ages = any(is_one_of("<age>_[0-9]+", x) for x in free)
        # Nobody catches fish of 1 or 2 cm with those of 20, so such numbers are ages.
        self.count_up = any(all(str(x + i) in free for i in range(3)) for x in (0, 1))
        self.is_bare = len(columns) == self.years + self.days + sum(
            x.startswith(NUMBERED) for x in free
        )
        dated = (x for x in filled if x.role in ("date", "month") or is_one_of("<date>", x.header))
        self.is_dated = bool(self.days or any(dated))
        aged = (np.isfinite(x.rough).mean() > 0.25 for x in table.find("age") if x.cells)
        self.is_aged = any(aged) or (self("age") and not self.is_dated)

    def __call__(self, roles: str) -> bool:
        """Whether there is a column for each of these roles, or for any of those between bars."""
        return all(self._roles & set(x.split("|")) for x in roles.split())


def _candidates(has: _Headers) -> list[tuple[str, bool]]:
    """Return each model with what speaks for it, from the surest signs to the weakest."""
    is_tagged = has("time_at_large|time_recapture|recapture_date") or not has("weight")
    is_matrix = has.numbers > 1
    of_fish = has("length") or has("age")
    is_series = (
        has("year catch|index|value|effort") and not has("age") and (has.is_yearly or not of_fish)
    )
    are_classes = (
        has.numbers > 5
        and not has.are_ages
        and (has.is_dated or has("sample_size") or has.numbers > (40 if has.count_up else 15))
    )
    are_lengths = has("length") or are_classes or has.is_bare
    return [
        ("integrated", has("table year value")),
        ("growth-increment", has("length_release|length_recapture") and is_tagged),
        (
            "grouped-tag-recovery",
            has("recovery_year") or (has("released") and has.years + has.numbers > 1),
        ),
        (
            "tag-recovery",
            has("time_at_large|recapture_date")
            and (has("released|release_date") or not (of_fish or has("catch"))),
        ),
        ("selectivity", has("length cover|control|proportion")),
        ("growth", has("length") and has.are_ages),
        ("gillnet-selectivity", has("length") and (has("mesh") or is_matrix) and not has("age")),
        ("catch-at-age", has("age catch maturity|M")),
        ("culture-fishery", has("stocked") or (has("year age catch weight") and not has("effort"))),
        ("cohort-mortality", has("year effort") and (has("age|cohort") or is_matrix)),
        ("gillnet-selectivity", has("mesh") and not (of_fish or has("period") or has.is_yearly)),
        (
            "depletion",
            has("catch")
            and not (of_fish or has("cohort"))
            and (has("period") or not has.has_years),
        ),
        ("depletion", has("effort") and has.is_dated and not (of_fish or has.has_years)),
        ("surplus-production", is_series),
        ("stock-recruit", has("recruits") or has("recovered stock|spawners")),
        ("growth", has("length") and has.is_aged),
        ("length-weight", has("length weight|class_weight") and not has.is_dated),
        ("maturity-ogive", has("length maturity|stage|mature") and not has.is_dated),
        ("length-frequency", are_lengths and has.is_dated),
        ("length-based-spr", are_lengths),
        ("length-weight", has("length weight")),
        ("growth", has("length age")),
        ("maturity-ogive", has("length|age maturity|stage|mature")),
        ("catch-curve", has("age") or has.numbers > 2),
        ("length-based-spr", has.years > 1 and not has.has_years and not has("age")),
        ("length-based-spr", has.numbers > 5 and not has.are_ages),
        ("depletion", has("count|effort") and not of_fish and not has.has_years),
        ("surplus-production", has.is_yearly and not of_fish),
    ]
