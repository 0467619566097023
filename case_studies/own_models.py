"""Add a covariate to a built-in model, and write a new model from nothing.

    python case_studies/own_models.py

The data are simulated. own_models.md discusses the results.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

import bayesfish as bf

A, B, EFFECT, SIGMA = 3.0, 0.002, -0.4, 0.25
L50, L95 = 32.0, 41.0


class WarmRecruits(bf.StockRecruit):
    """Recruits per spawner change with the sea's temperature in the year of spawning."""

    needs = ("temperature",)

    def default_priors(self) -> dict[str, bf.Prior]:
        """Add the effect of one degree on log recruits."""
        return super().default_priors() | {"effect": bf.Normal(mean=0, sd=1)}

    def build(self, data: Mapping[str, Any], prior: Mapping[str, Any]) -> None:
        """Hand the built-in equations an `a` for each year."""
        a = prior["a"] * pm.math.exp(prior["effect"] * data["temperature"])
        super().build(data, {**prior, "a": a})


class Maturity(bf.Model):
    """The share of the fish that are mature rises with length, along a logistic curve."""

    needs = ("length", "mature")

    def default_priors(self) -> dict[str, bf.Prior]:
        """Follow the unit of length."""
        middle = self.data["length"].median()
        return {
            "L50": bf.LogNormal(median=middle, cv=0.3),
            "rise": bf.LogNormal(median=middle / 4, cv=0.6),  # from half mature to 95%
        }

    def build(self, data: Mapping[str, Any], prior: Mapping[str, Any]) -> None:
        """State the model."""
        log_odds = np.log(19) * (data["length"] - prior["L50"]) / prior["rise"]
        pm.Bernoulli("mature", logit_p=log_odds, observed=data["mature"])
        pm.Deterministic("L95", prior["L50"] + prior["rise"])


def year_classes(rng: np.random.Generator) -> pd.DataFrame:
    """Return 35 simulated years in which the sea warms while the stock is fished down."""
    stock = np.geomspace(1200, 150, 35) * rng.lognormal(0, 0.35, 35)
    temperature = np.linspace(-1, 1, 35) + rng.normal(0, 0.6, 35)  # from the usual, in degrees
    recruits = A * stock * np.exp(-B * stock + EFFECT * temperature + rng.normal(0, SIGMA, 35))
    columns = {"stock": stock, "recruits": recruits, "temperature": temperature}
    return pd.DataFrame({"year": range(1990, 2025), **columns})


def staged_fish(rng: np.random.Generator) -> pd.DataFrame:
    """Return 300 simulated fish. Each matures at a length of its own."""
    length = rng.uniform(15, 55, 300)
    mature = length > rng.logistic(L50, (L95 - L50) / np.log(19), 300)
    return pd.DataFrame({"length": length, "mature": mature.astype(int)})


def main(folder: Path, simulations: int = 200) -> None:
    """Fit both models, and test the new one's intervals."""
    folder.mkdir(parents=True, exist_ok=True)
    rng, shown = np.random.default_rng(1), ["median", "lower", "upper"]
    table = year_classes(rng)
    options = {"curve": "ricker", "autocorrelated": False, "name": "Simulated stock"}
    fits = {
        "with temperature": WarmRecruits(table, **options).fit(seed=1),
        "without": bf.StockRecruit(table.drop(columns="temperature"), **options).fit(seed=1),
    }
    print(f"Truth: a {A}, b {B}, effect {EFFECT}, sigma {SIGMA}")
    for name, fit in fits.items():
        print(f"\n{name}\n{fit.summary()[shown].to_string()}")
    print(f"\n{bf.compare(fits).round(1).to_string()}")
    fits["with temperature"].report(folder / "warm_recruits.html")

    model = Maturity(staged_fish(rng), name="Simulated fish")
    fit = model.fit(seed=1)
    print(f"\nTruth: L50 {L50}, L95 {L95}\n{fit}\n\n{bf.calibrate(model, simulations, workers=1)}")
    fit.report(folder / "maturity.html")
    fit.plot().savefig(folder / "maturity.png")


if __name__ == "__main__":
    main(Path(__file__).with_name("output"))
