"""What a model does by default, given only its `needs`, `default_priors` and `build`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import scipy

from bayesfish.data import roles
from bayesfish.data.fish import ages_and_plus_group
from bayesfish.data.headers import Plausible, Role
from bayesfish.data.leftovers import settle
from bayesfish.data.reader import Columns
from bayesfish.data.table import Table
from bayesfish.errors import InputError, listing, recording, silently, warn
from bayesfish.inference.checks import Check, at_least, judged
from bayesfish.inference.priors import Fixed
from bayesfish.inference.program import Inputs, Program, Start
from bayesfish.reporting.drawing import Predictions

Simulated = tuple[pd.DataFrame, dict[str, Any]]  # a table, and the values behind it
_RARE = 0.01
_USUAL = {
    role.name: replace(role, plausible=Plausible())
    for role in vars(roles).values()
    if isinstance(role, Role)
} | {
    name: Role(name, f"<{section}>")
    for name, section in {"stock": "spawners", "recruits": "recruits", "index": "index"}.items()
}


def columns_of(usual: Columns, needs: Sequence[str], own: Sequence[str]) -> Columns:
    """Return the table to read: a built-in model's, or else the `needs` with their synonyms."""
    if (
        isinstance(needs, str)
        or not (needs or usual.roles)
        or not all(isinstance(x, str) for x in needs)
    ):
        raise InputError('A model needs the names of its columns, as in needs = ("age", "length").')
    if not usual.roles:
        return Columns(
            tuple(_USUAL.get(name, Role(name)) for name in needs),
            measured=True,
            harmless="<occasion> <trait>",
        )
    for name in (further := (*own, *needs)):
        if further.count(name) > 1 or name in [role.name for role in usual.roles]:
            raise InputError(f"The column {name!r} can't play two parts. Copy or drop it.")
    return replace(usual, own=further)


def table_to_fit(
    table: Table, needs: Sequence[str], read: Callable[[pd.DataFrame], pd.DataFrame]
) -> pd.DataFrame:
    """Give `read` the columns as numbers, with NaN for blanks and ages in years."""
    found = {}
    for name in needs:
        column = table.require(name)
        if name == "age":
            found[name], plus = ages_and_plus_group(table, column)
            table.refuse(column, found[name] == plus, "{} mixes ages. Remove the plus group.")
        else:
            found[name] = table.numbers(column)
    settle(table, f"This model reads {listing(needs, 30)}.")
    frame = read(pd.DataFrame(found)).reset_index(drop=True)
    with recording(silently):
        again = read(frame[list(needs)].copy()).reset_index(drop=True)
    if not again.astype(float).equals(frame.astype(float)):
        raise InputError(
            "read must leave its own result as it is, since a saved fit's data go through it "
            "again. Put a changed column under a new name, or change it in build."
        )
    return frame


def by_year(table: Table, needs: Sequence[str]) -> pd.DataFrame:
    """Return the further columns that a built-in model's subclass needs."""
    if (
        not table.find("year")
        or (years := pd.Index(table.years(table.require("year")))).has_duplicates
    ):
        raise InputError(
            f"{needs[0]} can be added only to a model and a table with one row for each year. "
            "Otherwise pass its values as an option."
        )
    return pd.DataFrame({name: table.numbers(table.require(name)) for name in needs}, years)


def complete_rows(data: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that lack nothing."""
    if lacking := [name for name in data if data[name].isna().any()]:
        count = int(data.isna().any(axis=1).sum())
        warn(f"{count:,} of the rows lack {' or '.join(lacking)}, and won't be used.")
    if (kept := data.dropna(ignore_index=True)).empty:
        raise InputError("No row has a value in every column. Fill in the blanks.")
    return kept


def along_years(table: pd.DataFrame, needs: Sequence[str], inputs: Inputs) -> dict[str, pd.Series]:
    """Return the columns that a built-in model's subclass needs, along that model's steps."""
    if inputs.years is None:
        raise InputError(f"This model has no yearly steps. Pass {needs[0]} as an option.")
    if clash := set(needs) & set(inputs.data):
        raise InputError(f"The model has an array called {clash.pop()} already. Rename the column.")
    table = table.set_index("year").reindex(inputs.years)[list(needs)]
    for name, column in table.items():
        if column.isna().any():
            raise InputError(
                f"There is no {name} for {listing(table.index[column.isna()])}. Give it."
            )
    return dict(table.items())


def with_own_starts(program: Program) -> Program:
    """Start from PyMC's coordinates, and from its own point for variables without a prior."""
    from bayesfish.inference.predictive import own_starts

    own = own_starts(program)

    def start(rng: np.random.Generator) -> Start:
        values = program.start(rng).values
        return Start(values, {name: rng.normal(x, 0.3, x.shape) for name, x in own.items()})

    return replace(program, start=start)


def simulate(
    program: Program, data: pd.DataFrame, needs: list[str], truth: Mapping[str, float], seed: int
) -> Simulated:
    """Return the data with every observed value drawn anew by PyMC, and the values behind them."""
    from bayesfish.inference.predictive import simulated

    fixed = {name: Fixed(x) for name, x in truth.items()}
    columns, values = simulated(replace(program, priors=fixed), seed)
    table = pd.DataFrame(columns)
    if not np.allclose(table.drop(columns=needs), data.drop(columns=needs)):
        raise InputError("To be simulated, a model must observe columns that it needs.")
    return table[needs], {name: np.asarray(x).tolist() for name, x in values.items()}


def check_predictions(predictions: Predictions) -> Iterator[Check]:
    """Check that the predictive intervals hold the data."""
    for name, (observed, predicted) in predictions.items():
        low, high = np.quantile(predicted, [0.05, 0.95], axis=0)
        held = (low <= observed) & (observed <= high)
        yield judged(
            "predictions",
            f"Predictions hold the data ({name})",
            at_least(held.mean(), 0.8).unless(
                scipy.special.bdtr(held.sum(), held.size, 0.9) >= _RARE, "less by chance"
            ),
            f"Only {held.mean():.0%} of the values of {name} lie within their 90% predictive "
            "intervals, so the intervals are too narrow. Allow for more scatter, or for what the "
            "model leaves out.",
            "The share of the values that lie within their 90% predictive intervals.",
        )
