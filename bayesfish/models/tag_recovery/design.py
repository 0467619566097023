"""Cut each release's study into intervals of steady mortality; sum or simulate the data in them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.data import dates
from bayesfish.data.clock import NOON
from bayesfish.data.units import PER_YEAR
from bayesfish.errors import InputError
from bayesfish.inference.coordinates import SumAndShare
from bayesfish.inference.priors import Prior
from bayesfish.inference.program import Inputs, Start
from bayesfish.models.common import fates
from bayesfish.models.tag_recovery.columns import Refuse, Tags
from bayesfish.models.tag_recovery.spans import Spans

MAX_INTERVALS = 5000
FOREVER = 1e6  # years: the length of an interval that has no end
_SLACK = 1e-9


@dataclass(frozen=True)
class Design:
    """A study's intervals. Times are in years.

    `intervals` has `release`, `step` of effort, `start` since the release, `length`, `effort`,
    whether it is `early`, and the tags `recovered` with their `total_time` since its start. For
    each recovery, `interval` and `wait` give the same. `steps` are those of `effort.open_steps`.
    Times were rounded to the `grain`, unless that is 0.
    """

    steps: pd.DataFrame
    intervals: pd.DataFrame
    interval: np.ndarray
    wait: np.ndarray
    times: pd.Series  # of each recovery, by release
    grain: float

    @property
    def open_ended(self) -> bool:
        """Whether the study is taken to run until no tags are left."""
        return math.isinf(self.steps["end"].iloc[-1])

    @property
    def effort_varies(self) -> bool:
        """Whether it does, or a season is closed, between the recoveries of any one release."""
        rows, after = self.intervals, self.intervals.groupby("release").shift(-1)
        pause = after["start"] - rows["start"] - rows["length"]
        return bool(((pause > _SLACK) | ((after["effort"] - rows["effort"]).abs() > 0)).any())

    def mean_effort(self, years: float = math.inf) -> float:
        """Over the study or its last `years`, closed seasons included.

        An endless last step counts as a usual one.
        """
        lengths = (self.steps["end"] - self.steps["start"]).to_numpy(copy=True)
        if self.open_ended:
            lengths[-1] = lengths[:-1].mean() if len(lengths) > 1 else FOREVER
        ends = self.steps["start"].to_numpy() + lengths
        span = min(years, ends[-1])
        return float((ends - (ends[-1] - span)).clip(0, lengths) @ self.steps["effort"] / span)


def lay_out(tags: Tags, steps: pd.DataFrame, delay: float, grain: float, refuse: Refuse) -> Design:
    """Place each recovery. Without the number released, those within `delay` tell nothing."""
    if len(tags.releases) * len(steps) > 200 * MAX_INTERVALS:
        raise _too_many()
    rows = tags.releases["time"].rename_axis("label").reset_index(drop=True).reset_index(name="at")
    rows = rows.rename(columns={"index": "release"}).merge(steps.reset_index(names="step"), "cross")
    start, end = (rows["start"] - rows["at"]).clip(lower=0), rows["end"] - rows["at"]
    before = rows.assign(early=True, start=start, end=end.clip(upper=delay))
    after = rows.assign(early=False, start=start.clip(lower=delay), end=end)
    table = pd.concat([before, after]).query(f"end - start > {_SLACK}")
    table = table.sort_values(["release", "start"], ignore_index=True)
    if len(table) > MAX_INTERVALS:
        raise _too_many()
    table["length"] = (table["end"] - table["start"]).clip(upper=FOREVER)

    times, interval = tags.years_at_large, np.full(len(tags.release), -1)
    by_release = pd.Series(times).groupby(tags.release).indices
    for release, own in table.groupby("release"):
        fish = by_release.get(release, [])
        for shift in (0.49, 0):  # a rounded time may have only a part in a season
            moved = (times[fish] + shift * grain).clip(0)
            place = np.searchsorted(own["start"], moved + _SLACK) - 1
            inside = (place >= 0) & (moved <= own["end"].to_numpy()[place] + grain / 2 + _SLACK)
            interval[fish] = np.where(inside, own.index[place], interval[fish])
    last = steps["end"].iloc[-1]
    refuse(
        times + tags.releases["time"].to_numpy()[tags.release] > last + 0.49 * grain + _SLACK,
        f"{{}} falls after the study's end, at {tags.clock.written(min(last, FOREVER))}. Lengthen "
        "the study and its effort, or remove all later recoveries.",
    )
    refuse(
        (interval < 0) & ~np.isnan(times),
        "{} falls when there was no fishing. Check it, and the times of effort.",
    )
    seen = interval >= 0
    interval = interval[seen]
    wait = (times[seen] - table["start"].to_numpy()[interval]).clip(0)
    wait = np.minimum(wait, table["length"].to_numpy()[interval])
    table["recovered"] = np.bincount(interval, minlength=len(table))
    table["total_time"] = np.bincount(interval, wait, len(table))
    if not table["recovered"][~table["early"]].any():
        raise InputError("No tag came back after the mixing delay. Check its length and its unit.")

    kept = np.ones(len(table), dtype=bool)
    if tags.releases["released"].isna().all():
        mixed = table["recovered"].where(~table["early"], 0)
        kept = (~table["early"] & (mixed.groupby(table["release"]).transform("sum") > 0)).to_numpy()
    used = kept[interval]
    intervals = table[kept].drop(columns=["at", "end"]).reset_index(drop=True)
    placed = pd.Series(times[seen][used], tags.release[seen][used])
    return Design(steps, intervals, (kept.cumsum() - 1)[interval[used]], wait[used], placed, grain)


def _too_many() -> InputError:
    return InputError(
        f"The releases times the steps of effort are over the limit of {MAX_INTERVALS:,}. Round "
        "the times of release to weeks or months, or use longer steps."
    )


def make_inputs(
    design: Design, spans: Spans | None, released: pd.Series, priors: dict[str, Prior]
) -> Inputs:
    """Return the inputs for a design, any spans, the number in each release, and the priors."""
    rows, cells = (spans.pieces, spans.cells) if spans else (design.intervals,) * 2
    rate = next(name for name in ("q", "F", "Z") if name in priors)
    counted, scale = bool(released.notna().all()), design.mean_effort() if rate == "q" else 1.0
    data: dict[str, Any] = {"start": rows["start"], "length": rows["length"]}
    for prefix, part in {"": ~rows["early"], "early_": rows["early"]}.items():
        effort = part * (rows["effort"] if rate == "q" else 1.0)
        so_far = (effort * rows["length"]).groupby(rows["release"]).shift(fill_value=0)
        data[f"{prefix}effort"] = effort
        data[f"{prefix}exposure"] = so_far.groupby(rows["release"]).cumsum()

    group, releases = pd.factorize(cells["release"])
    counts, totals = cells["recovered"].to_numpy(), cells.groupby("release")["recovered"].sum()
    if counted:
        N = released.to_numpy(np.int64)[releases]
        group, counts = np.append(group, range(len(N))), np.append(counts, N - totals)
    guide = SumAndShare(
        {name: priors[name] for name in (rate, "M") if name in priors}, scale, totals.sum() ** -0.5
    )
    data |= {
        "mean_effort": scale,
        "cell_group": group,
        "group_total": N if counted else totals,
        "observed_recovered": counts,
    }
    if spans:
        data |= {"piece_cell": rows["cell"], "spans": len(cells)}
    else:
        data["observed_total_time"] = rows["total_time"]
    coords = {"cell": range(len(counts)), "interval": range(len(rows))}
    return Inputs(data | guide.data(), coords, lambda rng: Start(coordinates=guide.start(rng)))


def simulate_tags(
    tags: Tags,
    design: Design,
    truth: dict[str, float],
    every_fish: bool,
    shift: float,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Return a table like `tags.frame`. Without the number released, as many tags come back.

    A rounded time is written `shift` grains before the middle of its span.
    """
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
        if grain := design.grain * (design.grain > 1.5 / PER_YEAR["days"]):
            middle = design.times.max()
            years = ((years - middle) / grain).round() * grain + middle - shift * grain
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
        single = fates.tag_returns(rng, released, steps, rates | {"clumping": 0})[1]
        years = np.append(years, single)
        if len(years) >= wanted:
            return years[fates.leaders(rng, wanted, rates.get("clumping", 0))]
        released = min(2 * released, fates.MOST_FISH)
    raise InputError("With these rates next to no tags come back. Give a higher F or q.")
