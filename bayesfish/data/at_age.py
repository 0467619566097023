"""Find the parts of an age-structured assessment's input, in a folder, a workbook or tables."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bayesfish.data import leftovers, selection
from bayesfish.data.age_parts import PARTS, Part, survey_name
from bayesfish.data.age_tables import COLUMNS, columns_for, meaning_of, mind_values, parts_of
from bayesfish.data.asap import Asap, is_asap
from bayesfish.data.headers import Meaning, Recogniser, apart
from bayesfish.data.lowestoft import Lowestoft
from bayesfish.data.reader import first_look, read_table
from bayesfish.data.request import Request, key_of, naming_hint
from bayesfish.data.sources import File, Member, Source, members, opened
from bayesfish.data.table import Column
from bayesfish.data.vocabulary import mentions, words
from bayesfish.errors import InputError, listing, recording, silently, warn

_LARGEST = 2_000_000  # bytes of a file that could be a Lowestoft one
# FLCore's type codes. SAM's folders have the first ones at random, so there a file's name decides.
_CODES = {2: "catch", 3: "catch_weight", 4: "stock_weight", 5: "M", 6: "maturity"}
_CODES |= {7: "F_before_spawning", 8: "M_before_spawning"}
_SURE_CODES = {22: "discards", 23: "discard_weight", 25: "catch", 26: "catch_weight"}
_UNNEEDED = (1, 9, 10, 12, 13, 21, 24)  # totals in weight, and values of F
# Of two files that give the same part, the one that comes first here is used.
_CHOSEN, _LISTED, _USUAL, _VARIANT, _COPY = range(5)


def gather(source: Source, request: Request) -> list[Part]:
    """Return the parts, each once. How they were read goes into the `request`."""
    if "age" in request.where:
        raise InputError(
            "where can't choose ages, as the plus group would lose fish. Use survey_ages."
        )
    found = members(opened(source), request)
    if request.sheet is not None and not any(x.sheet for x in found):
        raise InputError("These data are no workbook, so they have no sheets. Leave out `sheet`.")
    chosen = Recogniser(COLUMNS.roles, request.columns).chosen
    ranks = _ranks(found, request)
    parts: list[tuple[int, Part]] = []
    # A folder of Lowestoft files may hold the same data for ASAP too. Cvs must find their survey.
    has_own = any(_lowestoft(x, request) for x in found)
    for member in sorted(found, key=lambda x: (_is_precision(x), ranks[x])):
        named = chosen.get(key_of(member.label)) or chosen.get(key_of(member.name))
        if is_spread := _is_precision(member) and bool(found[1:]):
            named = named or _as_cvs(member, [x.name for _, x in parts if x.name])
        if (is_spread and not named) or (has_own and is_asap(_text(member))):
            continue
        try:
            own = _parts(member, named if found[1:] else None, request, is_alone=not found[1:])
        except InputError:
            meaning = named or meaning_of(member.name) or Meaning("")
            is_spare = any(
                x < ranks[member] and y.role == meaning.role != "index" for x, y in parts
            )
            if ranks[member] != _COPY and not is_spare:
                raise
            own = []
        parts += [(ranks[member], replace(x, file=member.label)) for x in _selected(own, request)]
    request.require_effect("the data")
    if (wanted := request.where.get("survey")) is not None:
        names = [x.name for _, x in parts if x.name]
        is_kept = dict(zip(names, selection.is_wanted(names, wanted, "survey"), strict=True))
        parts = [(x, y) for x, y in parts if is_kept.get(y.name, True)]
        request.steps.append(f"Kept: the survey {listing(x for x in is_kept if is_kept[x])}.")
    kept = _each_once(parts, request)
    mind_values(kept, request)
    used = {y.file for y in kept} | {y.file for x, y in parts if x == _CHOSEN}
    if unused := [x.label or "a table" for x in found if x.label not in used]:
        request.steps.append(f"Not used: {listing(unused, 30)}.")
    return kept


def holds_catch_at_age(found: list[Member], request: Request) -> bool:
    """Whether some of several files, sheets or frames are Lowestoft's, or hold M or maturity."""
    if any(_lowestoft(x, request) or is_asap(_text(x)) for x in found):
        return True
    roles = {x.role for member in found if (x := meaning_of(member.name))}
    for member in (x for x in found if x.may_be_data and not meaning_of(x.name)):
        own = {x.role for x in _columns(member, Request())}
        roles |= own if "age" in own else set()
    return bool(roles & {"maturity", "M"})


