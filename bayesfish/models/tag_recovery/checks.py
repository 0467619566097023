"""Checks on the times of recovery."""

from collections.abc import Iterator

import numpy as np
import scipy

from bayesfish.inference.checks import Check, at_least, below, judged
from bayesfish.models.tag_recovery.design import Design

_MOST_DISTANCE = 0.05
_RARE = 0.05


def share_before(wait: np.ndarray, rate: np.ndarray, length: np.ndarray) -> np.ndarray:
    """Return the share of an interval's recoveries that come within `wait` of its start."""
    return np.expm1(-rate * np.clip(wait, 0, length)) / np.expm1(-rate * length)


def times_fit(design: Design, rates: np.ndarray, clumping: float) -> Check:
    """Check the times within intervals, given each one's total rate of loss.

    The value is Kolmogorov's distance. It must be both large and unlikely to fail, since with many
    tags any rounding of the times would be unlikely.
    """
    Z, length = rates[design.interval], design.intervals["length"].to_numpy()[design.interval]
    shares = np.sort(share_before(design.wait, Z, length))
    n = len(shares)
    distance = float(np.abs(shares - (np.arange(n) + 0.5) / n).max() + 0.5 / n)
    return Check(
        "Times of recovery fit",
        distance < _MOST_DISTANCE
        or bool(scipy.special.kolmogorov(distance * np.sqrt(n / (1 + clumping))) >= _RARE),
        distance,
        "Recoveries did not thin out as steady mortality would have it. If effort changed or had "
        "seasons, give it as steps; if tagged fish took time to mix, give a mixing_delay; and "
        "check the study's duration.",
        f"below {_MOST_DISTANCE}, or p of {_RARE} or more",
        "Kolmogorov's distance between the observed and the expected times of recovery.",
        key="recovery_times",
    )


def one_by_one(design: Design, rates: np.ndarray) -> Iterator[Check]:
    """Check the scatter of the counts in spans of time that should each hold five recoveries."""
    if (spans := len(design.wait) // 5) < 5:
        return
    Z, length = rates[design.interval], design.intervals["length"].to_numpy()[design.interval]
    # Rounding makes clumps too, so each time is spread over the step to which it was rounded.
    times = design.wait + design.intervals["start"].to_numpy()[design.interval]
    step = np.diff(np.unique(times.round(9))).min(initial=np.ptp(times))
    wait = np.abs(design.wait + step * np.random.default_rng(0).uniform(-0.5, 0.5, len(times)))
    counts = np.histogram(share_before(wait, Z, length), spans, (0, 1))[0]
    ratio = float(counts.var(ddof=1) / counts.mean())
    yield judged(
        "clumping",
        "Recoveries are independent",
        below(ratio, round(max(1.5, scipy.special.chdtri(spans - 1, 0.01) / (spans - 1)), 2)),
        "Recoveries come in clumps, as when fish keep together or tags are handed in by the trip. "
        f"The intervals of F, M and Z may then be too narrow by a factor of {ratio**0.5:.1f}. "
        "Turn overdispersion on.",
        "The variance of the counts in short spans of time, over what chance would give.",
    )


def ran_out(design: Design, released_at: np.ndarray, rates: np.ndarray) -> Check:
    """Check an open-ended study: the value is the chance of no recovery after the last one seen."""
    rows = design.intervals
    starts = released_at[rows["release"]] + rows["start"].to_numpy()
    last = np.max(starts[design.interval] + design.wait) + design.grain / 2
    later = 1 - share_before(last - starts, rates, rows["length"].to_numpy())
    chance = float(np.exp(-rows["recovered"] @ later))
    return judged(
        "study_end",
        "Recoveries ran out before the study ended",
        at_least(chance, _RARE),
        "The study is said to have run until no tags were left. But the recoveries stop abruptly, "
        "and then Z and M come out too high. Drop open_ended, or give duration or end.",
        "The probability that no tag would come back after the last one seen.",
    )
