"""What a change would bring: of mesh or effort, or of what is known about an input."""

from typing import Any

import numpy as np
import pandas as pd
import scipy

from bayesfish.advice.pairing import Paired, describe_existing
from bayesfish.advice.per_recruit.grown import GrownStock
from bayesfish.advice.per_recruit.points import NO_CURRENT_F, PerRecruitPoints
from bayesfish.advice.per_recruit.stock import Stock
from bayesfish.advice.per_recruit.surfaces import gear_axis, goes_by_length, middle
from bayesfish.errors import InputError
from bayesfish.options import number, positive

_EFFORTS = (0.5, 0.75, 1.25)
_MESHES = (0.9, 1.1, 1.25)


def with_gear(stock: Stock, mesh: Any = None, age: Any = None, length: Any = None) -> Stock:
    """Return the stock under another mesh, given as a multiple or as a first capture."""
    if mesh is None:
        if age is None and length is None:
            return stock
        age = age if age is None else number(age, "age_first_capture", 0)
        length = length if length is None else positive(length, "length_first_capture")
        return next(iter(gear_axis(stock, age, length)))
    if age is not None or length is not None or not isinstance(stock, GrownStock):
        raise InputError("mesh needs a growth curve, and takes the place of a new first capture.")
    multiple = number(mesh, "mesh (a multiple of today's, such as 1.2)", 0.05, 20)
    return stock.with_mesh(multiple)


def gain(points: PerRecruitPoints, effort: float, stock: Stock, interval: float) -> pd.DataFrame:
    """Describe each quantity's change as a share of today's, with the `probability` of a rise."""
    if "F" not in points:
        raise InputError(f"A gain is measured from today's fishing. {NO_CURRENT_F}")
    F = points["F"]
    before = points.at(F)
    after = points.at(F * number(effort, "effort (a multiple of today's)", 0, 100), stock)
    old, new = (np.array(list(x.values())) for x in (before, after))
    known = np.isfinite(old + new)
    with np.errstate(all="ignore"):
        change = np.where(new == old, 0.0, new / old - 1)
        table = describe_existing(change, pd.Index(list(before), name="quantity"), interval)
        return table.assign(probability=(new > old * (1 + 1e-9)).sum(axis=1) / known.sum(axis=1))


def best_gear(points: PerRecruitPoints) -> dict[str, float]:
    """Return the one change of gear to advise, as an argument of `with_gear`, if there is one."""
    by_mesh = "best_mesh" in points
    draws = points["best_mesh" if by_mesh else "best_age_first_capture"]
    best = float(f"{middle(draws):.3g}")
    if np.isfinite(draws).mean() < 0.5 or (by_mesh and not 0.05 <= best <= 20):
        return {}
    return {"mesh" if by_mesh else "age": best}


def options(points: PerRecruitPoints, interval: float) -> pd.DataFrame:
    """Tabulate the change in the aim under some usual changes of effort and of gear."""
    stock, best = points.stock, best_gear(points)
    if goes_by_length(stock):
        gears = [{"mesh": x} for x in sorted({*_MESHES, *best.values()})]
    else:
        today, step = middle(stock.age_first_capture), 1 / max(round(2 * middle(stock.p["M"])), 1)
        ages = {max(today + x * step, middle(stock.life_span()[0])) for x in (-1, 1, 2)}
        gears = [{"age": x} for x in sorted({round(x, 2) for x in (*ages, *best.values())})]
    changes: list[tuple[float, dict[str, float]]] = [(x, {}) for x in _EFFORTS]
    rows = []
    for effort, gear in changes + [(1.0, gear) for gear in gears]:
        changed = with_gear(stock, **gear)
        table = gain(points, effort, changed, interval)
        row = {"effort": effort} | ({"mesh": gear.get("mesh", 1.0)} if "mesh" in gears[0] else {})
        row["age_first_capture"] = middle(changed.age_first_capture)
        if isinstance(changed, GrownStock) and "L_inf" in changed.p:
            row["length_first_capture"] = middle(changed.length_first_capture)
        row |= table.loc[points.aim, ["median", "lower", "upper", "probability"]].to_dict()
        others = table["median"].drop(points.aim).filter(["yield", "spawning_biomass"])
        rows.append(row | others.to_dict())
    return pd.DataFrame(rows)


def importance(points: PerRecruitPoints, paired: Paired, name: str) -> pd.Series:
    """Return each source's total share of a quantity's variance, by Jansen's (1999) estimator.

    The variance is that of normal scores, so that a long tail can't take it all.
    """
    usual, shares = points.having(paired.values)[name], {}
    for source in dict.fromkeys(paired.sources.values()):
        both = np.array([usual, points.having(paired.shuffled(source).values)[name]])
        both = both[:, ~np.isnan(both).any(axis=0)]
        shares[source] = 0.0
        if not np.allclose(both[0], both[1], rtol=1e-5, atol=0):
            ranks = pd.Series(both.ravel()).rank().to_numpy().reshape(both.shape)
            scores = scipy.special.ndtri((ranks - 0.5) / both.size)
            shares[source] = np.mean(np.diff(scores, axis=0) ** 2) / 2 / scores.var()
    table = pd.Series(shares, dtype=float, name="share").rename_axis("source")
    return table.sort_values(ascending=False)
