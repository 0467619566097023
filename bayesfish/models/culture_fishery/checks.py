"""Whether a stocked water's data can tell crowding, growth and natural deaths."""

from collections.abc import Iterator

import numpy as np

from bayesfish.core.fit import Fit, pooled
from bayesfish.data.cohorts import Cohorts
from bayesfish.equations import culture
from bayesfish.inference.checks import Check, below, judged, not_far_out, span
from bayesfish.reporting.display import percent, rounded

_MOST_SPAN_M_R = 2


def expected(fit: Fit, cohorts: Cohorts, name: str) -> np.ndarray:
    """Return the true "catch" or "weight", by draw and cell."""
    if name == "weight":
        return pooled(fit, "W")
    return pooled(fit, "N") * culture.share_caught(pooled(fit, "F"), cohorts.step)


def check_fishery(fit: Fit, cohorts: Cohorts) -> Iterator[Check]:
    """Check what the data can tell of each species, and then how well the model follows them."""
    given, B = fit.model.given_priors, np.median(pooled(fit, "B"), axis=0)
    c, W_inf, M_r = (pooled(fit, name) for name in ("c", "W_inf", "M_r"))
    for i, suffix in enumerate(cohorts.suffixes()):
        own = cohorts["species"] == i
        yield judged(
            "c_determined",
            f"Biomass varied enough to determine c{suffix}",
            below(span(c[:, i]), 4),
            f"Biomass ran only from {rounded(B.min())} to {rounded(B.max())} kg/ha, too little for "
            f"its effect on growth to stand out. So c{suffix} may be near zero, and the best "
            "stocking density is unknown. Stock very differently for some years, or give a prior.",
            "The upper end of the 95% interval of c, divided by the lower end.",
        )
        yield judged(
            "W_inf_determined",
            f"The data include old fish, which determine W_inf{suffix}",
            below(span(W_inf[:, i]), 3).unless(
                {"W_inf", "L_inf"} & set(given), "a prior for W_inf or L_inf is given"
            ),
            f"Growth hardly slows in these ages, so W_inf{suffix}, K and c lean on the priors, and "
            "hold only together and at these sizes. Weigh older fish, or give a prior.",
            "The upper end of the 95% interval of W_inf, divided by the lower end.",
        )
        stocked = bool((cohorts["stocked"][own] > 0).any())
        yield Check(
            f"The data determine M_r{suffix}",
            (stocked and span(M_r[:, i]) < _MOST_SPAN_M_R) or "M_r" in given,
            span(M_r[:, i]),
            f"The data hardly tell fish that died from fish that were left, so M_r{suffix}, the "
            "biomass and c lean on the priors. Give the numbers stocked, or M_r or terminal_F.",
            f"below {_MOST_SPAN_M_R} with fish stocked, or a prior for M_r is given",
            "The upper end of the 95% interval of M_r, divided by the lower end.",
            key="M_r_determined",
        )
        yield judged(
            "F_plateau",
            f"F levels off with age{suffix}",
            below(_last_rise(fit, cohorts, own), 1.2).unless(
                {"M_r", "terminal_F"} & set(given), "a prior for M_r or terminal_F is given"
            ),
            f"F still rises at the oldest age, so the fish that are left can't be told from those "
            f"that died. M_r{suffix} is then likely too low, and its interval too narrow. Give "
            "terminal_F or M_r, or add older ages.",
            "F at the oldest age, over that of fish a year younger.",
        )
    yield _survivors(fit, cohorts)
    for name in ("catch", "weight"):
        yield from _misfit(fit, cohorts, name)


def _last_rise(fit: Fit, cohorts: Cohorts, own: np.ndarray) -> float:
    cells = cohorts.cells.assign(F=np.median(pooled(fit, "F"), axis=0))[own]
    F = cells.pivot_table("F", "time", "age_class")
    year = min(round(1 / cohorts.step), F.shape[1] - 1)
    return float((F.iloc[:, -1] / F.iloc[:, -1 - year].clip(lower=1e-3)).median())


def _survivors(fit: Fit, cohorts: Cohorts) -> Check:
    """The fish that a cohort's last row leaves would go on eating."""
    ended = cohorts.is_last & (cohorts["time"] < len(cohorts.years) - 1)
    left = culture.biomass(pooled(fit, "N") - expected(fit, cohorts, "catch"), 1) * pooled(fit, "W")
    share = float(np.median(left[:, ended].sum(axis=1) / pooled(fit, "B")[:, :-1].sum(axis=1)))
    return judged(
        "survivors",
        "Few fish outlive the table",
        below(share, 0.15),
        f"The fish left after the oldest age would add {percent(share)} to the biomass. If they "
        "stay in the water, B is too low and c too high. Add rows for older ages.",
        "The weight of the fish left after the oldest age, as a share of the biomass.",
    )


def _misfit(fit: Fit, cohorts: Cohorts, name: str) -> Iterator[Check]:
    seen = cohorts[name] > 0
    gaps = np.log(cohorts[name][seen] / expected(fit, cohorts, name)[:, seen])
    sd, most = (
        float(np.median(fit.draws(f"sigma_{name}"))),
        {"catch": 0.6, "weight": 0.25}[name],
    )
    yield judged(
        "observation_error",
        f"The model follows each {name}",
        below(sd, most),
        f"The {name} misses the model by a log sd of {sd:.2f}, more than sampling would explain. "
        "Check the ages, the units, and that weights are for the start of each step.",
        f"The standard deviation of log {name} about the model (sigma_{name}).",
    )
    scores = np.abs(gaps) / np.sqrt(np.mean(gaps**2, axis=1, keepdims=True))
    largest = float(np.median(scores.max(axis=1)))
    worst = np.array(cohorts.labels())[seen][scores.mean(axis=0).argmax()]
    yield judged(
        "outliers",
        f"No {name} is far out",
        not_far_out(largest, seen.sum(), 0.01, "values"),
        f"The {name} of {worst} is far from the model. Check it, or leave the cell empty.",
        f"The size of the largest residual of log {name}, in standard deviations.",
    )
