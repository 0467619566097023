"""From ages as they were read to the classes that a catch curve uses, and the graph's arrays."""

from typing import Any

import numpy as np
import pandas as pd

from bayesfish.data.fish import whole_fish
from bayesfish.data.units import PER_YEAR
from bayesfish.equations.mortality import log_chance_of_age
from bayesfish.errors import InputError, listing, warn
from bayesfish.inference.coordinates import SumAndShare
from bayesfish.inference.priors import Fixed, Prior
from bayesfish.inference.program import Inputs, Start
from bayesfish.options import choice, number

MAX_CELLS = 5000
_USUAL_SIZE = 200  # of a sample whose own size a saved fit does not have
_MOST_AGED = 20_000  # in one sample
_ABRUPT = 5.0  # a log likelihood ratio
_FOREVER = 1e6  # years


def samples_of(frame: pd.DataFrame) -> pd.Series:
    """Return each row's year or sample."""
    return frame[frame.columns[0]] if len(frame.columns) > 2 else pd.Series("all", frame.index)


def are_exact(frame: pd.DataFrame) -> bool:
    """Whether ages run through the year, as opposed to falling into a few classes."""
    return (frame["age"] % 1).round(6).nunique() > 12


def usual_width(frame: pd.DataFrame) -> float:
    """Return the width of the age classes: a year, unless the fish hardly live through three."""
    ages = np.unique(frame["age"])
    if ages[-1] >= 3 or len(ages) < 4 or (gap := float(np.diff(ages).min())) > 0.9:
        return 1.0
    least = 1 / PER_YEAR["months" if ages[-1] > 0.5 else "weeks"]
    return gap if gap >= least * 0.99 else least


def in_classes(ages: Any, first: float, width: float) -> Any:
    """Return the class of each age, counted from that of the first."""
    return np.floor((ages - first) / width + 1e-6).astype(int)


def look_raised(frame: pd.DataFrame) -> bool:
    """Whether some numbers at age can hardly be those of the fish that were aged."""
    if frame["count"].dtype.kind != "i":
        return True
    samples = [x.to_numpy() for _, x in frame["count"].groupby(samples_of(frame)) if x.any()]
    return bool(np.mean([_is_raised(x) for x in samples]) > 0.5)


