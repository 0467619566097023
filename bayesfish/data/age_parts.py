"""Join the parts of an age-structured assessment's input into one table by year and age."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesfish.data.request import Request, naming_hint
from bayesfish.errors import InputError, listing, warn

BIOMASS = -1  # in place of the age, for an index of biomass
# Each part but the surveys: what it is, and the usual name of its Lowestoft file.
PARTS = {
    "catch": ("catch in numbers", "cn"),
    "catch_weight": ("mean weight in the catch", "cw"),
    "landed": ("share of the catch that is landed", "lf"),
    "landing_weight": ("mean weight in the landings", "lw"),
    "discard_weight": ("mean weight in the discards", "dw"),
    "stock_weight": ("mean weight in the stock", "sw"),
    "maturity": ("maturity", "mo"),
    "M": ("natural mortality", "nm"),
    "F_before_spawning": ("share of F before spawning", "pf"),
    "M_before_spawning": ("share of M before spawning", "pm"),
}
OF_A_SURVEY = ("index", "timing", "plus", "cv")  # its columns, each followed by its name
_OF_THE_CATCH = list(PARTS)[:5]
_YEARS_AHEAD = 3  # by which the stock's biology may run past the catches, for a forecast
_MOST_CELLS = 10_000


@dataclass(frozen=True)
class Part:
    """One quantity from one file. `rows` has `value`, and any `year` and `age` that it varies by.

    A survey has the role "index", a `name`, and perhaps the column `timing` and the age of a `plus`
    group. A catch may be of one `kind`: landings or discards. That of the role "cv" is the name of
    a survey, or "catch". NaN is missing.
    """

    role: str
    source: str
    rows: pd.DataFrame
    name: str = ""
    kind: str = ""
    units: str = ""
    plus: float | None = None
    file: str = ""
    type_code: int = 0  # of a Lowestoft file

    @property
    def where(self) -> str:
        """Its place, for a message."""
        return f"{self.source} (survey {self.name})" if self.name else self.source

    @property
    def remedy(self) -> str:
        """How to do without a survey."""
        return f"Leave it out with {naming_hint('ignore', self.name)}."

    def cells(self) -> pd.Series:
        """Return its values by year and age."""
        return self.rows.set_index([x for x in ("year", "age") if x in self.rows])["value"]

    def added(self, *others: "Part") -> "Part":
        """Return the sum of some catches."""
        total = self.cells()
        for other in others:
            if set(other.cells().index) != set(total.index):
                raise InputError(
                    f"{self.source} and {other.source} differ in their years or ages, so they "
                    "can't be added up. Give the same in both, with 0 where nothing was caught."
                )
            total = total + other.cells()
        source = " + ".join(x.source for x in (self, *others))
        return replace(self, rows=total.reset_index(), source=source)

    def repeats(self, other: "Part") -> bool:
        """Whether two surveys have the same values, where both have any."""
        both = pd.concat([self.cells(), other.cells()], axis=1).dropna().to_numpy()
        return len(np.unique(both[:, 0])) > 5 and np.allclose(both[:, 0], both[:, 1], 1e-4, 0)

    def holds(self, parts: Sequence["Part"]) -> bool:
        """Whether this catch is the sum of some others, in the years and ages that all have."""
        both = pd.concat([x.cells() for x in (self, *parts)], axis=1).dropna().sum()
        return not parts or bool(np.isclose(both.iloc[0], both.iloc[1:].sum(), rtol=0.05))


def cells_of(years: range, ages: range, table: np.ndarray) -> pd.DataFrame:
    """Return a matrix as the `rows` of a part."""
    grid = pd.MultiIndex.from_product([years, ages], names=["year", "age"])
    return grid.to_frame(index=False).assign(value=table.ravel())


def surveys_of(frame: pd.DataFrame) -> list[str]:
    """Return the names of the surveys in an `assembled` table."""
    return [x.removeprefix("index_") for x in frame if x.startswith("index_")]


def columns_of(frame: pd.DataFrame, survey: str) -> list[str]:
    """Return the headers of a survey's columns."""
    return [header for x in OF_A_SURVEY if (header := f"{x}_{survey}") in frame]


