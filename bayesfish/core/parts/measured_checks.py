"""Checks on the residuals of measured fish.

A large sample shows up the least flaw, so a check fails only if the flaw is also a large one.
"""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from scipy import special

from bayesfish.core.fit import Fit
from bayesfish.core.parts.measured import Measured
from bayesfish.inference.checks import Check, at_least, judged
from bayesfish.reporting.display import rounded

_RARE = 0.01
_CLASSES = 12
_LEAST_MISFIT = 0.1  # in standard deviations of a single fish
_MOST_UNEVEN = 1.3
_LEAST_REACHED = 0.75
_WORDS = {"time_at_large": "time at large", "length_release": "length at release"}


def check_residuals(
    fish: Measured, fit: Fit, along: str, if_misfit: str, if_uneven: Callable[[bool], str]
) -> Iterator[Check]:
    """Check the curve's shape `along` a column, the scatter's evenness, and for outliers.

    `if_uneven` gives the advice, from whether the scatter is wider at the far end.
    """
    z, place = fish.residuals(fit), _place(fish, along)
    group = pd.Series(fish.groups.number)
    classes = pd.Series(z).groupby([group, np.ceil(place * _CLASSES)])
    squares = float((classes.size() * classes.mean() ** 2).sum())
    freedom = classes.ngroups - (len(fish.per_group) - 2) * group.nunique()
    if freedom > 0:
        p = float(special.chdtrc(freedom, squares))
        slight = squares - freedom < len(z) * _LEAST_MISFIT**2
        yield Check(
            "The curve follows the data",
            p >= _RARE or slight,
            p,
            if_misfit,
            f"{_RARE} or more, or a misfit below {_LEAST_MISFIT} standard deviations",
            f"The p for the mean residuals in classes of {_WORDS.get(along, along)}.",
        )

    yield from check_evenness("The scatter is as modelled", fish, z, along, if_uneven)

    worst = int(np.abs(z).argmax())
    which = ", ".join(f"{k} {rounded(v, 4)}" for k, v in fish.groups.frame.iloc[worst].items())
    furthest = -special.ndtri(_RARE / (2 * len(z)))
    yield Check(
        "No outliers",
        bool(2 * special.ndtr(-abs(z[worst])) * len(z) >= _RARE),
        float(z[worst]),
        f"The fish with {which} lies far from the curve. Check it for a slip in typing or units"
        + ("." if "nu" in fit.posterior else "; robust=True gives such fish less weight."),
        f"from -{furthest:.2f} to {furthest:.2f}, for {len(z):,} fish",
        "The residual that is furthest from zero, as a normal score.",
    )


def check_evenness(
    name: str, fish: Measured, z: np.ndarray, along: str, if_uneven: Callable[[bool], str]
) -> Iterator[Check]:
    """Check that the residuals `z` are as large at both ends of a column, given enough fish."""
    place = _place(fish, along)
    low, high = (np.abs(z[side]) for side in (place <= 0.4, place > 0.6))
    if min(len(low), len(high)) >= 5 and low.any() and high.any():
        ratio = float(high.mean() / low.mean())
        se = np.sqrt((np.pi / 2 - 1) * (1 / len(low) + 1 / len(high)))
        limit = max(np.log(_MOST_UNEVEN), special.ndtri(1 - _RARE / 2) * se)
        yield Check(
            name,
            bool(abs(np.log(ratio)) < limit),
            ratio,
            if_uneven(ratio > 1),
            f"between {np.exp(-limit):.2f} and {np.exp(limit):.2f}, for {len(z):,} fish",
            f"The mean size of the residuals in the top 40% by {_WORDS.get(along, along)}, "
            "divided by that in the bottom 40%.",
        )


def _place(fish: Measured, along: str) -> np.ndarray:
    return fish.groups.frame[along].groupby(fish.groups.number).rank(pct=True).to_numpy()


def near_L_inf(reached: dict[str, np.ndarray], who: str) -> Check:
    """Check that the data reach three quarters of L_inf, with 95% probability, in every group.

    `reached` holds the draws of that share, by what follows L_inf's name in each group.
    """
    shares = {suffix: float(np.quantile(x, 0.05)) for suffix, x in reached.items()}
    short = [f"L_inf{suffix}" for suffix, share in shares.items() if share < _LEAST_REACHED]
    return judged(
        f"Some fish are {who} enough to tell L_inf",
        at_least(min(shares.values()), _LEAST_REACHED),
        f"No fish is {who} enough to tell {', '.join(short[:8])}: they may have reached only "
        f"{min(shares.values()):.0%} of it. L_inf and K lean on their priors and on the curve's "
        "form. Use the curve only within the data, add larger fish, or give a prior for L_inf.",
        "The share of L_inf that the fish reach, at its 5th percentile, in the lowest group.",
    )