def _columns(member: Member, request: Request) -> list[Column]:
    """Return a table's first rows; or nothing, if it is no table."""
    with recording(silently), suppress(InputError):
        return first_look(member, COLUMNS, request).columns
    return []


def _text(member: Member) -> str:
    file = member.source
    is_small = isinstance(file, File) and file.is_under(_LARGEST)
    return (is_small and file.text) or ""


def _lowestoft(member: Member, request: Request) -> Lowestoft | None:
    if not re.search(r'^[\s"]*\d{4}\b', _text(member)[:5000], re.MULTILINE):
        return None
    file = Lowestoft(_text(member), member.label, request)
    return file if file.is_matrix or file.is_surveys or file.is_SSB_index else None


def _ranks(found: list[Member], request: Request) -> dict[Member, int]:
    """Rank the files by the user's choice, by any index file, and by their names."""
    by_key = {key_of(x.label): x for x in found}
    lists = {}
    for member in found:
        lines = (
            re.split(r"[/\\]", x.strip("\t \"'"))[-1] for x in _text(member)[:5000].splitlines()
        )
        if len(own := {by_key[key] for key in map(key_of, lines) if key in by_key}) > 2:
            lists[member] = own
    indexes = [x for x in lists if not x.is_copy and x.may_be_data] or list(lists)
    named = {key_of(x) for own in request.columns.values() for x in own}
    ranks = {}
    for x in (x for x in found if x not in lists):
        stems = (re.escape(y.name) for y in found if y.name and meaning_of(y.name))
        is_variant = re.match(rf"(?:{'|'.join(stems) or '(?!)'})[\W_]", x.name, re.IGNORECASE)
        ranks[x] = _VARIANT if is_variant and not mentions("<newer>", x.name) else _USUAL
        ranks[x] = (
            _LISTED if any(x in lists[y] for y in indexes) else _COPY if x.is_copy else ranks[x]
        )
        ranks[x] = _CHOSEN if named & {key_of(x.label), key_of(x.name)} else ranks[x]
    request.steps += [f"{x.label} lists the files to use." for x in indexes]
    found[:] = list(ranks)
    return ranks


def _is_precision(member: Member) -> bool:
    return bool(mentions("<precision>", apart(member.name)))


def _as_cvs(member: Member, surveys: list[str]) -> Meaning | None:
    """Return whose cvs a file holds, if its name says so."""
    name = words(apart(member.name))
    owners = [x for x in ("catch", *surveys) if f"_{words(x)}_" in f"_{name}_"]
    if len(owners) == 1 and mentions("cvs?", name):
        return Meaning("cv", owners[0])
    remedy = f"If it holds a survey's cvs, give {naming_hint('cv_SURVEY', member.label)}."
    warn(f"{member.label} is not used. {remedy}")
    return None


def _parts(member: Member, named: Meaning | None, request: Request, is_alone: bool) -> list[Part]:
    meaning = None if is_alone else named or meaning_of(member.name)
    if is_asap(_text(member)):
        request.steps.append(f"{member.label} is a data file of ASAP.")
        return list(Asap(_text(member), member.label, request).parts())
    if file := _lowestoft(member, request):
        if file.attributes:
            warn(f"{file.source}: SAM's attribute {listing(file.attributes)} is not used.")
        found = (
            list(file.surveys()) if not file.is_matrix else _matrix(file, member, named, request)
        )
        said = listing(f"survey {x.name}" if x.name else x.kind or x.role for x in found)
        request.steps += [f"{member.label} has {said}."] * bool(found)
        return found
    rows = re.findall(r'^[\s"]*-?\d.*', text := _text(member), re.MULTILINE)
    is_note = (text and len(rows) < (1 if meaning else 2)) or not member.may_be_data
    if not (is_alone or named):
        if is_note and (len(rows) < 5 or not member.label.lower().endswith(".tun")):
            return []
        if not meaning and not _names_its_parts(member, request, len(rows) > 4):
            return []
    try:
        table = read_table(member, columns_for(meaning), request)
        table.source = (
            table.source if isinstance(member.source, File) else member.name or "The table"
        )
        try:
            found = parts_of(table, meaning)
        except InputError as error:
            raise leftovers.with_questions(table, error) from None
    except InputError:
        if not re.match(r"(?:.*\n){1,4}\s*\d{4}\s+\w+\s*$", text, re.MULTILINE):
            raise
        raise InputError(
            f"{member.label} does not start as a Lowestoft file does: a title, a line of codes, "
            "the first and last year, the first and last age, and the layout code. Correct those."
        ) from None
    request.steps += [f"{table.source}: {x}" for x in leftovers.account(table)]
    return found