def _is_raised(counts: np.ndarray) -> bool:
    """A real sample thins out to a few fish, and its counts are not multiples of one number."""
    seen = np.unique(counts[counts > 0])
    has_gaps = not counts[counts.argmax() :].all()
    if counts.sum() > _MOST_AGED or seen[0] >= (20 if has_gaps else 200):
        return True
    factors = seen[-1] / np.arange(1, seen[-1] // 2 + 1)
    factors = factors[factors < seen[0] + 1, None]
    fits = (np.abs(seen - (seen / factors).round() * factors) < 1).all(axis=1)
    is_exact = (seen % factors == 0).all(axis=1)
    # The chance that real counts would fit some factor as large as this one.
    chance = np.cumsum(np.minimum(2 / factors[:, 0], 1) ** (len(seen) - 1))
    chance = np.where(is_exact, factors[:, 0] ** -len(seen), chance)
    return bool((fits & (chance < 0.003)).any())


def as_sample(frame: pd.DataFrame, first: float, size: int | None) -> pd.DataFrame:
    """Return whole fish in the proportions of numbers that are raised, or per unit of effort.

    Each sample gets `size` fish in all; or, without that, `_USUAL_SIZE` from the first age on.
    """
    samples, counts = samples_of(frame), frame["count"]
    counted = counts if size else counts.where(frame["age"] >= first - 1e-9, 0)
    totals = counted.groupby(samples).transform("sum")
    scaled = (counts * (size or _USUAL_SIZE) / totals.where(totals > 0)).fillna(0)
    return frame.assign(count=whole_fish(scaled, samples))


def choose_first_age(
    frame: pd.DataFrame, first_age: Any, oldest: float | None, width: float
) -> float:
    """Apply a rule to the pooled samples, or check an age."""
    if not isinstance(first_age, str):
        return number(first_age, "first_age", 0)
    rule = choice(first_age, ["peak", "peak+1"], "rule for first_age")
    fractions = (frame["age"] / width).round(4) % 1
    alike = fractions.round(4).nunique() == 1
    ages = frame["age"] if alike else in_classes(frame["age"], 0, width) * width
    totals = frame["count"].groupby(ages).sum()
    # The oldest age can't be the peak, and may be a plus group that isn't marked.
    single = totals[totals.index < (totals.index.max() if oldest is None else oldest)]
    return float((single if single.size else totals).idxmax() + width * (rule == "peak+1"))


def lay_out(
    frame: pd.DataFrame, first: float, last: float | None, plus: float | None, width: float
) -> pd.DataFrame:
    """Return `sample`, `age` in classes above the first, `count`, and whether a class `is_tail`.

    Unless there is a `last` age, each sample ends in a class for all older fish, usually empty.
    """
    coded = in_classes(frame["age"], first, width)
    end = plus if last is None else last
    top = None if end is None else int(in_classes(end, first, width))
    if top is not None and top < 1:
        raise InputError(
            f"The first age, {first:g}, leaves no older class up to {end:g}. Lower it."
        )
    used = frame.assign(sample=samples_of(frame), age=coded)[(coded >= 0) & (frame["count"] > 0)]
    used = used[used["age"] <= top] if last is not None else used
    used = used.assign(age=used["age"].clip(upper=top))
    if used["age"].nunique() < 2:
        what = "There are no fish" if used.empty else "All fish are of one age"
        raise InputError(
            f"{what} from age {first:g} on, and it takes two or more ages to show mortality. Give "
            "an earlier first_age if younger fish are fully caught, or age more fish."
        )
    if empty := sorted(set(samples_of(frame)) - set(used["sample"])):
        warn(f"No fish of the ages used are in {listing(empty)}, so that is left out.")
    top = used["age"].max() + 1 if top is None else top
    grid = pd.MultiIndex.from_product([sorted(set(used["sample"])), range(top + 1)])
    if len(grid) > MAX_CELLS:
        raise InputError(f"Samples times ages are over the limit of {MAX_CELLS:,}. Pool samples.")
    counts = used.groupby(["sample", "age"])["count"].sum().reindex(grid, fill_value=0)
    cells = counts.rename_axis(["sample", "age"]).reset_index()
    return cells.assign(is_tail=(cells["age"] == top) & (last is None))


def by_single_age(cells: pd.DataFrame) -> pd.Series:
    """Return the fish of all samples at each age that has a class to itself."""
    return cells[~cells["is_tail"]].groupby("age")["count"].sum()


def stops_abruptly(cells: pd.DataFrame) -> bool:
    """Whether a curve that is cut off after the oldest fish fits far better than an endless one."""
    counts = by_single_age(cells).to_numpy(float)
    ages, Z = np.arange(len(counts)), np.geomspace(1e-3, 20, 4000)[:, None]
    cut, endless = (
        (log_chance_of_age(Z, ages, 1, span) @ counts).max() for span in (len(ages), np.inf)
    )
    return bool(cut - endless > _ABRUPT)


def without_the_end(cells: pd.DataFrame) -> pd.DataFrame:
    """End the classes at the oldest fish; or before, if they may be a plus group."""
    counts = cells[cells["count"] > 0].groupby("age")["count"].sum()
    piled_up = len(counts) > 3 and counts.iloc[-1] > counts.iloc[-2]
    kept = cells[cells["age"] <= counts.index[-1] - piled_up]
    return kept[kept.groupby("sample")["count"].transform("sum") > 0].reset_index(drop=True)


def make_inputs(
    cells: pd.DataFrame, by: str | None, priors: dict[str, Prior], width: float
) -> Inputs:
    """Return the inputs for the classes, the dimension of their samples, and the priors.

    The classes are `width` years wide.
    """
    rate, cohorts = next(iter(priors)), "sample_cv" in priors
    sample, labels = pd.factorize(cells["sample"])
    age, count = cells["age"].to_numpy(), cells["count"].to_numpy()
    totals, mean_age = np.bincount(sample, count), np.average(age, weights=count)
    cohort, born = (
        pd.factorize(cells["sample"] * round(1 / width) - age) if cohorts else (sample, labels)
    )
    scattered = priors["recruitment_cv"] != Fixed(0)
    guide = SumAndShare(
        {name: priors[name] for name in (rate, "M") if name in priors},
        scale=1.0,
        precision=max(count.sum() ** -0.5, 0.05 * scattered),
    )
    data = {
        "observed_count": count,
        "cell_sample": sample,
        "cell_age": age * width,
        "class_width": width,
        "cell_width": np.where(cells["is_tail"], _FOREVER, width),
        "cell_cohort": cohort,
        "n_cohorts": len(born),
        "is_tail": cells["is_tail"].astype(float),
        "span": _FOREVER if cells["is_tail"].any() else (age.max() + 1) * width,
        "log_count": np.log(totals),
        "guide_count": count,
        # The squared slope of a log count in the log rate. F is taken as half of Z.
        "guide_leverage": ((age - mean_age) * np.log1p(1 / mean_age) / (1 + ("M" in priors))) ** 2,
    }
    coords: dict[str, Any] = {"cell": range(len(cells)), "group": range(len(labels))}
    coords |= ({by: list(labels)} if by else {}) | (
        {"year_class": range(len(born))} if cohorts else {}
    )

    def start(rng: np.random.Generator) -> Start:
        point = guide.start(rng) | {"log_total": rng.normal(np.log(totals), 0.1)}
        point |= {"sample_score": rng.normal(0, 0.3, len(labels))} if by else {}
        point |= {"cohort_score": rng.normal(0, 0.3, len(born))} if cohorts else {}
        return Start(coordinates=point)

    return Inputs(data | guide.data(), coords, start)
