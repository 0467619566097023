"""Checks on a fit of catch at age, and the residuals behind them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy

from bayesfish.core.fit import Fit
from bayesfish.inference.checks import Check, at_least, at_most, below, judged, not_far_out, span
from bayesfish.models.catch_at_age.columns import gaps
from bayesfish.models.catch_at_age.design import Design
from bayesfish.models.catch_at_age.prediction import centre
from bayesfish.models.catch_at_age.revision import without_errors

SURVIVAL = "survival errors"  # no survey's name has a space
_CHANCE = 0.05  # that a sound stock fails any of the checks for a shift
_SHUFFLES = 4999


def residuals(fit: Fit, design: Design) -> pd.DataFrame:
    """Return each observation's log residual and each error in survival, as a `score` in sds.

    They are measured from the posterior mean, so they are smaller than errors of prediction.
    """
    p = centre(fit)
    found, seen = [], {"catch": design.catches, "index": design.indices}
    for (name, rows), expected in zip(seen.items(), design.expected(p), strict=True):
        scores = np.log(rows["value"] / expected) / design.sd_of(rows, p[f"sigma_{name}"])
        found.append(rows.assign(expected=expected, score=scores))
    errors = design.survival_errors(p)
    cells = pd.MultiIndex.from_product([design.years[1:], design.ages[1:]], names=["year", "age"])
    scores = errors.ravel() / p["sigma_survival"]
    found.append(cells.to_frame(index=False).assign(fleet=SURVIVAL, score=scores))
    columns = ["fleet", "year", "age", "value", "expected", "score"]
    return pd.concat(found, ignore_index=True)[columns]


def doubts(fit: Fit) -> Iterator[Check]:
    """Give the check on whether the data tell the stock's size at all."""
    own = without_errors(fit.posterior)
    width = span(fit.model.derive(own.thin(draw=4))["SSB"].isel(year=-1).to_numpy())
    yield judged(
        "SSB_span",
        "The data determine the stock's size",
        below(width, 4),
        f"The last SSB is known only to within a factor of {width:.1f} (95% interval). Fishing "
        "removes too little of each cohort to show its size, or no survey covers the last years. "
        "A prior for a survey's catchability would help.",
        "The upper end of the last SSB's 95% interval over the lower end, at the table's M and "
        "without revisions.",
    )


def shift(yearly: pd.Series) -> tuple[float, int, bool]:
    """Return the chance of so clear a step in some yearly values, its year, and whether it is up.

    The statistic is the largest standardised cumulative sum, and the chance is by permutation.
    """
    centred, count = yearly.to_numpy() - yearly.mean(), len(yearly)
    before = np.arange(1, count)
    shuffled = np.random.default_rng(0).permuted(np.tile(centred, (_SHUFFLES, 1)), axis=1)
    sums = np.vstack([centred, shuffled]).cumsum(axis=1)[:, :-1] / np.sqrt(
        before * (count - before)
    )
    largest, at = np.abs(sums).max(axis=1), np.abs(sums[0]).argmax()
    return float((largest >= largest[0]).mean()), int(yearly.index[at + 1]), bool(sums[0, at] < 0)


def _shifts(table: pd.DataFrame) -> Iterator[Check]:
    fleets = table.groupby("fleet", sort=False)
    for fleet, rows in fleets:
        by_year = rows.groupby("year")["score"]
        chance, year, is_up = shift(by_year.sum() / np.sqrt(by_year.size()))
        name, more = f"Catchability is steady ({fleet})", "more" if is_up else "fewer"
        advice = (
            f"From {year} on, {fleet} finds {more} fish than the other data imply. If its "
            f"catchability changed, today's SSB is too {'high' if is_up else 'low'}. Split the "
            "survey in two there, with split_survey. A change in M or in unreported catch looks "
            "the same."
        )
        if fleet in ("catch", SURVIVAL):
            name = f"No shift in the {'catch residuals' if fleet == 'catch' else fleet}"
            advice = (
                f"From {year} on, {more} fish {'are caught' if fleet == 'catch' else 'survive'} "
                "than the model expects. The catches and the surveys disagree: look for a change "
                "in catchability, in M or in the reporting of catches."
            )
        yield judged(
            "residual_shift",
            name,
            at_least(chance, round(_CHANCE / len(fleets), 4)),
            advice,
            "The chance of so clear a step in the yearly residual, were the years in any order.",
        )


