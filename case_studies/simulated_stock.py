"""A simulated stock, from raw samples to F_0.1: the interval against the truth and the plug-in.

python case_studies/simulated_stock.py [STOCKS]

The simulator and the true reference points use nothing from bayesfish.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import integrate, optimize, special

import bayesfish as bf

L_INF, K, T0, A, B = 60.0, 0.25, -0.4, 0.008, 3.05  # cm, years and grams
L50, SELECTION_RANGE, F_NOW, M_GUESS = 22.0, 4.0, 0.55, 0.3
M_PRIOR = bf.LogNormal(median=M_GUESS, log_sd=0.31)
AGES = np.linspace(0, 100, 20_001)
STUDY = f"""\
name = "Simulated stock"
units = "cm"
M = "LogNormal(median={M_GUESS}, log_sd=0.31)"
mesh_size = 80
length_maturity = 32
maturity_range = 6
seed = 1

[growth]
data = "lengths_at_age.csv"
scatter = "proportional"

[length_weight]
data = "weights.csv"

[selectivity]
data = "covered_codend.csv"
curve = "logistic"

[catch_curve]
data = "catch_ages.csv"
first_age = 3
"""


def length_at(age: np.ndarray) -> np.ndarray:
    """Return the true mean length."""
    return L_INF * (1 - np.exp(-K * (age - T0)))


def retained(length: np.ndarray) -> np.ndarray:
    """Return the true share that the codend keeps."""
    return special.expit(np.log(9) * (length - L50) / SELECTION_RANGE)


def catch_by_age(F: float, M: float) -> np.ndarray:
    """Return a recruit's rate of capture at each of `AGES`, over F."""
    selection = retained(length_at(AGES))
    return selection * np.exp(-integrate.cumulative_trapezoid(M + F * selection, AGES, initial=0))


def true_F_01(M: float) -> float:
    """Return the F at which the slope of yield is a tenth of its first."""

    def slope(F: float) -> float:
        low, high = (x * catch_by_age(x, M) @ length_at(AGES) ** B for x in (F, F + 1e-6))
        return high - low

    return optimize.brentq(lambda F: slope(F) - slope(0) / 10, 0.01, 5)


def samples(rng: np.random.Generator, M: float) -> dict[str, pd.DataFrame]:
    """Return a survey's aged and weighed fish, a covered codend's catch, and the landed ages."""
    age = rng.uniform(0.5, 9, 150).round(1)
    length = length_at(age) * rng.normal(1, 0.08, len(age))
    weight = A * length**B * rng.lognormal(0, 0.1, len(age))
    met = rng.gamma(9, 3, 800) // 1 + 0.5
    trial = pd.crosstab(met, rng.random(len(met)) < retained(met))
    caught = np.bincount(AGES.astype(int), catch_by_age(F_NOW, M))[:30]
    caught *= rng.lognormal(0, 0.25, len(caught))  # year classes vary
    landed = np.trim_zeros(rng.multinomial(600, caught / caught.sum()), "b")
    return {
        "lengths_at_age": pd.DataFrame({"age": age, "length": length.round(1)}),
        "weights": pd.DataFrame({"length": length.round(1), "weight": weight.round(1)}),
        "covered_codend": pd.DataFrame(
            {"length": trial.index, "codend": trial[True].array, "cover": trial[False].array}
        ),
        "catch_ages": pd.DataFrame({"age": range(len(landed)), "count": landed}),
    }


def models(data: dict[str, pd.DataFrame]) -> dict:
    """Return each sample's model, by the argument that its fit becomes."""
    return {
        "growth": bf.Growth(data["lengths_at_age"], scatter="proportional", units="cm"),
        "length_weight": bf.LengthWeight(data["weights"]),
        "selectivity": bf.Selectivity(data["covered_codend"], curve="logistic", haul_error=False),
        "F": bf.CatchCurve(data["catch_ages"], first_age=3, open_ended=True, M=M_PRIOR),
    }


def plug_in(parts: dict) -> pd.Series:
    """Pass each classical point estimate on, as a chain of R packages does."""
    first = {
        name: model.baseline().drop_duplicates("quantity").set_index("quantity")["estimate"]
        for name, model in parts.items()
    }
    result = bf.YieldPerRecruit(
        **first["growth"][["L_inf", "K", "t0"]],
        **first["length_weight"][["a", "b"]],
        length_first_capture=first["selectivity"]["L50"],
        selection_range=first["selectivity"]["selection_range"],
        Z=first["F"]["Z"],
        M=M_GUESS,
    )
    return pd.Series({name: result.draws(name).item() for name in ("F_0.1", "F_over_F_0.1")})


def one_stock(seed: int) -> tuple[dict, bf.YieldPerRecruit, pd.DataFrame]:
    """Simulate a stock whose M is drawn from the analyst's prior, and assess it."""
    rng = np.random.default_rng(seed)
    M = M_GUESS * rng.lognormal(0, 0.31)
    data = samples(rng, M)
    parts = models(data)
    fits = {name: model.fit(seed=seed, progress=False) for name, model in parts.items()}
    result = bf.YieldPerRecruit(
        **fits, length_maturity=32, maturity_range=6, mesh_size=80, name="Simulated stock"
    )
    truth = pd.Series({"F_0.1": true_F_01(M), "F_over_F_0.1": F_NOW / true_F_01(M)})
    table = pd.concat([result.summary(name, interval=0.9) for name in truth.index])
    table = table[["median", "lower", "upper"]].assign(truth=truth, plug_in=plug_in(parts))
    return data, result, table.assign(converged=result.converged)


def coverage(stocks: int) -> pd.DataFrame:
    """Return how the answers fare over many stocks. Fits that did not converge count too."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bf.AssessmentWarning)
        runs = pd.concat([one_stock(seed)[2] for seed in range(1, stocks + 1)])
    scores = {
        "90% interval holds the truth": runs["truth"].between(runs["lower"], runs["upper"]),
        "median's error": abs(runs["median"] / runs["truth"] - 1),
        "plug-in's error": abs(runs["plug_in"] / runs["truth"] - 1),
        "plug-in off by over 25%": abs(runs["plug_in"] / runs["truth"] - 1) > 0.25,
        "converged": runs["converged"],
    }
    return pd.DataFrame(scores).groupby(level=0).mean().T


def write_study(folder: Path, data: dict[str, pd.DataFrame]) -> Path:
    """Write the samples, and the TOML file that `bayesfish per-recruit` takes."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in data.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "simulated_stock.toml").write_text(STUDY)
    return folder / "simulated_stock.toml"


def main(folder: Path, stocks: int = 200) -> None:
    """Assess one stock in full, and then score many."""
    data, result, table = one_stock(1)
    write_study(folder, data)
    result.report(folder / "simulated_stock.html")
    result.plot("curves").savefig(folder / "simulated_stock_curves.png")
    print(result, table.round(3), result.importance().round(2), sep="\n\n", flush=True)
    if stocks:
        print(f"\nOver {stocks} simulated stocks:\n{coverage(stocks).round(2)}")


if __name__ == "__main__":
    main(Path(__file__).with_name("output"), *map(int, sys.argv[1:]))