def survey_name(typed: str) -> str:
    """Return a survey's name in a form that can be part of a header or a parameter's name."""
    return re.sub(r"[\s()\[\],;\"']+", "_", typed).strip("_") or "survey"


def span(values: Sequence[float] | pd.Series | pd.Index) -> str:
    """Say which years or ages these are, as in 1963 to 2014."""
    own = np.unique(np.asarray(values)).astype(int)
    if len(own) > 1 and (np.diff(own) == 1).all():
        return f"{own[0]} to {own[-1]}"
    return listing(own, 12)


def ages_hint(survey: Part, first: float, last: float) -> str:
    """Say how to keep some ages of a survey."""
    return _set("survey_ages", survey, f"{first:.0f}-{last:.0f}")


def _set(option: str, survey: Part, value: str) -> str:
    name = survey.name
    return f'Give {option}={{"{name}": "{value}"}} (--set "{option}.{name}={value}").'


def assembled(parts: Sequence[Part], source: str, request: Request) -> pd.DataFrame:
    """Return a row for each year and age, and for each year of a biomass index.

    The years end with the last catch, or one later if a survey does, or the weights or maturity of
    the stock. Given its own result as parts, it returns the same.
    """
    known = _by_role([x for x in parts if x.role != "cv"], source, request)
    cvs = {x.kind: x for x in parts if x.role == "cv"}
    surveys = sorted((x for x in known.values() if x.name), key=lambda x: x.name.casefold())
    catch = known["catch"]
    if not {"year", "age"} <= set(catch.rows) or catch.rows["value"].isna().all():
        raise InputError(f"{catch.source} must give the catch by year and by age.")
    first, last = catch.rows["year"].min(), catch.rows.dropna()["year"].max()
    ages = np.arange(catch.rows["age"].min(), catch.rows["age"].max() + 1)
    if (last - first + 1) * len(ages) > _MOST_CELLS:
        raise InputError(
            f"{catch.source} spans the years {first} to {last} and the ages {span(ages)}, which is "
            f"over {_MOST_CELLS:,} cells. Check the years and ages for a mistyped one."
        )
    for part in known.values():
        (_require_within if part.name else _require_agreement)(part, catch, ages, last)
    ahead = [*surveys, *(known[x] for x in ("stock_weight", "maturity") if x in known)]
    ends = (x.rows.dropna(subset="value")["year"].max() for x in ahead if "year" in x.rows)
    end = min(max(last, *ends), last + 1)
    grid = pd.MultiIndex.from_product([range(first, end + 1), ages], names=["year", "age"])
    frame = pd.DataFrame({x: _laid(known[x], grid) for x in PARTS if x in known})
    steps = request.steps
    for role in frame.columns[1:]:
        frame[role] = _filled(known[role], frame[role], last, steps)
    request.close()
    _complete(frame, known, steps)
    for part in surveys:
        rows = part.rows.dropna(subset="value").set_index(["year", "age"])
        rows = rows.reindex(columns=["value", "timing"]).rename(columns={"value": "index"})
        if part.plus is not None and part.plus < ages[-1]:
            rows["plus"] = (rows.index.get_level_values("age") == part.plus).astype(float)
        if part.name in cvs:
            rows["cv"] = _laid(cvs[part.name], rows.index)
        frame = frame.join(rows.add_suffix(f"_{part.name}"), how="outer")
    if "catch" in cvs:
        frame["cv_catch"] = _laid(cvs["catch"], grid)
    frame = frame.reset_index()
    return frame.assign(age=frame["age"].where(frame["age"] != BIOMASS).astype(float))


