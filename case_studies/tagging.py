"""Simulated tagging programmes: the classical estimators beside the posterior.

    python case_studies/tagging.py [OUTPUT_FOLDER] [PROGRAMMES]

All data are simulated, fish by fish. tagging.md discusses the results.
"""

import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import bayesfish as bf

TRUTH = {"F": 0.3, "M": 0.2, "Z": 0.5}
STEADY = {
    "30 tags, followed to the end": {"released": 30},
    "1,000 tags, followed to the end": {"released": 1000},
    "1,000 tags, followed for 4 years": {"released": 1000, "duration": 4},
}
CONTRASTS = (1.25, 2, 4, 10)  # high effort over low, with a mean of 1
CHAPMAN = {"overdispersion": False, "open_ended": True}  # his model, of independent fish
RELEASED, YEARS = 10_000, 6  # effort is low for the first half of the years, and then high


def programmes(count: int, design: dict[str, Any], **analysis: Any) -> pd.DataFrame:
    """Simulate and analyse one design many times. `analysis` changes what the analyst knows."""
    design = CHAPMAN | ({"reporting_rate": 1} if "released" in design else {}) | design
    template = bf.TagRecovery(pd.DataFrame({"time_at_large": [0.5]}), **design)
    tables = []
    for seed in range(count):
        data = template.simulate({"F": TRUTH["F"], "M": TRUTH["M"]}, seed=seed)
        unknown = {"reporting_rate": None} if analysis.get("released", 1) is None else {}
        model = bf.TagRecovery(data, **design | analysis | unknown)
        fit = model.fit(seed=seed, draws=500, progress=False)
        posterior = fit.summary().rename(columns={"median": "estimate"}).reset_index()
        tables += [model.baseline(), posterior.assign(method="Posterior", converged=fit.converged)]
    results = pd.concat(tables, ignore_index=True)
    results = results.assign(truth=results["quantity"].map(TRUTH)).dropna(subset="truth")
    results["error"] = results["estimate"] / results["truth"] - 1
    results["covered"] = results["truth"].between(results["lower"], results["upper"])
    groups = results.groupby(["quantity", "method"])
    scores = {
        "answers": groups.size() / count,
        "bias": groups["error"].mean(),
        "rmse": groups["error"].apply(lambda error: np.sqrt(np.mean(error**2))),
        "coverage": groups["covered"].mean(),
        "converged": groups["converged"].apply(lambda x: x.astype(float).mean()),
    }
    return 100 * pd.DataFrame(scores)


def main(folder: Path, count: int = 200) -> None:
    """Print each estimator's bias, error and coverage, and draw what varying effort buys."""
    warnings.simplefilter("ignore", bf.AssessmentWarning)  # refusals are counted under `answers`
    steady = pd.concat({name: programmes(count, design) for name, design in STEADY.items()})
    print(f"Per cent, over {count} simulated programmes each\n{steady.round(1).to_string()}\n")
    varying = {}
    for contrast in CONTRASTS:
        effort = np.repeat([1, contrast], YEARS // 2) * 2 / (1 + contrast)
        design = {"released": RELEASED, "effort": effort}
        varying["unknown", contrast] = programmes(count, design, released=None).loc["M"]
        varying["known", contrast] = programmes(count, design).loc["M"].loc[["Posterior"]]
    table = pd.concat(varying, names=["number released", "contrast"]).sort_index()
    print(f"M, by the contrast in effort\n{table.round(1).to_string()}")
    design["effort"] = np.tile(effort[[0, -1]], YEARS // 2)
    alternating = programmes(count, design, released=None).loc["M"].round(1)
    print(f"The last contrast in alternate years, number released unknown\n{alternating}")

    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.add_subplot(xscale="log", title="Simulated: what varying effort buys")
    for (known, method), rows in table.groupby(["number released", "method"]):
        label = f"{method}, number released {known}"
        axes.plot(rows.index.get_level_values("contrast"), rows["rmse"], "o-", label=label)
    axes.set_xticks(CONTRASTS, [f"{contrast:g}" for contrast in CONTRASTS])
    axes.minorticks_off()
    axes.set(xlabel="High effort over low", ylabel="Root mean square error of M (%)", ylim=0)
    axes.legend(frameon=False, fontsize=8)
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "tagging_effort.png", dpi=150)


if __name__ == "__main__":
    main(
        Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("output"),
        *map(int, sys.argv[2:3]),
    )
