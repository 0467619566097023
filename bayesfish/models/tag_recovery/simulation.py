"""Simulate a tagging study, fish by fish."""

from typing import Any

import numpy as np
import pandas as pd

from bayesfish.core.parts import fates
from bayesfish.data import dates
from bayesfish.data.clock import NOON
from bayesfish.data.units import PER_YEAR
from bayesfish.errors import InputError
from bayesfish.models.tag_recovery.columns import Tags
from bayesfish.models.tag_recovery.design import Design


def simulate_tags(
    tags: Tags, design: Design, truth: dict[str, float], every_fish: bool, rng: np.random.Generator
) -> pd.DataFrame:
    """Return a table like `tags.frame`. Without the number released, as many tags come back."""
    rates = {"M": 0.0} | truth
    level = truth.get("F", truth.get("Z"))
    tables = []
    for number, (label, release) in enumerate(tags.releases.iterrows()):
        rows = design.intervals[design.intervals["release"] == number]
        F = truth["q"] * rows["effort"] if level is None else level
        F = F * np.where(rows["early"], truth.get("early_F_ratio", 1), 1)
        steps = list(zip(rows["start"], rows["length"], F, strict=True))
        N = release["released"]
        if np.isnan(N):
            years = _as_many_as(int(rows["recovered"].sum()), steps, rates, rng)
        else:
            years = fates.tag_returns(rng, int(N), steps, rates)[1]
            n_rows = int(N) if every_fish else max(len(years), int("released" in tags.frame))
            years = np.append(years, np.full(n_rows - len(years), np.nan))
        moment = tags.clock.origin + release["time"] * tags.clock.per_year
        columns: dict[str, Any] = {
            "release": label,
            "release_time": round(moment, 9),
            "release_year": round(moment, 9),
            "release_date": label,
            "time_at_large": years * PER_YEAR[tags.time_unit],
            "recapture_date": dates.as_text(np.floor(moment + NOON + years * PER_YEAR["days"])),
            "released": N,
        }
        tables.append(pd.DataFrame({name: columns[name] for name in tags.frame}))
    return pd.concat(tables, ignore_index=True)


def _as_many_as(
    wanted: int, steps: list[Any], rates: dict[str, float], rng: np.random.Generator
) -> np.ndarray:
    years, released = np.empty(0), min(4 * wanted + 1000, fates.MOST_FISH)
    for _ in range(30):
        years = np.append(years, fates.tag_returns(rng, released, steps, rates)[1])
        if len(years) >= wanted:
            return years[:wanted]
        released = min(2 * released, fates.MOST_FISH)
    raise InputError("With these rates next to no tags come back. Give a higher F or q.")