def _with_whole_catch(known: dict[str, Part], request: Request) -> None:
    """Add up landings and discards, and note the share landed. FLR's type code 2 is landings."""
    whole, landings, discards = (known.pop(x, None) for x in ("catch", "landings", "discards"))
    holds_discards = "landed" in known and (known["landed"].rows["value"] < 1).any()
    if whole and discards and not (landings or holds_discards or whole.type_code == 25):
        if whole.type_code != 2:
            request.ask(
                f"{whole.source} may or may not hold the discards of {discards.source}. To add "
                f"them, give {naming_hint('landings', whole.file)}. If it holds them, give "
                f"{naming_hint('ignore', discards.file)}."
            )
        whole, landings = None, whole
    if landings and discards and not whole:
        if "discard_weight" in known and getattr(known.get("catch_weight"), "type_code", 0) == 3:
            known.setdefault(
                "landing_weight", replace(known.pop("catch_weight"), role="landing_weight")
            )
        whole = landings.added(discards)
        request.steps.append(f"The catch is the sum of landings and discards: {whole.source}.")
    if whole and (part := landings or discards) and not holds_discards:
        if part.cells().sum() > 1.05 * whole.cells().sum():
            request.ask(
                f"{part.source} has more fish than the whole catch, {whole.source}.", "catch"
            )
        share = (part.cells() / whole.cells()).reindex(whole.cells().index).clip(upper=1)
        share = (share if landings else 1 - share).where(whole.cells() != 0, 1)
        known["landed"] = Part("landed", part.source, share.reset_index())
    if catch := whole or landings:
        known["catch"] = catch


def _by_role(parts: Sequence[Part], source: str, request: Request) -> dict[str, Part]:
    known = {part.kind or part.role + part.name: part for part in parts}
    _with_whole_catch(known, request)
    if "catch_weight" not in known and "landing_weight" in known and "discard_weight" not in known:
        known["catch_weight"] = replace(known["landing_weight"], role="catch_weight")
    for roles in (["catch"], ["stock_weight", "catch_weight"], ["maturity"], ["M"]):
        if not known.keys() & roles:
            what, code = PARTS[roles[0]]
            raise InputError(
                f"{source} lacks the {what} at age. Add a Lowestoft file {code}.dat, or a column, "
                f"sheet or table called {roles[0]}."
            )
    if not any(part.name for part in parts):
        raise InputError(
            f"{source} has no survey, and catches alone can't tell today's stock. Add a Lowestoft "
            "file survey.dat, or a column index_NAME. For past years, bf.classical.pope takes an "
            "assumed F in the last year."
        )
    return known


def _disagree(what: str, part: Part, own: str, catch: Part, theirs: str, remedy: str) -> InputError:
    return InputError(
        f"The {what} disagree: {part.where} has {own}, and {catch.source} has {theirs}. {remedy}"
    )


def _require_agreement(part: Part, catch: Part, ages: np.ndarray, last: int) -> None:
    if "age" in part.rows and set(part.rows["age"]) != set(ages):
        remedy = "Give every age, and the same plus group, in each."
        raise _disagree("ages", part, span(part.rows["age"]), catch, span(ages), remedy)
    if "year" in part.rows:
        own, theirs = part.rows["year"], catch.rows["year"]
        ahead = 0 if part.role in _OF_THE_CATCH else _YEARS_AHEAD
        if own.min() != theirs.min() or not last <= own.max() <= theirs.max() + ahead:
            remedy = "Give the same years in both."
            raise _disagree("years", part, span(own), catch, span(theirs), remedy)


def _require_within(survey: Part, catch: Part, ages: np.ndarray, last: int) -> None:
    rows, first = survey.rows.dropna(subset="value"), catch.rows["year"].min()
    if not (rows["value"] > 0).any():
        raise InputError(f"{survey.where} has no value above zero. {survey.remedy}")
    if (is_biomass := rows["age"] == BIOMASS).any() and not is_biomass.all():
        raise InputError(
            f"{survey.where} has an age in some rows and none in others. Give each row's age; or "
            "none at all, for an index of biomass."
        )
    if not is_biomass.all() and not set(rows["age"]) <= set(ages):
        remedy = ages_hint(
            survey, max(ages[0], rows["age"].min()), min(ages[-1], rows["age"].max())
        )
        raise _disagree("ages", survey, span(rows["age"]), catch, span(ages), remedy)
    if rows["year"].min() < first or rows["year"].max() > last + 1:
        years = f"{max(first, rows['year'].min())}-{min(last + 1, rows['year'].max())}"
        remedy = (
            f"A survey may run one year past the catches. {_set('survey_years', survey, years)}"
        )
        theirs = f"{first} to {last}"
        raise _disagree("years", survey, span(rows["year"]), catch, theirs, remedy)


