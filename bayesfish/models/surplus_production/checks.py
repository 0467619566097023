"""Whether a production fit deserves belief, beyond its sampling."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesfish.classical.data_limited import STALE
from bayesfish.equations import production, structural_error
from bayesfish.errors import listing
from bayesfish.hints import Dataset
from bayesfish.inference import checks
from bayesfish.inference.checks import Check
from bayesfish.inference.priors import Fixed, Prior, log_sd_of
from bayesfish.models.surplus_production.catchability import MOST_DRIFT, drifts, shifts
from bayesfish.models.surplus_production.design import Design
from bayesfish.models.surplus_production.empirical import Empirical
from bayesfish.models.surplus_production.quantities import expected_log_outside, index_fit

_OUTSIDE = "Add an estimate of F (F_estimates), of biomass, of depletion, or of a survey's q."
_NO_INDEX = checks.judged(
    "has_index",
    "There is an index of abundance",
    checks.at_least(0, 1),
    "There are only catches, so the results rest mostly on the prior, and would not show that the "
    "stock is overfished. Add an index, or an estimate of F, biomass or depletion.",
    "The number of indices.",
)


def check_fit(
    posterior: Dataset,
    dynamics: Dataset,
    design: Design,
    priors: dict[str, Prior],
    chosen: Collection[str],
    empirical: Empirical | None,
) -> Iterator[Check]:
    """Give every check on the model and the data.

    `dynamics` has no structural error, and `chosen` names the priors that the analyst gave. A check
    is a note where its failure did not go with larger errors on stocks with a full assessment.
    """
    if not design.names:
        yield _NO_INDEX
    elif design.outside.empty or not empirical:  # outside information acts on the errors
        yield _size(dynamics, priors["K"], empirical)
    if not empirical:  # structural error alone makes the interval wider than this allows
        yield _width(posterior)
    if design.names:
        yield _recency(design)
        yield from _indices(dynamics, design)
        yield from _catchability(dynamics, design)
    if len(design.names) > 1:
        yield from _conflict(design.observations)
    yield from _outside(posterior, design)
    yield _supply(dynamics)
    if priors["m"] not in [Fixed(m) for m in production.SHAPES.values()]:
        yield _shape(posterior)
    yield from _priors(dynamics, priors, chosen)


def _last(posterior: Dataset, name: str) -> np.ndarray:
    return posterior[name].isel(year=-1).to_numpy().ravel()


def _size(posterior: Dataset, prior: Prior, empirical: Empirical | None) -> Check:
    # Shifting a prior by one sd moves a posterior mean by its covariance with the score.
    log_biomass, follows = np.log(_last(posterior, "B")), 0.0
    if not isinstance(prior, Fixed):
        scores = checks.normal_scores(prior, posterior["K"].to_numpy().ravel())
        follows += np.cov(log_biomass, scores)[0, 1] / log_sd_of(prior)
    if empirical:  # less exploitation means a larger stock
        r, K, m, path = (posterior[name].to_numpy() for name in ("r", "K", "m", "log_depletion"))
        scores = structural_error.apply(empirical.inputs, r, K, m, path)[0].ravel()
        follows -= np.cov(log_biomass, scores)[0, 1] / empirical.inputs["exploitation_sd"]
    # In the textbook model a flat index under a constant catch, which says nothing, gives 0.52.
    limit, priors = (
        (0.6, "the priors for K and exploitation") if empirical else (0.4, "the prior for K")
    )
    return checks.judged(
        "stock_size",
        "Data determine the stock's size",
        checks.below(follows, limit),
        f"Catch and index can't tell how large this stock is: if {priors} stood for a stock twice "
        f"as large, the estimated biomass would be about {2**follows:.1f} times as high. Unless "
        "you know K well, MSY and F are guesses, and the stock may look healthier than it is. "
        f"{_OUTSIDE}",
        f"How far log biomass follows a shift in {priors}: 0 is not at all, 1 is fully.",
    )


def _width(posterior: Dataset) -> Check:
    factor = max(checks.span(_last(posterior, name)) for name in ("B_over_B_MSY", "F_over_F_MSY"))
    return checks.judged(
        "status_span",
        "Status is known within a factor of ten",
        checks.below(factor, 10),
        f"The 95% interval of B/B_MSY or F/F_MSY spans a factor of {factor:.0f}, too wide to set a "
        f"catch by. {_OUTSIDE}",
        "The wider 95% interval of B/B_MSY and F/F_MSY, as its upper end over its lower.",
    )


def _recency(design: Design) -> Check:
    last = int(design.observations["year"].max())
    return checks.judged(
        "recent_index",
        "The latest index is recent",
        checks.at_most(max(int(design.years[-1]) - last, 0), STALE),
        f"No index has a value after {last}, so the status since then is a projection from the "
        "catches, and would miss any poor years. Add a recent index value.",
        "The years from the latest index value to the last catch.",
    )


def _indices(posterior: Dataset, design: Design) -> Iterator[Check]:
    expected, scale = index_fit(posterior, design)
    residuals = np.log(design.observations["value"].to_numpy()) - expected
    rng, remedy = np.random.default_rng(0), "widen the prior for sigma_index"
    if "nu" in posterior:
        nu = rng.choice(posterior["nu"].to_numpy().ravel(), (len(expected), 1))
        replicated = rng.standard_t(nu, expected.shape)
    else:
        replicated = rng.standard_normal(expected.shape)
        remedy = f'use index_errors="student-t", or {remedy}'
    for name, at in design.observations.groupby("index", sort=False).indices.items():
        of = "" if len(design.names) == 1 else f" ({name})"
        subject = "The index" if len(design.names) == 1 else f"Index {name!r}"
        p = checks.runs_test(np.median(residuals[:, at], axis=0))
        yield checks.judged(
            "residual_runs",
            f"Residual runs{of}",
            checks.at_least(p, 0.05),
            f"{subject} stays above or below the model for years at a time (p = {p:.2g}), so the "
            "intervals are too narrow. Look for a change in catchability. "
            f"{_remedy(design, name)}.",
            "The probability of so few runs of residuals above and below the fit, by chance.",
            note=True,
        )
        # Total misfit finds too much scatter. The largest finds an outlier, which inflates sigma.
        seen, simulated = np.abs(residuals[:, at] / scale[:, at]), np.abs(replicated[:, at])
        total = np.mean((simulated**2).sum(axis=1) >= (seen**2).sum(axis=1))
        largest = np.median(seen.max(axis=1))  # a few draws can take it for a jump in the stock
        p = float(min(total, np.mean(simulated.max(axis=1) >= largest)))
        worst = design.observations["year"].iloc[at[np.median(seen, axis=0).argmax()]]
        yield checks.judged(
            "predictive_fit",
            f"Posterior predictive fit{of}",
            checks.at_least(p, 0.025),
            f"{subject} strays further from the model than simulated data do (p = {p:.2g}), "
            f"most of all in {worst}. Check that value. If it is right, {remedy}.",
            "The share of simulated indices that stray as far from the fit as the real one.",
            note=True,
        )


def _remedy(design: Design, index: object) -> str:
    rows = design.observations
    creeps = rows["log_creep"][rows["index"] == index].any()
    return f"Split the index there, or {'try another' if creeps else 'state a'} creep"


def _catchability(posterior: Dataset, design: Design) -> Iterator[Check]:
    for shift in shifts(posterior, design):
        of = "" if len(design.names) == 1 else f" ({shift.index})"
        way = "up" if shift.is_rise else "down"
        yield checks.judged(
            "catchability_shift",
            f"Residuals show no change in catchability{of}",
            checks.below(shift.factor, 3),
            f"The index{of} seems to {f'jump {way} in' if shift.is_jump else f'drift {way} from'} "
            f"about {shift.year}, beyond what the stock's dynamics explain. If its catchability "
            f"changed, the stock is {'worse' if shift.is_rise else 'better'} off than this fit "
            f"says. {_remedy(design, shift.index)}, and compare. A change in productivity looks "
            "the same.",
            "The Bayes factor for a jump or a drift in catchability, against none.",
            note=True,
        )


def _conflict(rows: pd.DataFrame) -> Iterator[Check]:
    if (pairs := drifts(rows)).empty:
        return  # no two overlap
    failing = [f"{x.one!r} and {x.other!r}" for x in pairs.itertuples() if x.factor > MOST_DRIFT]
    yield checks.judged(
        "index_conflict",
        "No conflict between indices",
        checks.at_most(largest := pairs["factor"].max(), MOST_DRIFT),
        f"These indices drift apart by a factor of up to {largest:.1f} over their shared years: "
        f"{listing(failing, 4)}. They can't all follow the stock, and a fit to all may match none. "
        "Advice goes by the most cautious recent one. If one can be ruled out, leave it out.",
        "The largest clear trend or recent step in the ratio of two indices, as a factor.",
    )


def _outside(posterior: Dataset, design: Design) -> Iterator[Check]:
    if design.outside.empty:
        return
    path, catch = posterior["log_depletion"].to_numpy(), posterior["F"] * posterior["B"]
    with np.errstate(divide="ignore"):
        logs = (np.log(x.to_numpy()) for x in (posterior["K"], posterior["F_MSY"], catch))
        expected = expected_log_outside(design.outside, path, *logs)
    for row, fitted in zip(design.outside.to_dict("records"), expected.T, strict=True):
        # The estimate has pulled the fit towards itself. Were all normal, this spread would give
        # its distance from a fit made without it. The floor keeps Monte Carlo error out.
        spread = np.sqrt(max(row["log_sd"] ** 2 - fitted.var(), (0.2 * row["log_sd"]) ** 2))
        score = float((fitted.mean() - np.log(row["value"])) / spread)
        yield checks.judged(
            "outside_conflict",
            f"Outside {row['kind']} in {row['year']} agrees with the data",
            checks.between(score, -2, 2),
            f"The other data put {row['kind']} in {row['year']} well "
            f"{'above' if score > 0 else 'below'} the {row['value']:.2g} given, and the fit is a "
            "compromise. Check that figure, the prior for r, and whether the catches are complete.",
            "Its distance from what the other data and the priors say, in standard deviations.",
        )


def _supply(posterior: Dataset) -> Check:
    depletion, F = posterior["depletion"].to_numpy(), posterior["F"].to_numpy()
    r, m = (posterior[name].to_numpy()[..., None] for name in "rm")
    short = production.shortfall(np.log(depletion), F * depletion, r, m) > 0
    share = float(short.any(axis=-1).mean())
    year = int(posterior["year"][short.sum(axis=(0, 1)).argmax()])
    return checks.judged(
        "catches_supplied",
        "The stock could supply the catches",
        checks.below(share, 0.05),
        f"In {share:.0%} of draws a year's catch takes all the stock there is, most often in "
        f"{year}. Check that catch, and that the priors for K and q are in the data's units.",
        "The share of draws in which some year's catch leaves under 5% of the stock.",
    )


def _shape(posterior: Dataset) -> Check:
    share = float((posterior["B_MSY"] / posterior["K"]).median())
    return checks.judged(
        "shape",
        "B_MSY is between 0.1 K and 0.9 K",
        checks.between(share, 0.1, 0.9),
        f"B_MSY is {share:.2f} K, a production curve too lopsided to believe. Use the shape "
        '"schaefer" or "fox", or narrow the prior for m.',
        "The median of B_MSY over K.",
    )


def _priors(
    posterior: Dataset, priors: dict[str, Prior], chosen: Collection[str]
) -> Iterator[Check]:
    status = np.log(_last(posterior, "B_over_B_MSY"))
    remedies = {"r": "Set resilience, or a prior from the life history.", "K": _OUTSIDE}
    for name in ("r", "K", "m", "initial_depletion", "sigma_process"):
        if isinstance(priors[name], Fixed):
            continue
        draws = posterior[name].to_numpy().ravel()
        yield replace(checks.agrees(name, priors[name], draws), note=name not in chosen)
        # Long ago, the starting level may be unknown and yet have no bearing on today's status.
        forgotten = (
            name == "initial_depletion" and abs(np.corrcoef(np.log(draws), status)[0, 1]) < 0.3
        )
        if name != "sigma_process" and not forgotten:
            remedy = "" if name == "r" and name in chosen else remedies.get(name, "")
            yield replace(checks.learned(name, priors[name], draws, remedy), note=True)
