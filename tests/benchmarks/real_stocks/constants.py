"""Estimate the constants that ship with the production model."""

import numpy as np

from bayesfish.models.surplus_production.empirical import year_weights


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
