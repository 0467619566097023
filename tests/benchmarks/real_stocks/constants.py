"""Estimate the constants that ship with the production model."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import betaincinv, logit

from bayesfish.equations import structural_error
from bayesfish.equations.structural_error import apply
from bayesfish.models.surplus_production.empirical import (
    Empirical,
    new_fishery,
    shipped,
    typical_catch,
    year_weights,
)

RANGE = (-3, 2.5)  # of the logs that are scored
SOURCE = (
    "The prior on exploitation and the structural error were estimated from {} stocks with a full "
    "age-structured assessment. Data: the RAM Legacy Stock Assessment Database (CC BY 4.0; Ricard "
    "et al. 2012, Fish and Fisheries 13:380), NOAA Fisheries' Stock SMART and trawl surveys, "
    "SEDAR, ICES, ICCAT and the Pacific Community."
)
_DRAWS = 200  # of each fit
_LEVELS = (np.arange(_DRAWS) + 0.5) / _DRAWS
_ORDERS = np.random.default_rng(0).permuted(np.tile(np.arange(_DRAWS), (3, 1)), axis=1)


def exploitation(stocks):
    """Return the centre and spread of mean log F/F_MSY in the years of high catch.

    They come from the quartiles, since a few stocks are hardly fished at all.
    """
    means = []
    for stock in stocks:
        fished = stock.series.query("F_over_F_MSY > 0 and catch > 0")
        if len(fished) >= 10:
            weights = year_weights(fished["catch"].to_numpy())
            means.append(weights @ np.log(fished["F_over_F_MSY"]))
    lower, median, upper = np.quantile(means, [0.25, 0.5, 0.75])
    return {"mean": round(float(median), 2), "sd": round(float(upper - lower) / 1.349, 2)}


def exploitation_priors(stocks):
    """Return the prior on exploitation, and the firmer one for the dynamics of a fit with an index.

    The shift and the narrowing are round numbers from the middle of a wide range that scores alike.
    """
    plain = exploitation(stocks)
    return plain, {"mean": round(plain["mean"] + 0.6, 2), "sd": round(plain["sd"] / 2, 2)}


def predictors(case):
    """Return some draws of a fit's three predictors, with what else the regressions need.

    MSY and the last catch are in logs over the typical catch, and F_MSY over the usual one.
    """
    stock, design, catch = case["stock"], case["design"], case["stock"].catch
    kept = (_LEVELS * len(case["draws"]["r"])).astype(int)
    r, K, m, path = (case["draws"][x][kept].astype(float) for x in [*"rKm", "log_depletion"])
    inputs = Empirical.of(shipped(), design, {}).inputs
    # An error's mean falls by its predictor when its slope goes from 1 to 0.
    x = np.subtract(*(apply(inputs | {"slope": slope}, r, K, m, path)[1] for slope in (1, 0)))
    units = np.log([1, 1, typical_catch(catch), structural_error.USUAL_F_MSY])
    truths = stock.truth[["B", "F", "MSY", "F_MSY"]].to_numpy() - units
    return x.T, truths, new_fishery(catch), np.log(catch[-1]) - units[2]


def regressions(rows):
    """Return the three regressions, from the `predictors` of some fits.

    They minimise a quantile score, summed over B/B_MSY, F/F_MSY, MSY and F_MSY. It is the CRPS with
    more weight on the tails, so that the 90% intervals count too.
    """
    x, truths, new, catch = (np.array(column) for column in zip(*rows, strict=True))
    weights = 1 / np.sqrt(_LEVELS * (1 - _LEVELS))

    def score(p):
        means, slopes, sds, skews = p[:12].reshape(4, 3, 1)
        centre, spread = structural_error.logit_moments(skews)
        z = (logit(betaincinv(skews, 1 - skews, _LEVELS[_ORDERS])) - centre) / spread
        B, MSY, F_MSY = (means + slopes * x + sds * z).swapaxes(0, 1)
        B = B + p[12] * new[:, None]
        quantiles = np.sort(np.stack([B, catch[:, None] - B - MSY, MSY, F_MSY], axis=1))
        miss = truths.clip(*RANGE)[..., None] - quantiles.clip(*RANGE)
        return np.nansum(weights * miss * (_LEVELS - (miss < 0))) / _DRAWS

    bounds = [(-2, 2)] * 3 + [(0, 2)] * 6 + [(0.3, 0.7)] * 3 + [(-2, 2)]
    start = [0, 0, 0, *[0.5] * 9, 0]
    p = (minimize(score, start, bounds=bounds, tol=1e-6).x.round(2) + 0).tolist()
    lines = {
        name: dict(zip(["mean", "slope", "sd", "skew"], p[i:12:3], strict=True))
        for i, name in enumerate(structural_error.ERRORS)
    }
    lines["status"]["new_fishery"] = p[12]
    return lines


def estimate(cases):
    """Return all of the constants, from some fitted cases with their `predictors`."""
    stocks = {case["stock"].name: case["stock"] for case in cases}.values()
    alone = [x["predictors"] for x in cases if x["kind"] == "catches alone"]
    indexed = [x["predictors"] for x in cases if x["kind"] != "catches alone"]
    plain, firm = exploitation_priors(stocks)
    return {
        "source": SOURCE.format(len(stocks)),
        "exploitation": plain,
        "with_index": {"exploitation": firm} | regressions(indexed),
        "catch_only": regressions(alone),
    }
