"""Numbers and F from catches at age: Pope's (1972) approximation, and Gulland's exact VPA."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from bayesfish.classical.estimates import amounts, require
from bayesfish.equations.mortality import log_chance_of_capture
from bayesfish.errors import InputError
from bayesfish.options import flag

_BackStep = Callable[[float, float, float], float]


def pope(
    catch: ArrayLike, *, M: ArrayLike, terminal_F: ArrayLike, plus_group: bool = False
) -> pd.DataFrame:
    """Return `N` at the start of each age, and `F`, with each year's catch taken at its middle.

    Parameters
    ----------
    catch : array_like or pandas.DataFrame
        One cohort's numbers, by age; or a table with a row for each year and a column for each
        age; or one with the columns `year`, `age` and `catch`.
    M : float or array_like
        Per year: one number, one for each age, or one for each year and age.
    terminal_F : float or array_like
        The F of each cohort's last catch, given as `M` is. The last years of a table rest on it
        almost wholly.
    plus_group : bool
        Whether the oldest age's catch is all that its cohort will ever give.

    Returns
    -------
    pandas.DataFrame
        `N` and `F`, by age, and by year where the catches are.

    Examples
    --------
    >>> table = bf.classical.pope([80, 52, 24], M=0.2, terminal_F=0.5)
    >>> table["N"].round().tolist()
    [258.0, 139.0, 67.0]
    """
    return _analyse(catch, M, terminal_F, plus_group, _at_mid_year)


def vpa(
    catch: ArrayLike, *, M: ArrayLike, terminal_F: ArrayLike, plus_group: bool = False
) -> pd.DataFrame:
    """Return `N` and `F` by solving Baranov's equation for each catch. See `pope`.

    Parameters
    ----------
    catch, M, terminal_F, plus_group
        As for `pope`.

    Returns
    -------
    pandas.DataFrame
        `N` and `F`, by age, and by year where the catches are.

    Examples
    --------
    >>> table = bf.classical.vpa([80, 52, 24], M=0.2, terminal_F=0.5)
    >>> table["N"].round().tolist()
    [257.0, 138.0, 67.0]
    """
    return _analyse(catch, M, terminal_F, plus_group, _through_the_year)


def _at_mid_year(catch: float, left: float, M: float) -> float:
    return (left * np.exp(M / 2) + catch) * np.exp(M / 2)


def _through_the_year(catch: float, left: float, M: float) -> float:
    def excess(log_F: float) -> float:
        F = np.exp(log_F)
        return log_chance_of_capture(F, M, 1.0, 0.0) + F + M - np.log(catch / left)

    return left * np.exp(
        M + (np.exp(scipy.optimize.brentq(excess, -200, 7, xtol=1e-14)) if catch else 0)
    )


def _as_matrix(catch: Any) -> pd.DataFrame:
    """Return catches by year and age."""
    table = pd.DataFrame(catch)
    table = table.rename(columns={x: str(x).strip().lower() for x in table if isinstance(x, str)})
    if {"year", "age", "catch"} <= set(table):
        require(not table.duplicated(["year", "age"]).any(), "An age stands twice in one year.")
        table = table.pivot(index="year", columns="age", values="catch")
    elif "year" in table:
        table = table.set_index("year")
    table = table.sort_index()
    ages = [re.fullmatch(r"\D*(\d+)(\.0*)?\+?", str(x)) for x in table.columns]
    require(
        all(ages),
        "Give the columns year, age and catch; or year and one for each age, headed by that age.",
    )
    numbers = {"years": table.index, "ages": pd.Index([int(x[1]) for x in ages if x])}
    for name, labels in numbers.items():
        if pd.api.types.is_numeric_dtype(labels):
            require((np.diff(labels) == 1).all(), f"The {name} must rise by one, with no gaps.")
    return table.rename_axis(index="year", columns="age")


def _by_cell(given: Any, name: str, shape: tuple[int, ...]) -> np.ndarray:
    (values,) = amounts(**{name: np.atleast_1d(given)})
    if values.shape not in ((1,), shape[1:], shape) or np.isnan(values).any():
        raise InputError(
            f"{name} must be one number, or one for each of the {shape[1]} ages, or one for each "
            "year and age."
        )
    return np.broadcast_to(values, shape)


def _analyse(
    catch: Any, M: Any, terminal_F: Any, plus_group: bool, back: _BackStep
) -> pd.DataFrame:
    catch = _as_matrix(catch) if isinstance(catch, pd.DataFrame) else catch
    (given,) = amounts(catch=catch)
    single = np.ndim(catch) == 1
    require(given.ndim < 3 and given.size > 0, "catch must be a sequence or a table of numbers.")
    table = pd.DataFrame(np.diag(given)) if single else _as_matrix(catch)
    C = table.to_numpy(float)
    require(not np.isnan(C).any(), "A catch is missing. Give 0 if none was taken.")
    M, terminal_F = _by_cell(M, "M", C.shape), _by_cell(terminal_F, "terminal_F", C.shape)
    require(terminal_F.all(), "terminal_F must be above zero.")
    span = np.ones(C.shape[1])
    span[-1] = np.inf if flag(plus_group, "plus_group") else 1
    N, F = np.full(C.shape, np.nan), np.full(C.shape, np.nan)
    for offset in [0] if single else range(1 - len(C), C.shape[1]):
        life = [(t, t + offset) for t in range(len(C)) if 0 <= t + offset < C.shape[1]]
        left = 0.0
        # What follows a cohort's last catch says nothing of its numbers, and stays NaN.
        for t, a in reversed(life):
            if left:
                N[t, a] = back(C[t, a], left, M[t, a])
                F[t, a] = max(np.log(N[t, a] / left) - M[t, a], 0.0)
            elif C[t, a]:
                F[t, a] = terminal_F[t, a]
                N[t, a] = C[t, a] * np.exp(-log_chance_of_capture(F[t, a], M[t, a], span[a], 0.0))
            left = np.nan_to_num(N[t, a])
    if single:
        ages = catch.index if isinstance(catch, pd.Series) else pd.RangeIndex(len(C))
        return pd.DataFrame({"N": N.diagonal(), "F": F.diagonal()}, ages.rename("age"))
    index = pd.MultiIndex.from_product([table.index, table.columns])
    return pd.DataFrame({"N": N.ravel(), "F": F.ravel()}, index)
