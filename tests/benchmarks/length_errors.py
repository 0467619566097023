"""Why lengths say so little of F/F_MSY: their error, as one assumption after another is dropped.

python -m tests.benchmarks.length_errors [FIRST_SEED] [COUNT]

The stocks are those of `added_lengths`. Each estimate is by maximum likelihood from 20,000 fish of
the last year, with the true L_inf and M/K, so sampling error and priors play no part.
"""

import sys

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from bayesfish.equations.spawning_potential import STRAYS, catch_shares, ogive
from bayesfish.models.length_based_spr.what_if import F_over_M_leaving
from tests.aged_simulator import aged_stock, caught_lengths

EDGES = np.arange(0, 145, 4.0)


def log_pressure(fish, lengths):
    """Return the log of F over that which leaves an SPR of 35%."""
    mature = 100 * (1 - np.exp(-fish.growth * (fish.maturing + 0.3)))
    life = {"L_inf": 100, "length_cv": 0.1, "M_over_K": fish.M / fish.growth}
    counts = np.histogram(lengths, EDGES)[0] / len(lengths)

    def misfit(x):
        F_over_M, SL50, reach = np.exp(x)
        selected = ogive(EDGES[1:] - 2, SL50, SL50 + reach)
        return -counts @ np.log(
            catch_shares(EDGES, selected, life | {"F_over_M": F_over_M}) + STRAYS
        )

    start = np.log([1, np.quantile(lengths, 0.2), 15])
    best = minimize(misfit, start, bounds=[(-3, 3), (2, 5), (0, 4)]).x
    life |= {"SL50": np.exp(best[1]), "SL95": np.exp(best[1:]).sum()}
    life |= {"L50_mature": mature, "L95_mature": 1.15 * mature}
    return best[0] - np.log(
        F_over_M_leaving(0.35, EDGES, {k: np.full((1, 1), x) for k, x in life.items()}).item()
    )


def errors(seed):
    truth = aged_stock(seed)[1]
    fish, numbers, F = truth["population"]
    even = fish.per_recruit(F[0])
    for rate in F[:-1]:
        even = np.append(1, (even * np.exp(-fish.M - rate * fish.caught))[:-1])
    states = {
        "A steady state": fish.per_recruit(F[-1]),
        "And the true history of F": even,
        "And the true recruitment": numbers[-1],
    }
    rng = np.random.default_rng([seed, 3])
    return {
        name: log_pressure(fish, caught_lengths(fish, x, F[-1], rng, 20_000))
        - np.log(truth["F_over_F_MSY"])
        for name, x in states.items()
    }


def main(first=2000, count=200):
    table = pd.DataFrame([errors(x) for x in range(int(first), int(first) + int(count))])
    print(
        table.agg(["mean", "std", lambda x: np.sqrt((x**2).mean())])
        .T.set_axis(["bias", "sd", "rms"], axis=1)
        .round(2)
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