def _laid(part: Part, grid: pd.Index) -> pd.Series:
    keys = [key for key in grid.names if key in part.rows]
    if not keys:
        return pd.Series(part.rows["value"].iloc[0], grid)
    cells = grid.to_frame(index=False).merge(part.rows, "left", keys)
    return cells["value"].set_axis(grid)


def _filled(part: Part, values: pd.Series, last: int, steps: list[str]) -> pd.Series:
    """Check a part's values. Fill the year after the catches, and the gaps that do no harm."""
    what, table = PARTS[part.role][0], values.unstack()

    def refuse(wrong: pd.DataFrame, problem: str) -> None:
        if wrong.any(axis=None):
            year, age = wrong.stack().idxmax()
            raise InputError(f"{part.source}: the {what} of age {age} in {year} {problem}")

    if part.role.endswith("_weight") and not (table > 0).any(axis=None):
        if part.role in ("landing_weight", "discard_weight"):
            return values.fillna(0)
        raise InputError(f"{part.source}: the {what} is never above zero. Fill it in.")
    if part.role not in _OF_THE_CATCH:
        refuse(table.loc[:last].isna(), "is missing. Give it.")
    elif gaps := int(table.loc[:last].isna().sum().sum()):
        steps.append(f"{gaps} missing values of the {what} are interpolated between years.")
        table.loc[:last] = table.loc[:last].interpolate(limit_direction="both").fillna(0)
    if table.iloc[-1].isna().any():
        steps += [f"The {what} in {last + 1} is the mean of the three years before."] * (
            part.role not in _OF_THE_CATCH
        )
        table.iloc[-1] = table.iloc[-1].fillna(table.iloc[-4:-1].mean())
    return pd.Series(table.to_numpy().ravel(), values.index)


def _complete(frame: pd.DataFrame, known: dict[str, Part], steps: list[str]) -> None:
    """Supply the optional parts that are absent."""
    if "catch_weight" not in frame and set(_OF_THE_CATCH[2:]) <= set(frame):
        share = frame["landed"]
        mean = share * frame["landing_weight"] + (1 - share) * frame["discard_weight"]
        frame["catch_weight"], known["catch_weight"] = mean, known["landing_weight"]
        steps.append("The weight in the catch is the mean of those of landings and discards.")
    for role, other in (("catch_weight", "stock_weight"), ("stock_weight", "catch_weight")):
        if role not in frame:
            warn(f"There is no {PARTS[role][0]}, so the {PARTS[other][0]} stands in for it.")
            frame[role] = frame[other]
    ratio = (frame["catch_weight"] / frame["stock_weight"]).replace([0, np.inf], np.nan).median()
    if not 0.1 < ratio < 10:
        raise InputError(
            f"The weights in {known['catch_weight'].source} are about {ratio:.3g} times those in "
            f"{known['stock_weight'].source}. Give the catch's and the stock's in one unit."
        )
    if not (frame["maturity"] * frame["stock_weight"]).unstack().any(axis=1).all():
        raise InputError(f"{known['maturity'].source}: in some year no fish is mature. Check it.")
    for role in ("F_before_spawning", "M_before_spawning"):
        if role not in frame:
            frame[role] = 0.0
            steps.append(f"The {PARTS[role][0]} is not given, and is taken as 0.")
    if "landed" in frame and "landing_weight" not in frame:
        frame["landing_weight"] = frame["catch_weight"]
    unneeded = {"discard_weight", *["landing_weight"] * ("landed" not in frame)}
    for role in (x for x in PARTS if x in frame):  # in the usual order
        column = frame.pop(role)
        if role not in unneeded:
            frame[role] = column