def _year_effects(table: pd.DataFrame) -> Iterator[Check]:
    for fleet, rows in table.query("fleet not in ('catch', @SURVIVAL)").groupby(
        "fleet", sort=False
    ):
        means, years = rows.groupby("year")["score"].transform("mean"), rows["year"].nunique()
        if (free := len(rows) - years) >= years / 2:
            ratio = means.var() / (years - 1) / ((rows["score"] - means).var() / free)
            yield judged(
                "year_effects",
                f"Errors are independent between ages ({fleet})",
                at_least(scipy.special.fdtrc(years - 1, free, ratio), 0.001),
                f"In {fleet}, all ages tend to be high or low in the same year. The model takes "
                "them as independent, which gives that survey too much weight. "
                "correlated_errors allows for that.",
                "The chance of such large year effects in the residuals (F test).",
                note=True,
            )


def _hidden_spawners(fit: Fit, design: Design) -> Check:
    """Old fish that are hardly caught, and in no survey, are known only from the assumed M."""
    recent = fit.posterior[["N", "F"]].sel(year=slice(design.last_catch - 2, design.last_catch))
    N, F = (recent[x].median(("chain", "draw")).mean("year").to_numpy() for x in "NF")
    rows = design.indices.query("year > @design.last_catch - 5")
    is_seen = design.ages <= (np.inf if rows["plus"].any() else rows["age"].max())
    is_hidden = (np.arange(len(F)) > F.argmax()) & (F.max() / 3 > F) & ~is_seen
    at = design.last_catch - design.years[0]
    SSB = N * design.by_cell["stock_weight"][at] * design.by_cell["maturity"][at]
    share = SSB[is_hidden].sum() / SSB.sum()
    return judged(
        "cryptic_SSB",
        "Little SSB is in unobserved old ages",
        at_most(share, 0.3),
        f"{share:.0%} of SSB is in old ages that are hardly caught, and that no survey sees. Such "
        "fish may not exist. If the gears do catch old fish, let more of the oldest ages share one "
        "F (shared_F) or one catchability (shared_q).",
        "The share of SSB in old ages with under a third of the highest F, and no recent survey.",
    )


def check_fit(fit: Fit, design: Design) -> Iterator[Check]:
    """Give the other checks."""
    table = residuals(fit, design)
    yield from _shifts(table)
    yield _hidden_spawners(fit, design)
    options = fit.model.options
    yield from _year_effects(table[~table["fleet"].isin(options["correlated_errors"])])
    seen = table[table["fleet"] != SURVIVAL]
    worst = seen.loc[seen["score"].abs().idxmax()]
    age = "" if np.isnan(worst["age"]) else f" of age {worst['age']:.0f}"
    yield judged(
        "outliers",
        "No outliers",
        not_far_out(abs(worst["score"]), len(seen), 0.01, "values"),
        f"The {worst['fleet']} value{age} in {worst['year']} is {worst['value']:.4g}, where the "
        f"model expects {worst['expected']:.4g}. Check it. If that age is often far out, give it "
        "its own standard deviation with shared_sigma.",
        "The largest residual, in standard deviations.",
    )
    counts = gaps(fit.model.data) * (not options["empirical"])  # or else the zeros count
    shares = (counts["zeros"] / counts["cells"]).fillna(0)
    yield judged(
        "zeros",
        "Few zeros are left out",
        at_most(shares.max(), 0.1),
        f"{shares.max():.0%} of the values of {shares.idxmax()} are zero, and are left out, so "
        "weak year classes seem stronger than they are. Leave out the rare ages with survey_ages, "
        "or give a lower plus_group.",
        "The largest share of zeros in the catches or in a survey.",
    )
    # Those priors are not beliefs, and a rho_F near 1 only means that selectivity is steady.
    wide = ("q", "selectivity", "rho_F", "rho_index")
    yield from fit.model.check_priors(fit, "M_multiplier", but=wide)
