"""One simulated stock, assessed from catch and an index, with lengths added, and from ages.

    python case_studies/three_ways.py [--out FOLDER]

The simulator is that of the tests, which shares no code with the models. three_ways.md discusses
the results.
"""

import argparse
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import bayesfish as bf

SIMULATOR = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "aged_simulator.py"))
SEED = 4
LOG_SDS = {"L_inf": 0.05, "K": 0.15, "M": 0.2}  # of what is known of the life history


def fit_all(catches: pd.DataFrame, truth: dict, **sampling: int) -> dict[str, bf.Fit]:
    """Return the three fits. The priors for the life history are centred on the truth."""
    fish, numbers, F = truth["population"]
    life = {"L_inf": 100, "K": fish.growth, "M": fish.M}
    priors = {name: bf.LogNormal(median=x, log_sd=LOG_SDS[name]) for name, x in life.items()}
    mature = 100 * (1 - np.exp(-fish.growth * (fish.maturing + 0.3)))
    indices = catches.drop(columns="catch").melt("year", var_name="fleet", value_name="index")
    lengths = truth["lengths"].assign(length=lambda x: x["length"] // 4 * 4).value_counts()
    tables = {
        "catch": catches[["year", "catch"]],
        "indices": indices.dropna(),
        "lengths": lengths.reset_index(),
    }
    ages, known = SIMULATOR["sampled_at_age"](fish, numbers, F, np.random.default_rng(SEED))
    ages["year"] += catches["year"].max() - ages["year"].max()
    models = {
        "Catch and index": bf.SurplusProduction(catches),
        "With lengths": bf.Integrated(tables, L50_mature=mature, **priors),
        "Ages": bf.CatchAtAge(ages, F_ages=known["F_ages"], name="Simulated stock"),
    }
    return {name: model.fit(seed=1, **sampling) for name, model in models.items()}


def estimates(fit: bf.Fit) -> pd.DataFrame:
    """Describe the next year's stock and its catch at F_MSY, the last year's F, and MSY."""
    held, aimed = (
        bf.project(fit, rule, years=1, interim=[])
        for rule in (bf.rules.StatusQuo("F"), bf.rules.ConstantF("F_MSY"))
    )
    rows = {
        "F/F_MSY": held.summary("F_over_F_MSY").iloc[0],
        "B/B_MSY": aimed.summary("B_over_B_MSY").iloc[0],
        "Catch at F_MSY": aimed.summary("catch").iloc[0],
        "MSY": bf.advise(fit, allow_unconverged=True).reference_points().loc["MSY"],
    }
    return pd.DataFrame(rows).T[["median", "lower", "upper"]].astype(float)


def true_values(truth: dict) -> list[float]:
    """Return the same four. The next year's recruits are those of the curve."""
    fish, numbers, F = truth["population"]
    last, scale = numbers[-1], SIMULATOR["UNFISHED_RECRUITS"]
    survivors = (last * np.exp(-fish.M - F[-1] * fish.caught))[:-1]
    stock = np.append(scale * fish.recruits(last @ fish.spawn / scale), survivors)
    MSY = fish.catch(scale * fish.equilibrium(fish.F_MSY), fish.F_MSY)
    status = stock @ fish.spawn / (scale * fish.B_MSY)
    return [truth["F_over_F_MSY"], status, fish.catch(stock, fish.F_MSY), MSY]


def draw(table: pd.DataFrame) -> Figure:
    """Draw each assessment's medians and 95% intervals, over the truth."""
    figure, names = Figure((9, 2.8), layout="constrained"), table.columns.unique(0)[1:]
    for axes, (name, row) in zip(figure.subplots(1, 4, sharey=True), table.iterrows(), strict=True):
        found = row[names].unstack(sort=False) / row["Truth", ""]
        axes.hlines(found.index, found["lower"], found["upper"])
        axes.plot(found["median"], found.index, "o")
        axes.axvline(1, color="grey", linestyle="--")
        axes.set(title=name, xscale="log", xlim=(0.08, 8), ylim=(2.5, -0.5))
        axes.set_xticks([0.2, 1, 5], ["0.2", "1", "5"])
    figure.supxlabel("Estimate over the truth, for a simulated stock", fontsize="medium")
    return figure


def main(folder: Path, **sampling: int) -> pd.DataFrame:
    """Fit and compare the three, and write the report of the assessment from ages."""
    catches, truth = SIMULATOR["aged_stock"](SEED, measured=500)
    fits = fit_all(catches, truth, **sampling)
    table = pd.concat({name: estimates(fit) for name, fit in fits.items()}, axis=1)
    table.insert(0, ("Truth", ""), true_values(truth))
    print(f"{table.round(2).to_string()}\n\nThe last catch was {catches['catch'].iloc[-1]:.0f}.")
    for name, fit in fits.items():
        print(f"\n{name}\n{bf.advise(fit, allow_unconverged=True)}")
    folder.mkdir(parents=True, exist_ok=True)
    fits["Ages"].report(folder / "three_ways.html")
    draw(table).savefig(folder / "three_ways.png")
    return table


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path(__file__).with_name("output"))
    main(parser.parse_args().out)
