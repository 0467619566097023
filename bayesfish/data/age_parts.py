"""Join the parts of an age-structured assessment's input into one table by year and age."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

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
_OF_THE_CATCH = list(PARTS)[:5]
_SHARES = ("landed", "maturity", "F_before_spawning", "M_before_spawning")
_YEARS_AHEAD = 3  # by which the stock's biology may run past the catches, for a forecast
_MOST_CELLS = 10_000


@dataclass(frozen=True)
class Part:
    """One quantity from one file. `rows` has `value`, and any `year` and `age` that it varies by.

    A survey has the role "index", a `name`, and perhaps the column `timing`. NaN is missing.
    """

    role: str
    source: str
    rows: pd.DataFrame
    name: str = ""

    @property
    def where(self) -> str:
        """Its place, for a message."""
        return f"{self.source} (survey {self.name})" if self.name else self.source


def survey_name(typed: str) -> str:
    """Return a survey's name in a form that can be part of a header or a parameter's name."""
    return re.sub(r"[\s()\[\],;\"']+", "_", typed).strip("_") or "survey"


def span(values: Sequence[float] | pd.Series | pd.Index) -> str:
    """Say which years or ages these are, as in 1963 to 2014."""
    own = np.unique(np.asarray(values)).astype(int)
    if len(own) > 1 and (np.diff(own) == 1).all():
        return f"{own[0]} to {own[-1]}"
    return listing(own, 12)


def assembled(parts: Sequence[Part], source: str) -> tuple[pd.DataFrame, list[str]]:
    """Return a row for each year and age, and for each year of a biomass index; and what was done.

    The years end with the last catch, or one later if a survey does. Given its own result as parts,
    it returns the same.
    """
    known = _each_once(parts, source)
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
    end = max(last, *(part.rows.dropna(subset="value")["year"].max() for part in surveys))
    grid = pd.MultiIndex.from_product([range(first, end + 1), ages], names=["year", "age"])
    steps: list[str] = []
    frame = pd.DataFrame({x: _laid(known[x], grid) for x in PARTS if x in known})
    for role in frame.columns[1:]:
        frame[role] = _filled(known[role], frame[role], last, steps)
    _complete(frame, known, steps)
    for part in surveys:
        rows = part.rows.dropna(subset="value").set_index(["year", "age"])
        names = {"value": f"index_{part.name}", "timing": f"timing_{part.name}"}
        frame = frame.join(rows.reindex(columns=list(names)).rename(columns=names), how="outer")
    frame = frame.reset_index()
    return frame.assign(age=frame["age"].where(frame["age"] != BIOMASS).astype(float)), steps


def _each_once(parts: Sequence[Part], source: str) -> dict[str, Part]:
    known: dict[str, Part] = {}
    for part in parts:
        if (other := known.setdefault(part.role + part.name, part)) is not part:
            what = f"a survey {part.name}" if part.name else f"the {PARTS[part.role][0]}"
            raise InputError(
                f"{other.source} and {part.source} both give {what}. Remove or rename one."
            )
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
        raise InputError(f"{survey.where} has no value above zero. Remove that survey.")
    if (is_biomass := rows["age"] == BIOMASS).any() and not is_biomass.all():
        raise InputError(
            f"{survey.where} has an age in some rows and none in others. Give each row's age; or "
            "none at all, for an index of biomass."
        )
    if not is_biomass.all() and not set(rows["age"]) <= set(ages):
        remedy = "Leave the other ages out of the survey, with the option survey_ages."
        raise _disagree("ages", survey, span(rows["age"]), catch, span(ages), remedy)
    if rows["year"].min() < first or rows["year"].max() > last + 1:
        remedy = "A survey may run one year past the catches. Remove its other years."
        theirs = f"{first} to {last}"
        raise _disagree("years", survey, span(rows["year"]), catch, theirs, remedy)


def _laid(part: Part, grid: pd.MultiIndex) -> pd.Series:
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

    if part.role in _SHARES:
        refuse(table > 1 + 1e-6, "is over 1. Give shares, not percentages.")
    if part.role == "M":
        refuse((table == 0) | (table > 10), "is zero or over 10. Give a rate per year.")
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
    for role in _SHARES[2:]:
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
