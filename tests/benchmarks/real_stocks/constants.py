"""Estimate the constants that ship with the production model."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import ndtr, ndtri

from bayesfish.equations import production, structural_error
from bayesfish.models.surplus_production.empirical import new_fishery, typical_catch, year_weights

SOURCE = (
    "The prior on exploitation and the structural error were estimated from {} stocks with a full "
    "age-structured assessment. Data: the RAM Legacy Stock Assessment Database (CC BY 4.0; Ricard "
    "et al. 2012, Fish and Fisheries 13:380), NOAA Fisheries' Stock SMART and trawl surveys, "
    "SEDAR, ICES, ICCAT and the Pacific Community."
)
_TARGETS = ["B", "F", "MSY", "F_MSY"]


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


def moments(case):
    """Return the predictors' means and variances in a fit, with the assessment's values.

    MSY and the last catch are in logs over the typical catch.
    """
    stock, draws, anchor = case["stock"], case["draws"], typical_catch(case["stock"].catch)
    points = production.reference_points(*(draws[x].astype(float) for x in "rKm"))
    status = draws["log_depletion"][:, len(stock.catch) - 1] - np.log(points["B_MSY"] / draws["K"])
    logs = status, np.log(points["MSY"]), np.log(points["F_MSY"])
    # An error falls by its predictor when its slope goes from 1 to 0.
    given = [{"typical_catch": anchor, "intercept": 0, "slope": x} for x in (1, 0)]
    x = np.subtract(*(structural_error.expected_errors(*logs, one) for one in given))
    truth = stock.truth - pd.Series(
        {"MSY": np.log(anchor), "F_MSY": np.log(structural_error.USUAL_F_MSY), "B": 0, "F": 0}
    )
    return {
        **{f"mean {i}": x[:, i].mean() for i in range(3)},
        **{f"variance {i}": x[:, i].var() for i in range(3)},
        "covariance": np.cov(x[:, 0], x[:, 1])[0, 1],
        "new": new_fishery(stock.catch),
        "catch": np.log(stock.catch[-1] / anchor),
        **truth[_TARGETS],
    }


def _forecast(x, means, slopes, new, sds):
    """Return the misses and the predictive sds of each target, taking the draws as normal."""
    B, MSY, F_MSY = (means[i] + slopes[i] * x[f"mean {i}"] for i in range(3))
    B = B + new * x["new"]
    of_B, of_MSY, of_F_MSY = (slopes[i] ** 2 * x[f"variance {i}"] + sds[i] ** 2 for i in range(3))
    of_F = of_B + of_MSY + 2 * slopes[0] * slopes[1] * x["covariance"]
    truths = [x["B"], x["F"].clip(-3), x["MSY"], x["F_MSY"]]
    misses = np.subtract(truths, [B, (x["catch"] - B - MSY).clip(-3), MSY, F_MSY])
    return misses, np.sqrt([of_B, of_F, of_MSY, of_F_MSY])


def regressions(rows):
    """Return the three regressions, from the `moments` of some fits.

    They minimise the summed CRPS of B/B_MSY, F/F_MSY, MSY and F_MSY. The errors have heavy tails,
    so each sd is then set to make the 90% intervals hold 90%: MSY's by those of F/F_MSY.
    """
    x = {name: column.to_numpy() for name, column in pd.DataFrame(rows).items()}

    def total_crps(p):
        miss, sd = _forecast(x, p[:3], p[3:6], p[6], p[7:])
        z = miss / sd
        return np.nansum(
            miss * (2 * ndtr(z) - 1) + sd * (2**0.5 * np.exp(-(z**2) / 2) - 1) / np.pi**0.5
        )

    free, positive = (None, None), (0, None)
    p = minimize(total_crps, [0, 0, 0, *[0.5] * 7], bounds=[free] * 3 + [positive] * 7).x
    for place, target in ((7, 0), (8, 1), (9, 3)):
        for p[place] in np.arange(0.1, 2, 0.01):
            miss, sd = _forecast(x, p[:3], p[3:6], p[6], p[7:])
            if np.nanquantile(np.abs(miss / sd)[target], 0.9) <= ndtri(0.95):
                break
    p = (p.round(2) + 0).tolist()
    lines = {
        name: {"mean": p[i], "slope": p[3 + i], "sd": p[7 + i]}
        for i, name in enumerate(structural_error.ERRORS)
    }
    lines["status"]["new_fishery"] = p[6]
    return lines


def estimate(cases):
    """Return all of the constants, from some fitted cases with their `moments`."""
    stocks = {case["stock"].name: case["stock"] for case in cases}.values()
    alone = [x["moments"] for x in cases if x["kind"] == "catches alone"]
    return {
        "source": SOURCE.format(len(stocks)),
        "exploitation": exploitation(stocks),
        "with_index": regressions([x["moments"] for x in cases if x["kind"] != "catches alone"]),
        "catch_only": regressions(alone),
    }