def _matrix(file: Lowestoft, member: Member, named: Meaning | None, request: Request) -> list[Part]:
    """Return what a file holds by its name and its type code. Totals and results are not needed."""
    meaning = named or meaning_of(member.name, prefixed=True)
    if not named and file.type_code in _SURE_CODES:
        meaning = meaning_of(_SURE_CODES[file.type_code])
    is_unneeded = mentions("<no_input>", member.name) or file.type_code in _UNNEEDED
    if not meaning and not is_unneeded and not file.is_yearly:
        meaning = meaning_of(_CODES.get(file.type_code, ""))
        if not meaning:
            remedy = (
                f"If it is the maturity, for example, give {naming_hint('maturity', file.source)}."
            )
            request.ask_of_leftover(f"Nothing says what {file.source} holds. {remedy}", file.source)
    if meaning and meaning.role == "cv":
        return [replace(file.matrix("cv"), kind=survey_name(meaning.label))]
    if not meaning or meaning.role not in PARTS or (meaning.role == "catch" and file.is_yearly):
        return []
    is_whole = not meaning.kind and (named or mentions("<total>", apart(member.name)))
    code = 25 if is_whole and meaning.role == "catch" else file.type_code
    return [replace(file.matrix(meaning.role), kind=meaning.kind, type_code=code)]


def _names_its_parts(member: Member, request: Request, has_numbers: bool) -> bool:
    """Whether the headers of a table say what it holds, where its name does not."""
    columns = _columns(member, request)
    roles = {x.role for x in columns}
    if roles & {"year", "age"} and roles & {*PARTS, "index", "survey"}:
        return True
    if has_numbers or sum(np.isfinite(x.rough).sum() for x in columns) > 9:
        request.ask_of_leftover(
            f"Neither the name nor the headers of {member.label} say what it holds. If it is a "
            f"survey, give {naming_hint('index', member.label)}.",
            member.label,
        )
    return False


def _selected(parts: list[Part], request: Request) -> list[Part]:
    """Apply `where` to the years, and leave out the surveys that are ignored."""
    request.selected |= {"year", "survey"}
    kept = [x for x in parts if not (x.name and request.ignores(x.name))]
    if (wanted := request.where.get("year")) is not None:
        for i, x in ((i, x) for i, x in enumerate(kept) if "year" in x.rows):
            kept[i] = replace(
                x, rows=x.rows[selection.is_wanted(list(x.rows["year"]), wanted, "year")]
            )
    return kept


def _each_once(parts: list[tuple[int, Part]], request: Request) -> list[Part]:
    """Choose among the files that give the same part, and ask where nothing tells them apart."""
    by_key: dict[tuple[str, ...], list[tuple[int, Part]]] = {}
    for rank, part in parts:
        by_key.setdefault((part.role, part.name, part.kind), []).append((rank, part))
    kept: list[Part] = []
    for (rank, best), *others in by_key.values():
        others = [(x, y) for x, y in others if not y.rows.equals(best.rows)]
        rivals, variants = ([y for x, y in others if x == z] for z in (rank, _VARIANT))
        if best.role == "catch" and rank == _CHOSEN:
            best, rivals = best.added(*rivals), []
        elif best.role == "catch" and rank == _USUAL and not best.holds(variants):
            rivals += variants
        if rivals:
            files = [x.file for x in (best, *rivals)]
            role = f"cv_{best.kind}" if best.role == "cv" else best.kind or best.role
            what = PARTS[role][0] if role in PARTS else best.name or role
            remedy = f"Choose one, as in {naming_hint(role, files[0])}."
            remedy += f" To add them up, give {naming_hint(role, *files)}." * (best.role == "catch")
            remedy = remedy if len(set(files)) > 1 else "Give each a name of its own."
            request.ask(f"{listing(files)} each give the {what}. {remedy}")
        elif best.name and rank == _COPY and any(x < _COPY and y.name for x, y in parts):
            request.ask_of_leftover(
                f"{best.file} seems to be a copy, but it alone has the survey {best.name}. To use "
                f"that, give {naming_hint('index', best.file)}.",
                best.file,
            )
            continue
        for other in (x for x in kept if x.name and best.name and best.repeats(x)):
            request.ask(f"{best.where} repeats the values of {other.where}. {best.remedy}")
        kept.append(best)
    return kept
