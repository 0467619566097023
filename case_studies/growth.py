"""Which growth curve, and how much does the choice matter?

    python case_studies/growth.py [YOUR_FILE] [--by COLUMN] [--out FOLDER]

A file needs the columns age and length. Without one the fish are simulated; growth.md discusses
the results for them.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import bayesfish as bf

CURVES = ("von-bertalanffy", "chapman", "gompertz")
L_INF, K, T0, DELTA, CV = {"F": 90.0, "M": 78.0}, 0.4, -0.8, 0.4, 0.07


def simulate(count: int = 600, seed: int = 1) -> pd.DataFrame:
    """Return simulated fish on Chapman's curve, from a stock in which old fish are few."""
    rng = np.random.default_rng(seed)
    age, sex = rng.geometric(0.22, count), rng.choice(list(L_INF), count)
    share = (1 - np.exp(-K * (1 - DELTA) * (age - T0))) ** (1 / (1 - DELTA))
    mean = share * np.array([L_INF[x] for x in sex])
    return pd.DataFrame({"age": age, "length": rng.normal(mean, CV * mean).round(1), "sex": sex})


def draw_curves(fits: dict[str, bf.Fit], title: str) -> Figure:
    """Draw each curve's 95% band, as a share of the first fit's median."""
    age = next(iter(fits.values())).model.data["age"]
    ages = np.linspace(age.min(), age.max(), 60)
    # With groups, the first group's rows come first.
    curves = {name: fit.predict(age=ages).iloc[: len(ages)] for name, fit in fits.items()}
    best = next(iter(curves.values()))["median"]
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.add_subplot(title=title, xlabel="Age, years")
    axes.set_ylabel("Mean length, against the best curve's (%)")
    for name, curve in curves.items():
        gap = 100 * (curve.div(best, axis=0) - 1)
        axes.plot(ages, gap["median"], label=name)
        axes.fill_between(ages, gap["lower"], gap["upper"], alpha=0.2)
    axes.legend(frameon=False)
    return figure


def main(folder: Path, data: Path | None = None, by: str | None = None) -> None:
    """Choose the scatter and then the curve, and set L_inf beside the classical estimates."""
    source, name = (simulate(), "Simulated fish") if data is None else (data, data.stem)
    by = "sex" if data is None else by

    def fit(curve: str, scatter: str) -> bf.Fit:
        return bf.Growth(source, curve=curve, scatter=scatter, by=by, name=name).fit(seed=1)

    scatters = {x: fit("chapman", x) for x in ("constant", "proportional")}
    ranks = bf.compare(scatters)
    print(f"{name}: the scatter\n{ranks.round(1).to_string()}\n")
    scatter = ranks.index[0]
    fits = {x: scatters[scatter] if x == "chapman" else fit(x, scatter) for x in CURVES}
    ranks = bf.compare(fits)
    print(f"The curve, with {scatter} scatter\n{ranks.round(1).to_string()}\n")
    fits = {curve: fits[curve] for curve in ranks.index}

    posteriors = pd.concat({x: fit.summary() for x, fit in fits.items()}).rename(
        columns={"median": "estimate"}
    )
    classical = fits["von-bertalanffy"].model.baseline().set_index(["method", "quantity"])
    table = pd.concat([posteriors, classical])[["estimate", "lower", "upper"]].swaplevel()
    wanted = table.index.get_level_values(0).str.startswith(("L_inf", "delta["))
    wanted |= table.index.get_level_values(0) == "delta"
    print(table[wanted].sort_index(level=0, sort_remaining=False).round(2).to_string())
    if data is None:
        print(f"Truth: L_inf {L_INF}, delta {DELTA}")
    for curve, result in fits.items():
        failed = result.checks().query("not passed")["check"]
        print(f"Failed checks, {curve}: {'; '.join(failed) or 'none'}")

    folder.mkdir(parents=True, exist_ok=True)
    fits[ranks.index[0]].report(folder / "growth.html")
    title = f"{name}: where the curves part" + ", in the first group" * bool(by)
    draw_curves(fits, title).savefig(folder / "growth_curves.png", dpi=150)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, nargs="?", help="a file of ages and lengths")
    parser.add_argument("--by", help="a column of groups, such as sex")
    parser.add_argument("--out", type=Path, default=Path(__file__).with_name("output"))
    given = parser.parse_args()
    try:
        main(given.out, given.data, given.by)
    except bf.InputError as error:
        parser.error(str(error))
