"""How far one tagging study narrows a production assessment. All data here are simulated.

    python case_studies/tags_and_production.py [STOCKS]

tags_and_production.md discusses the results.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import bayesfish as bf

r, K, M, YEARS, TAGGED_IN, TAGS, REPORTED = 0.4, 1000, 0.25, 30, 2015, 1000, 0.7


def simulate(seed: int) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, float]]:
    """Return a stock that is fished ever harder, a three-year tagging study, and the truth."""
    rng, years = np.random.default_rng(seed), 1991 + np.arange(YEARS)
    harvest = r / 2 * np.linspace(0.3, 1.3, YEARS) * rng.lognormal(0, 0.1, YEARS)
    B = [0.85 * K]
    for share in harvest:
        B.append(B[-1] * (1 + r * (1 - B[-1] / K) - share) * rng.lognormal(0, 0.08))
    start, end = np.array(B[:-1]), np.array(B[1:])
    stock = {"year": years, "catch": harvest * start, "index": start * rng.lognormal(0, 0.2, YEARS)}

    # Tags die at the instantaneous rate: the catch over the year's mean biomass.
    F = pd.Series(stock["catch"] / ((start + end) / 2), years).loc[TAGGED_IN : TAGGED_IN + 2]
    alive, rows = TAGS, []
    for year, rate in F.items():
        died = rng.binomial(alive, 1 - np.exp(-rate - M))
        rows.append([TAGGED_IN, year, TAGS, rng.binomial(died, REPORTED * rate / (rate + M))])
        alive -= died
    tags = pd.DataFrame(rows, columns=["release_year", "recovery_year", "released", "recovered"])
    truth = {"B": start[-1], "MSY": r * K / 4, "B_over_B_MSY": start[-1] / (K / 2)}
    return pd.DataFrame(stock), tags, truth | {"F_over_F_MSY": harvest[-1] / (r / 2)}


def assess(seed: int) -> list[dict]:
    """Fit one stock without its tags and with them."""
    stock, tags, truth = simulate(seed)
    reporting = bf.Beta.between(0.6, 0.8)
    study = bf.GroupedTagRecovery(tags, reporting_rate=reporting, overdispersion=False).fit(
        seed=seed, progress=False
    )
    rows = []
    for label, outside in {"Without tags": None, "With tags": study}.items():
        fit = bf.SurplusProduction(stock, F_estimates=outside, empirical=False).fit(
            seed=seed, progress=False
        )
        for name, x in fit.summary().loc[list(truth)].iterrows():
            row = {"quantity": name, "fit": label, "span": x["upper"] / x["lower"]}
            row["error"] = abs(x["median"] / truth[name] - 1)
            row |= {"held": x["lower"] < truth[name] < x["upper"], "converged": fit.converged}
            rows.append(row)
    return rows


def main(stocks: int = 20, folder: Path | None = None) -> pd.DataFrame:
    """Print the median span of the 95% intervals, the median error, and the coverage."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bf.AssessmentWarning)  # convergence is counted below
        table = pd.DataFrame(row for seed in range(stocks) for row in assess(seed))
    how = {"span": "median", "error": "median", "held": "mean", "converged": "mean"}
    scores = table.groupby(["quantity", "fit"], sort=False).agg(how).sort_index()
    print(f"{stocks} simulated stocks", scores.round(2).to_string(), sep="\n")
    if folder:
        figure = Figure((7, 4), layout="constrained")
        axes = figure.subplots()
        spans = table.set_index(["quantity", "fit"])["span"].sort_index(kind="stable")
        for name in table["quantity"].unique():
            x, y = (spans[name].loc[[label]] for label in ("Without tags", "With tags"))
            axes.loglog(x, y, "o", label=name, alpha=0.7)
        axes.axline((1, 1), (10, 10), color="grey", linestyle="--")
        axes.set(xlabel="Without tags", ylabel="With tags", ylim=(1, 20))
        axes.set_title("Upper over lower end of each simulated stock's 95% interval")
        axes.legend(frameon=False)
        folder.mkdir(parents=True, exist_ok=True)
        figure.savefig(folder / "tags_and_production.png")
    return scores


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20, Path(__file__).with_name("output"))
