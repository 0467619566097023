"""Stocks of two sexes with Baranov's catches, and samples of single fish. No code is shared."""

import numpy as np
import pandas as pd
from scipy import optimize, stats

AGES = np.arange(61)
SCORES = stats.norm.ppf((np.arange(15) + 0.5) / 15)


def random_life(rng):
    L_inf, K = rng.uniform(35, 110), rng.uniform(0.12, 0.4)
    return {
        "M": K * rng.lognormal(0, 0.25),
        "L_inf": L_inf,
        "K": K,
        "L50_mature": L_inf * rng.uniform(0.5, 0.65),
        "steepness": rng.uniform(0.55, 0.95),
        "male": rng.uniform(0.85, 1),
        "peak": rng.lognormal(0.3, 0.5),  # F over M
        "last": rng.uniform(0.25, 1),  # F over its peak
    }


def _logistic(length, half, most):
    return 1 / (1 + 19 ** ((half - length) / (most - half)))


class Simulated:
    """A trawl, a net whose selection is domed, and a survey. Arrays run by sex, age and size."""

    def __init__(self, life, rng, years=40):
        self.life, self.rng, self.years = life, rng, np.arange(2025 - years, 2025)
        L = life["L_inf"]
        self.length = self._lengths(AGES + 0.5)
        self.weight = 1e-5 * self.length**3
        females = self._lengths(AGES)[0]
        mature = _logistic(females, life["L50_mature"], 1.15 * life["L50_mature"])
        self.eggs = (1e-5 * females**3 * mature).mean(axis=1) * (AGES > 0)
        half = rng.uniform(0.35, 0.55) * L
        dome = np.exp(-((np.maximum(self.length - 0.7 * L, 0) / (0.25 * L)) ** 2) / 2)
        self.gears = {
            "trawl": _logistic(self.length, half, 1.25 * half),
            "net": _logistic(self.length, 0.5 * L, 0.6 * L) * dome,
            "survey": _logistic(self.length, 0.3 * L, 0.42 * L),
        }
        self.mix = {"trawl": 0.7, "net": 0.3}
        self.selected = sum(y * self.gears[x] for x, y in self.mix.items())
        self.SSB0 = self._steady(0)[0]
        self._run(years)

    def _lengths(self, ages):
        L = self.life["L_inf"] * np.array([1, self.life["male"]])[:, None, None]
        return L * (1 - np.exp(-self.life["K"] * (ages[:, None] + 0.1))) * (1 + 0.09 * SCORES)

    def _per_recruit(self, F):
        Z = self.life["M"] + F * self.selected.mean(axis=2)
        return np.exp(Z - np.cumsum(Z, axis=1)) / 2, Z

    def _steady(self, F):
        """Return the SSB and the yield per recruit."""
        N, Z = self._per_recruit(F)
        caught = F * (self.selected * self.weight).mean(axis=2)
        return N[0] @ self.eggs, (N * caught * (1 - np.exp(-Z)) / Z).sum()

    def _run(self, years):
        h, rng = self.life["steepness"], self.rng
        shape = np.interp(np.arange(years), [0, 0.55 * years, years], [0.03, 1, self.life["last"]])
        self.F = self.life["peak"] * self.life["M"] * shape * rng.lognormal(0, 0.1, years)
        (N, _), error, self.mean_N, SSB = self._per_recruit(0), 0.0, [], []
        for F in self.F:
            S, error = N[0] @ self.eggs / self.SSB0, 0.4 * error + rng.normal(0, 0.46)
            N[:, 0] = 2 * h * S / (1 - h + (5 * h - 1) * S) * np.exp(error - 0.125)
            Z = self._per_recruit(F)[1]
            self.mean_N.append((1e4 * N * (1 - np.exp(-Z)) / Z)[:, :, None] / len(SCORES))
            N = np.roll(N * np.exp(-Z), 1, axis=1)
            SSB.append(S)

        def lost(F):
            eggs, caught = self._steady(F)
            ratio = eggs / self.SSB0
            return -caught * (4 * h * ratio - (1 - h)) / ((5 * h - 1) * ratio)

        F_MSY = optimize.minimize_scalar(lost, bounds=(1e-3, 3), method="bounded").x
        self.truth = {"depletion": SSB[-1], "F_over_F_MSY": self.F[-1] / F_MSY}

    def _fish(self, place, gear, count):
        """Return the lengths and ages of a sample, which favours small fish or large ones."""
        liking = np.exp(self.rng.normal(0, 0.7) * self.length / self.life["L_inf"])
        chance = (self.mean_N[place] * self.gears[gear] * liking).ravel()
        picked = self.rng.choice(chance.size, count, p=chance / chance.sum())
        lengths = self.length.ravel()[picked] * self.rng.lognormal(0, 0.02, count)
        ages = picked // len(SCORES) % len(AGES) * self.rng.normal(1, 0.1, count)
        return lengths, ages.round().clip(0, 20).astype(int)

    def tables(self, sampled=15, fish=200):
        """Return the catch of all years, 20 years of a survey, and the last years' samples."""
        rows = {x: [] for x in ("catch", "indices", "lengths", "ages", "age_at_length")}
        width = round(self.life["L_inf"] / 20)
        for place, year in enumerate(self.years):
            for gear, selected in self.gears.items():
                about = {"year": year, "fleet": gear}
                biomass = (self.mean_N[place] * selected * self.weight).sum()
                if gear in self.mix:
                    rows["catch"].append(
                        about | {"catch": self.F[place] * self.mix[gear] * biomass}
                    )
                elif year > self.years[-1] - 20:
                    index = 0.01 * biomass * self.rng.lognormal(0, 0.25)
                    rows["indices"].append(about | {"index": index, "se": 0.2})
                if year <= self.years[-1] - sampled:
                    continue
                lengths = self._fish(place, gear, fish)[0] // width * width
                for length, count in pd.Series(lengths).value_counts().sort_index().items():
                    rows["lengths"].append(about | {"length": length, "count": count})
                lengths, ages = self._fish(place, gear, fish // 2)
                for length, age in zip(lengths // width * width, ages, strict=True):
                    own = {"age": age, "count": 1} | (
                        {"length": length} if gear == "survey" else {}
                    )
                    rows["age_at_length" if gear == "survey" else "ages"].append(about | own)
        return {name: pd.DataFrame(x) for name, x in rows.items()}


EXAMPLE = {"M": 0.25, "L_inf": 60, "K": 0.25, "L50_mature": 34}


def example(rng):
    life = EXAMPLE | {"steepness": 0.75, "male": 0.93, "peak": 1.2, "last": 0.7}
    return Simulated(life, rng, years=30)


def long_table(rng):
    """Return the example's catch, index and lengths as one table."""
    tables = example(rng).tables(sampled=8)
    names = {"catch": "value", "index": "value", "count": "value", "se": "precision"}
    parts = {x: tables[x].rename(columns=names) for x in ("catch", "indices", "lengths")}
    table = pd.concat(parts, names=["table", None]).reset_index("table").round(1)
    return table[["table", "year", "fleet", "length", "value", "precision"]].reset_index(drop=True)
