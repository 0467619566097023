"""A codend's L50, and what pooling the hauls hides.

    python case_studies/selectivity.py [YOUR_FILE] [--out FOLDER] [--trials NUMBER]

A file needs the columns of any of Selectivity's designs, and may have a column haul. Without one
the catches are simulated; selectivity.md discusses the results for them.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import bayesfish as bf

L50, SELECTION_RANGE, SD_BETWEEN_HAULS, HAULS = 30.0, 6.0, 1.5, 10


def simulate(seed: int = 1) -> pd.DataFrame:
    """Return a simulated covered-codend trial. A quarter of the fish in the cover are measured."""
    rng, edges, hauls = np.random.default_rng(seed), np.arange(14, 53, 2), []
    for haul in range(1, HAULS + 1):
        length = rng.gamma(25, 1.25, rng.integers(300, 1200))
        own = stats.norm(rng.normal(L50, SD_BETWEEN_HAULS), SELECTION_RANGE / 1.349)
        kept, measured = length > own.rvs(len(length), rng), rng.random(len(length)) < 0.25
        counts = {
            "codend": np.histogram(length[kept], edges)[0],
            "cover": np.histogram(length[~kept & measured], edges)[0],
        }
        hauls.append(pd.DataFrame({"haul": haul, "length": edges[:-1] + 1, **counts}))
    return pd.concat(hauls, ignore_index=True).assign(cover_fraction=0.25)


def estimates(fit: bf.Fit) -> pd.DataFrame:
    """Return L50 and the selection range, from the posterior and from the classical methods."""
    posterior = fit.summary().rename(columns={"median": "estimate"}).reset_index()
    table = pd.concat([posterior.assign(method="Posterior"), fit.model.baseline()])
    table = table[table["quantity"].isin(["L50", "selection_range"])]
    return table.set_index(["quantity", "method"])[["estimate", "lower", "upper"]].sort_index()


def coverage(trials: int) -> pd.DataFrame:
    """Return how wide each method's interval for L50 is, and how often it holds the truth."""
    fits = (bf.Selectivity(simulate(seed)).fit(seed=seed, progress=False) for seed in range(trials))
    table = pd.concat(estimates(fit).loc["L50"] for fit in fits)
    scores = {
        "mean": table["estimate"],
        "width": table["upper"] - table["lower"],
        "coverage": (table["lower"] < L50) & (table["upper"] > L50),
    }
    return pd.DataFrame(scores).groupby("method").mean()


def main(folder: Path, data: Path | None = None, trials: int = 30) -> None:
    """Rank two curves, and set the better one beside the classical fit to the pooled hauls."""
    source, name = (simulate(), "Simulated trial") if data is None else (data, data.stem)
    fits = {
        curve: bf.Selectivity(source, curve=curve, name=name).fit(seed=1)
        for curve in ("probit", "logistic")
    }
    ranks = bf.compare(fits)
    best = fits[ranks.index[0]]
    print(f"{ranks.round(1).to_string()}\n\n{best}\n\n{estimates(best).round(2).to_string()}")
    folder.mkdir(parents=True, exist_ok=True)
    best.report(folder / "selectivity.html")
    best.plot().savefig(folder / "selectivity_hauls.png")
    if data is None:
        print(f"Truth: L50 {L50}, selection range {SELECTION_RANGE}")
    if data is None and trials:
        print(f"\nL50 over {trials} simulated trials\n{coverage(trials).round(2).to_string()}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, nargs="?", help="a file of counts by length class")
    parser.add_argument("--out", type=Path, default=Path(__file__).with_name("output"))
    parser.add_argument("--trials", type=int, default=30, help="to simulate, without a file")
    given = parser.parse_args()
    try:
        main(given.out, given.data, given.trials)
    except bf.InputError as error:
        parser.error(str(error))
