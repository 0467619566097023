"""Age-structured stocks, for which a production model is wrong. They share no code with it."""

import numpy as np
import pandas as pd

HISTORIES = ("one-way decline", "decline and recovery", "heavy fishing before the data", "steady")
UNFISHED_RECRUITS = 10_000
_BEFORE = 40  # years of fishing before the data begin


class Species:
    """A random life history, with Beverton-Holt recruitment and a logistic fishery."""

    def __init__(self, rng):
        self.M = M = np.exp(rng.uniform(np.log(0.1), np.log(0.5)))
        self.growth = growth = M / 1.5 * rng.lognormal(0, 0.25)
        self.age = age = np.arange(1, int(7 / M) + 1)
        self.weight = (1 - np.exp(-growth * (age + 0.3))) ** 3
        self.maturing = -np.log(1 - rng.uniform(0.5, 0.7)) / growth
        self.spawn = self.weight * self.ogive(1)
        self.caught = self.ogive(rng.uniform(0.6, 1.2))
        steepness, self.unfished = rng.uniform(0.55, 0.9), self.per_recruit(0) @ self.spawn
        self.compensation = 4 * steepness / (1 - steepness)
        rates = np.geomspace(0.1 * M, 8 * M, 400)
        self.F_MSY = max(rates, key=lambda F: self.catch(self.equilibrium(F), F))
        self.B_MSY = self.equilibrium(self.F_MSY) @ self.spawn

    def ogive(self, share_of_maturing):
        return 1 / (1 + np.exp(-8 * (self.age / (self.maturing * share_of_maturing) - 1)))

    def per_recruit(self, F):
        Z = self.M + F * self.caught
        return np.exp(Z - np.cumsum(Z))

    def recruits(self, spawners):
        x = spawners / self.unfished
        return self.compensation * x / (1 + (self.compensation - 1) * x)

    def equilibrium(self, F):
        numbers = self.per_recruit(F)
        ratio = self.unfished / (numbers @ self.spawn)
        return numbers * max(self.compensation - ratio, 0) / (self.compensation - 1)

    def catch(self, numbers, F):
        Z = self.M + F * self.caught
        return (F * self.caught / Z * -np.expm1(-Z) * numbers) @ self.weight


def pressure(rng, history, years):
    """Return F over F_MSY before the data, and in each year of them."""
    u = np.linspace(0, 1, years)
    if history == "one-way decline":
        before = rng.uniform(0, 0.4)
        return before, before + (rng.uniform(0.7, 2.5) - before) * u
    if history == "decline and recovery":
        before = rng.uniform(0, 0.4)
        levels = [before, rng.uniform(1.5, 3), *[rng.uniform(0.2, 1)] * 2]
        return before, np.interp(u, [0, rng.uniform(0.3, 0.6), 0.8, 1], levels)
    if history == "heavy fishing before the data":
        before = rng.uniform(1.3, 2.5)
        return before, np.interp(u, [0, 0.3, 1], [before, before, rng.uniform(0.2, 2)])
    before = rng.uniform(0.2, 1.3)
    return before, np.full(years, before)


def ar1(rng, n, sd, rho):
    values = rng.normal(0, sd, n)
    for t in range(1, n):
        values[t] = rho * values[t - 1] + np.sqrt(1 - rho**2) * values[t]
    return values


def caught_lengths(fish, numbers, F, rng, n):
    """Return the lengths of some fish of a year's catch. L_inf is 100, and varies by a tenth."""
    season = (np.arange(12)[:, None] + 0.5) / 12
    chances = (fish.caught * numbers * np.exp(-(fish.M + F * fish.caught) * season)).ravel()
    age = rng.choice((fish.age + season).ravel(), n, p=chances / chances.sum())
    return rng.normal(100, 10, n) * (1 - np.exp(-fish.growth * (age + 0.3)))


