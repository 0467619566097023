"""Stocking Kanjirapuzha reservoir with catla and mrigal, from the published growth parameters.

python case_studies/kanjirapuzha.py

The paper (Geethalakshmi and Palaniswamy 2019) prints no survey data, so those here are simulated
from its parameters. M_r, the seed's weight and all prices are assumptions.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import bayesfish as bf

AREA = 515  # hectares
# The fitted equations; the 95% limits of Table 2; mean F at ages 1 and 2; and the two stockings.
PUBLISHED = {
    "catla": {"w_inf": 21.3, "c": 0.0059, "B_r": 50, "K": 0.73, "F": (0.38, 1.1)},
    "mrigal": {"w_inf": 22.4, "c": 0.0095, "B_r": 46, "K": 0.33, "F": (0.23, 0.69)},
}
LIMITS = {
    "catla": {"W_inf": (8700, 10498), "K": (0.67, 0.79), "c": (0.0046, 0.0070)},
    "mrigal": {"W_inf": (9789, 12869), "K": (0.23, 0.43), "c": (0.0085, 0.0105)},
}
STOCKED = {"catla": (89, 447), "mrigal": (368, 482)}  # per hectare
SEED_WEIGHT = 12  # grams, for the paper's 10 cm
MONEY = {"price": bf.LogNormal.between(90, 160), "seed_cost": 2, "fishing_cost": 500}  # rupees


def survey(species: str, M_r: float, stocked: np.ndarray, noise: float = 0) -> pd.DataFrame:
    """Simulate the reservoir's totals at ages 0 to 4, with the true biomass `B` beside them."""
    p, rng, rows = PUBLISHED[species], np.random.default_rng(1), []
    F, N, w = np.array([0, p["F"][0], *[p["F"][1]] * 3]), np.zeros(5), np.ones(5)
    for year, density in enumerate(stocked, -5):
        N[0], w[0] = density, np.cbrt(SEED_WEIGHT)
        B, caught = N @ w**3 / 1000, N * (1 - np.exp(-F))
        table = {"year": 2008 + year, "age": range(5), "B": B, "stocked": AREA * N * (F == 0)}
        table["catch"] = AREA * caught * rng.lognormal(0, 2 * noise, 5)
        table["weight"] = w**3 * rng.lognormal(0, noise, 5)
        rows += [pd.DataFrame(table)] * (year >= 0)
        top = p["w_inf"] - p["c"] * (B - p["B_r"])
        grown = top - (top - w) * np.exp(-p["K"])
        N = np.roll((N - caught) * np.exp(-M_r * ((w + grown) / 2) ** -0.9), 1)
        w = np.roll(grown, 1)
    return pd.concat(rows, ignore_index=True)


def implied_M_r(species: str) -> float:
    """Return the M_r at which the paper's mean stocking and F would hold its mean biomass."""
    steady = np.full(20, np.mean(STOCKED[species]))
    B_r = PUBLISHED[species]["B_r"]
    return brentq(lambda M_r: survey(species, M_r, steady)["B"].iloc[-1] - B_r, 1, 40)


def model(species: str, noise: float) -> bf.CultureFishery:
    """Return the model of twelve simulated years, stocked at from a third to twice the mean."""
    stocked = np.mean(STOCKED[species]) * np.random.default_rng(2).uniform(1 / 3, 2, 17)
    table = survey(species, implied_M_r(species), stocked, noise).drop(columns="B")
    B_r = PUBLISHED[species]["B_r"]
    return bf.CultureFishery(table, area=AREA, B_r=B_r, name=f"Simulated {species}")


def plan(species: str, **terms: object) -> bf.Stocking:
    """Return the advice from the published limits, taken as independent priors."""
    return bf.Stocking(
        **{name: bf.LogNormal.between(*ends) for name, ends in LIMITS[species].items()},
        M_r=bf.LogNormal(median=implied_M_r(species), log_sd=0.2),
        B_r=PUBLISHED[species]["B_r"],
        seed_weight=SEED_WEIGHT,
        marketable_weight=1000,
        name=f"Kanjirapuzha {species}: published growth, assumed mortality and prices",
        **MONEY,
        **terms,
    )


def main(folder: Path, species: tuple[str, ...] = tuple(PUBLISHED)) -> None:
    """Recover each equation, fit a noisy survey, and advise."""
    for name in species:
        p = model(name, noise=0).baseline().set_index("quantity")["estimate"]
        print(
            f"\n{name}: W_inf(B) = ({np.cbrt(p['W_inf']):.4g} - {p['c']:.4g} (B - "
            f"{PUBLISHED[name]['B_r']}))^3, K = {p['K']:.4g}, assumed M_r = {p['M_r']:.3g}\n"
        )
        fit = model(name, noise=0.05).fit(seed=1, progress=False)
        fit.report(folder / f"{name}_simulated_fit.html")
        cautious = plan(name, max_biomass=2 * PUBLISHED[name]["B_r"])
        cautious.report(folder / f"{name}_stocking.html")
        cautious.plot("density").savefig(folder / f"{name}_density.png")
        print(fit, cautious, plan(name), sep="\n\n", flush=True)


if __name__ == "__main__":
    main(Path(__file__).with_name("output"))
