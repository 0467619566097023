"""What a model does by default, given only its `needs`, `default_priors` and `build`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.data import roles
from bayesfish.data.ages import ages_and_plus_group
from bayesfish.data.headers import Role
from bayesfish.data.leftovers import settle
from bayesfish.data.reader import Columns
from bayesfish.data.table import Table
from bayesfish.errors import InputError, listing, require_known, warn
from bayesfish.inference.priors import Fixed, Prior, above_zero, as_prior, proportion
from bayesfish.inference.program import Program, Start

Build = Callable[[Mapping[str, Any], Mapping[str, Any]], None]

_USUAL = {role.name: role for role in vars(roles).values() if isinstance(role, Role)} | {
    name: Role(name, f"<{section}>")
    for name, section in {"stock": "spawners", "recruits": "recruits", "index": "index"}.items()
}


def columns_of(needs: Sequence[str]) -> Columns:
    """Return the table of a model that needs these columns. The usual ones have their synonyms."""
    if isinstance(needs, str) or not needs or not all(isinstance(name, str) for name in needs):
        raise InputError('A model needs the names of its columns, as in needs = ("age", "length").')
    return Columns(tuple(_USUAL.get(name, Role(name)) for name in needs), measured=True)


def numbers_of(table: Table, needs: Sequence[str]) -> pd.DataFrame:
    """Return the columns as numbers, with NaN for blanks. Ages are in years."""
    found = {}
    for name in needs:
        column = table.require(name)
        if name == "age":
            found[name], plus = ages_and_plus_group(table, column)
            table.refuse(column, found[name] == plus, "{} mixes ages. Remove the plus group.")
        else:
            found[name] = table.numbers(column)
    settle(table, f"This model reads {listing(needs, 30)}.")
    return pd.DataFrame(found)


def complete_rows(data: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that lack nothing."""
    if lacking := [name for name in data if data[name].isna().any()]:
        count = int(data.isna().any(axis=1).sum())
        warn(f"{count:,} of the rows lack {' or '.join(lacking)}, and won't be used.")
    if (kept := data.dropna(ignore_index=True)).empty:
        raise InputError("No row has a value in every column. Fill in the blanks.")
    return kept


def like_defaults(given: Any, defaults: Mapping[str, Prior], what: str) -> dict[str, Prior]:
    """Return the user's priors. Each must stay in the range where its default lies."""
    if not isinstance(given, Mapping | None):
        raise InputError('priors must map names to priors, as in {"a": Normal(mean=0, sd=1)}.')
    priors = {}
    for name, value in (given or {}).items():
        require_known(name, defaults, what)
        family = type(defaults[name]).__name__
        prior = as_prior(value, name, family if family in ("Normal", "Beta") else "LogNormal")
        if family == "Beta":
            prior = proportion(prior, name)
        elif family == "LogNormal" or (family == "HalfNormal" and prior != Fixed(0)):
            prior = above_zero(prior, name)
        priors[name] = prior
    return priors


class _Tensors(Mapping[str, Any]):
    """Tensors by name, with an error that lists the names."""

    def __init__(self, tensors: dict[str, Any], what: str) -> None:
        self._tensors, self._what = tensors, what

    def __getitem__(self, name: str) -> Any:
        require_known(name, self._tensors, self._what)
        return self._tensors[name]

    def __contains__(self, name: object) -> bool:
        return name in self._tensors

    def __iter__(self) -> Iterator[str]:
        return iter(self._tensors)

    def __len__(self) -> int:
        return len(self._tensors)


def _stated(build: Build, data: pd.DataFrame, priors: Mapping[str, Prior]) -> Program:
    def graph(workspace: Any) -> None:
        columns = {name: workspace.data(f"data_{name}", "row") for name in data}
        parameters = {name: workspace.prior(name) for name in priors}
        build(_Tensors(columns, "column"), _Tensors(parameters, "prior"))

    return Program(
        graph=graph,
        options={},
        data={f"data_{name}": data[name].to_numpy(float) for name in data},
        priors=priors,
        coords={"row": range(len(data))},
        observed=(),
        start=lambda rng: Start(),
    )


def program_of(build: Build, data: pd.DataFrame, priors: Mapping[str, Prior]) -> Program:
    """Return the model as the sampler sees it."""
    from bayesfish.inference.predictive import own_starts

    program = _stated(build, data, priors)
    own = own_starts(program)

    def start(rng: np.random.Generator) -> Start:
        return Start(coordinates={name: rng.normal(x, 0.3, x.shape) for name, x in own.items()})

    return replace(program, start=start)


def simulate(
    build: Build, data: pd.DataFrame, priors: Mapping[str, Prior], rng: np.random.Generator
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Return the data with every observed value drawn anew, and the values behind them."""
    from bayesfish.inference.predictive import simulated

    truth = {name: Fixed(float(prior.sample(seed=rng))) for name, prior in priors.items()}
    columns, values = simulated(_stated(build, data, truth), int(rng.integers(2**31)))
    table = pd.DataFrame({name: columns[f"data_{name}"] for name in data})
    return table, {name: np.asarray(x).tolist() for name, x in values.items()}
