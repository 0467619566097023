"""A selectivity trial's cells, and its default priors."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.arguments import number
from bayesfish.equations.selectivity import DOMES
from bayesfish.errors import InputError, require_known, warn
from bayesfish.inference.priors import Beta, HalfNormal, LogNormal, Prior
from bayesfish.models.selectivity.columns import GEARS


def read_fractions(given: Any, frame: pd.DataFrame, design: str) -> dict[str, float]:
    """Return the share of each gear's fish that were measured, where an option gives it."""
    if not isinstance(given, Mapping | None):
        raise InputError('fractions must map gears to shares, as in {"cover": 0.25}.')
    for gear in given or {}:
        require_known(gear, GEARS[design], "key of fractions")
        if f"{gear}_fraction" in frame:
            raise InputError(f"The {gear}'s fraction is both an option and a column. Drop one.")
    return {x: number(share, f"The {x}'s fraction", 1e-6, 1) for x, share in (given or {}).items()}


def class_width(frame: pd.DataFrame) -> float:
    """Return the least step between lengths."""
    return float(np.diff(np.unique(frame["length"])).min())


def cells_of(frame: pd.DataFrame, design: str, fractions: Mapping[str, float]) -> pd.DataFrame:
    """Return one row for each count, indexed by its gear and its row of the frame."""
    rows = frame[frame["proportion"] > 0] if design == "known" else frame
    parts = {}
    for is_other, gear in enumerate(GEARS[design]):
        share = rows.get(f"{gear}_fraction", fractions.get(gear, 1.0)) * rows.get("proportion", 1.0)
        parts[gear] = rows.filter(["haul", "length"]).assign(
            count=rows[gear], is_other=is_other, log_offset=np.log(share)
        )
    return pd.concat(parts)


def require_even_classes(frame: pd.DataFrame) -> None:
    """Refuse a single sample with gaps or uneven classes, which would distort its decline."""
    steps = (
        frame.sort_values("length").groupby(frame.get("haul", 0 * frame["length"]))["length"].diff()
    )
    if (uneven := steps > 1.01 * class_width(frame)).any():
        raise InputError(
            f"The step up to the length {frame['length'][uneven.idxmax()]:g} is wider than others. "
            "A single sample needs classes of one width, with a count of 0 for each empty one."
        )


def mind_the_sides(cells: pd.DataFrame, design: str) -> None:
    """Warn if the gear under test took clearly smaller fish than the other gear did."""
    sides = [rows for _, rows in cells.groupby("is_other")]
    if len(sides) == 2:
        tested, other = (np.average(x["length"], weights=x["count"]) for x in sides)
        se = rough_curve(cells)[1] * sum(1 / x["count"].sum() for x in sides) ** 0.5
        if other - tested > 3 * se:
            warn(
                "The fish in the {} are smaller than those in the {}, which a rising curve can't "
                "explain. Check that the columns aren't swapped, or try a dome.".format(
                    *GEARS[design]
                )
            )


def rough_curve(cells: pd.DataFrame) -> tuple[float, float]:
    """Return a length at which the gear under test begins to catch fish, and the lengths' sd."""
    tested = cells[cells["is_other"] == 0].sort_values("length")
    below = tested["count"].cumsum() >= 0.2 * tested["count"].sum()
    sd = np.sqrt(np.cov(cells["length"], aweights=cells["count"], ddof=0))
    return float(tested["length"][below].iloc[0]), float(sd)


def default_priors(cells: pd.DataFrame, design: str, curve: str, hauls: bool) -> dict[str, Prior]:
    """Return the priors, which follow the unit of length."""
    low, sd = rough_curve(cells)
    priors: dict[str, Prior] = {"L50": LogNormal(median=low, log_sd=0.4)}
    if curve != "knife-edge":
        priors["selection_range"] = LogNormal(median=0.7 * sd, log_sd=1)
    if curve == "unequal-dome":
        priors["spread_right"] = LogNormal(median=1.5 * sd, log_sd=1)
    if design == "covered" and curve in DOMES:
        priors["peak"] = Beta(alpha=1, beta=1)
    if design == "paired":
        priors["split"] = Beta(alpha=1, beta=1)
    if design == "single":
        priors["decline"] = LogNormal(median=1 / sd, log_sd=1)
    if hauls:
        priors["sigma_L50"] = HalfNormal(sd=0.1 * low)
        priors |= {"sigma_range": HalfNormal(sd=0.3)} if curve != "knife-edge" else {}
        priors |= {"sigma_split": HalfNormal(sd=0.5)} if design == "paired" else {}
    return priors


def varying(priors: Iterable[str]) -> list[str]:
    """Name what varies between hauls."""
    return [x for x in ("L50", "range", "split") if f"sigma_{x}" in priors]
