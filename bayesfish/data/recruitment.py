"""Read spawning stock and recruits, and pair them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayesfish.data.headers import Role
from bayesfish.data.reader import Source, read_table
from bayesfish.data.roles import YEAR, role
from bayesfish.data.table import Recogniser
from bayesfish.errors import InputError, listing, warn

MAX_ROWS = 3000
LEAST_PAIRS = 4
_ROLES = (
    role(
        "stock",
        "s ssb sb ssn spawners? escapement parents? adults eggs spawning_(?:stock|biomass) "
        "(?:spawning_stock|spawner|stock)_(?:biomass|size)",
    ),
    role(
        "recruits", "r recs? recr recruit recruitment returns? (?:recruits|recruitment)_age_?[0-9]"
    ),
    Role("year", (*YEAR.synonyms, "brood_?year", "year_?class", "cohort")),
)


def read_recruitment(
    source: Source, columns: Mapping[str, str] | None, decimal: str | None, sheet: str | None
) -> pd.DataFrame:
    """Return any `year`, in order, then `stock` and `recruits`, with NaN for blanks."""
    recogniser = Recogniser(_ROLES, columns)
    table = read_table(
        source, recogniser, decimal=decimal, sheet=sheet, max_rows=MAX_ROWS, measured=True
    )
    frame = pd.DataFrame()
    if column := table.one("year"):
        frame["year"] = table.years(column)
        problem = "{} stands on two rows. Keep one; or, for several stocks, fit each alone."
        table.refuse(column, frame["year"].duplicated().to_numpy(), problem)
    for name in ("stock", "recruits"):
        column = table.require(name)
        frame[name] = table.amounts(column)
        table.refuse(
            column,
            frame[name].to_numpy() == 0,
            "0 has no logarithm. If nothing is known, leave the cell empty. If the year did fail, "
            "give the most that could have gone unseen.",
        )
    table.warn_unused("StockRecruit reads year, stock and recruits.")
    return frame.sort_values("year", ignore_index=True) if "year" in frame else frame


def paired(frame: pd.DataFrame, lag: int) -> pd.DataFrame:
    """Return each `year` of spawning, its `stock`, and the `recruits` of `lag` years later.

    Without years, rows count as years from 1. The index is the row that holds the recruits.
    """
    years = frame["year"] if "year" in frame else pd.Series(np.arange(len(frame)) + 1)
    stock = frame["stock"].set_axis(years).reindex(years - lag).to_numpy()
    pairs = pd.DataFrame({"year": years - lag, "stock": stock, "recruits": frame["recruits"]})
    whole = pairs.dropna()
    if len(whole) < LEAST_PAIRS:
        raise InputError(
            f"With a lag of {lag}, there are {len(whole)} pairs of stock and recruits. It takes "
            f"{LEAST_PAIRS} or more. Check the lag, or add years."
        )
    if whole["stock"].nunique() < 2:
        raise InputError("The stock is the same in every year, so there is no curve. Add years.")
    if gaps := sorted(set(pairs["year"][pairs["year"] >= years.min()]) - set(whole["year"])):
        what = "year classes" if "year" in frame else "rows"
        warn(f"The {what} {listing(gaps)} lack stock or recruits, and won't be used.")
    return whole