def sampled_at_age(fish, numbers, F, rng, jump=1.0):
    """Return a table of catches and of one or two surveys at age, and the last SSB and mean F.

    The first survey's catchability is multiplied by `jump` in the last eight years.
    """
    oldest, years = int(np.clip(2 * fish.maturing, 6, 11)), len(F)
    Z = fish.M + F[:, None] * fish.caught

    def pooled(x):
        return np.column_stack([x[:, : oldest - 1], x[:, oldest - 1 :].sum(axis=1)])

    caught = numbers * (1 - fish.M / Z) * (1 - np.exp(-Z))
    columns = {
        "catch": pooled(caught) * rng.lognormal(0, rng.uniform(0.1, 0.3), (years, oldest)),
        "catch_weight": pooled(caught * fish.weight) / pooled(caught),
        "stock_weight": pooled(numbers * fish.weight) / pooled(numbers),
        "maturity": pooled(numbers * fish.spawn) / pooled(numbers * fish.weight),
        "M": fish.M,
    }
    for name in ("spring", "autumn")[: rng.integers(1, 3)]:
        timing, sd = {"spring": 0.2, "autumn": 0.8}[name], rng.uniform(0.15, 0.45)
        q = 0.1 * np.minimum(1, (fish.age / rng.integers(1, 5)) ** 1.5)
        index = pooled(q * numbers * np.exp(-timing * Z)) * rng.lognormal(0, sd, (years, oldest))
        index[-8:] *= jump if name == "spring" else 1
        index[: rng.integers(0, max(1, years - 15))] = np.nan
        columns |= {f"index_{name}": index, f"timing_{name}": timing + 0 * index}
    cells = pd.MultiIndex.from_product([range(2025 - years, 2025), range(1, oldest + 1)])
    table = pd.DataFrame(
        {k: np.broadcast_to(x, (years, oldest)).ravel() for k, x in columns.items()}, cells
    )
    first, last = oldest // 2, oldest - 1
    truth = {"SSB": numbers[-1] @ fish.spawn, "F_bar": F[-1] * fish.caught[first - 1 : last].mean()}
    return table.rename_axis(["year", "age"]).reset_index(), truth | {"F_ages": (first, last)}


def stock_at_age(seed, years=25, jump=1.0):
    """Return `sampled_at_age` for the last years of a stock that matures by the age of six."""
    stocks = (aged_stock(seed + 100_000 * i)[1]["population"] for i in range(100))
    fish, numbers, F = next(x for x in stocks if x[0].maturing < 6)
    return sampled_at_age(
        fish, numbers[-years:], F[-years:], np.random.default_rng([seed, 2]), jump
    )


def lightly_fished(seed):
    """Return `sampled_at_age` for 30 years of a stock that has always had a third of F_MSY."""
    stocks = (aged_stock(seed + 100_000 * i, steady=1 / 3)[1]["population"] for i in range(100))
    fish, numbers, F = next(x for x in stocks if x[0].maturing < 6)
    return sampled_at_age(fish, numbers[-30:], F[-30:], np.random.default_rng([seed, 2]))


def aged_stock(seed, measured=0, steady=None):
    """Return a table of catches and surveys, and the truth in its last year.

    With `measured` fish in each of the last three years, the truth also has their `lengths`
    and the `species`. A `steady` F over F_MSY takes the place of the random history.

    Recruitment varies in runs. Each of one to three surveys is noisy, selects ages in its own way,
    drifts, and may start late. The true B is spawning biomass, as an age-based assessment has it.
    """
    rng = np.random.default_rng(seed)
    fish, history, years = Species(rng), HISTORIES[seed % 4], rng.integers(20, 51)
    before, during = (steady, np.full(years, steady)) if steady else pressure(rng, history, years)
    F = fish.F_MSY * np.append(np.full(_BEFORE, before), during)
    F *= np.exp(ar1(rng, len(F), 0.15, 0.5))
    sd = rng.uniform(0.3, 0.8)
    luck = np.exp(ar1(rng, len(F), sd, rng.uniform(0, 0.6)) - sd**2 / 2)
    numbers = [fish.equilibrium(0)]
    for rate, strength in zip(F[:-1], luck, strict=False):
        survivors = numbers[-1] * np.exp(-fish.M - rate * fish.caught)
        born = fish.recruits(numbers[-1] @ fish.spawn) * strength
        numbers.append(np.append(born, survivors[:-1]))
    numbers, F = UNFISHED_RECRUITS * np.array(numbers[_BEFORE:]), F[_BEFORE:]
    catch = [fish.catch(*year) for year in zip(numbers, F, strict=True)]
    table = {"year": 1970 + np.arange(years), "catch": catch}
    for i in range(rng.integers(1, 4)):
        index = numbers @ (fish.weight * fish.ogive(rng.uniform(0.5, 1.2)))
        drift = rng.normal(0, 0.01) * np.arange(years)
        index *= np.exp(ar1(rng, years, rng.uniform(0.15, 0.5), 0.2) + drift)
        index[: rng.integers(0, years - 12) * (rng.random() < 0.4)] = np.nan
        table[f"index_{i}"] = index
    lengths = (
        pd.DataFrame(
            {"year": year, "length": caught_lengths(fish, x, rate, rng, measured).round(1)}
        )
        for year, x, rate in zip(table["year"][-3:], numbers[-3:], F[-3:], strict=True)
    )
    return pd.DataFrame(table), {
        "history": history,
        "B_over_B_MSY": numbers[-1] @ fish.spawn / (UNFISHED_RECRUITS * fish.B_MSY),
        "F_over_F_MSY": F[-1] / fish.F_MSY,
        "population": (fish, numbers, F),
        **({"species": fish, "lengths": pd.concat(lengths)} if measured else {}),
    }
