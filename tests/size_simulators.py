"""Simulated fish and gears, one fish at a time. This file shares no code with bayesfish."""

import numpy as np
import pandas as pd
from scipy import stats
from scipy.integrate import solve_ivp


def bertalanffy(age, L_inf=80.0, K=0.3, t0=-0.5):
    return L_inf * (1 - np.exp(-K * (age - t0)))


def chapman(age, L_inf, K, delta, L0):
    """Integrate Chapman's (3.5), dL/dt = E L^delta - K L."""
    E = K * L_inf ** (1 - delta)
    path = solve_ivp(
        lambda _, L: E * L**delta - K * L, (0, 40), [L0], dense_output=True, rtol=1e-10, atol=1e-10
    )
    return path.sol(np.asarray(age))[0]


def aged_fish(n=300, curve=bertalanffy, sd=3.0, cv=0.0, oldest=12, seed=1):
    rng = np.random.default_rng(seed)
    age = rng.integers(1, oldest + 1, n)
    mean = curve(age)
    return pd.DataFrame({"age": age, "length": rng.normal(mean, cv * mean if cv else sd)})


def sexes(n=200):
    females = aged_fish(n, lambda age: bertalanffy(age, L_inf=90), seed=2)
    return pd.concat([females.assign(sex="F"), aged_fish(n).assign(sex="M")], ignore_index=True)


def crowded(years=12, n=40, slope=-0.08, year_sd=0.01, seed=1):
    """Samples whose log L_inf moves by `slope` for each sd of density, and by chance."""
    rng = np.random.default_rng(seed)
    density = rng.uniform(10, 50, years)
    L_inf = 80 * np.exp(slope * stats.zscore(density) + rng.normal(0, year_sd, years))
    samples = [
        aged_fish(n, lambda age, L=L: bertalanffy(age, L), seed=rng).assign(density=x)
        for x, L in zip(density, L_inf, strict=True)
    ]
    return pd.concat(samples, ignore_index=True)


def back_calculated(n=120, spread=(0.12, 0.2), rho=-0.5, sd=1.0, seed=1):
    """Fish whose own L_inf and K have the means 80 and 0.3."""
    rng, (a, b) = np.random.default_rng(seed), spread
    logs = rng.multivariate_normal(
        [-(a**2) / 2, -(b**2) / 2], [[a * a, rho * a * b], [rho * a * b, b * b]], n
    )
    rows = [
        (f"f{fish}", age, rng.normal(bertalanffy(age, L_inf, K), sd))
        for fish, (L_inf, K) in enumerate(np.exp(logs) * [80, 0.3])
        for age in range(1, rng.integers(2, 11))
    ]
    return pd.DataFrame(rows, columns=["fish", "age", "length"])


def tagged_fish(n=400, spread=0.1, error=1.0, by_age=True, seed=1, K=0.3):
    """Fish that are tagged at random ages, or else at random lengths."""
    rng = np.random.default_rng(seed)
    L_inf, time = rng.normal(80, 80 * spread, n), rng.exponential(1.2, n)
    first = bertalanffy(rng.uniform(1, 7, n), L_inf, K) if by_age else rng.uniform(25, 62, n)
    second = L_inf - (L_inf - first) * np.exp(-K * time)
    lengths = {
        "length_release": rng.normal(first, error),
        "length_recapture": rng.normal(second, error),
    }
    return pd.DataFrame(lengths | {"time_at_large": time})


def weighed_fish(n=200, a=0.01, b=3.2, seed=1):
    rng = np.random.default_rng(seed)
    length = rng.uniform(15, 80, n)
    return pd.DataFrame({"length": length, "weight": a * length**b * rng.lognormal(0, 0.1, n)})


def probit(length, L50=30.0, span=6.0):
    return stats.norm.cdf(length, L50, span / 1.349)


def by_class(**lengths):
    edges = np.arange(10, 71)
    counts = {name: np.histogram(x, edges)[0] for name, x in lengths.items()}
    return pd.DataFrame({"length": edges[:-1] + 0.5} | counts)


def trial(design, n=3000, retention=probit, split=0.6, measured=1.0, seed=1):
    """Fish meet a gear. Only the share `measured` of those in a cover or a control are measured."""
    rng = np.random.default_rng(seed)
    population = stats.expon(10, 12) if design == "single" else stats.gamma(9, scale=4)
    length = population.rvs(n, random_state=rng)
    kept, seen = rng.random(n) < retention(length), rng.random(n) < measured
    if design == "covered":
        return by_class(codend=length[kept], cover=length[~kept & seen])
    if design == "paired":
        meets = rng.random(n) < split
        return by_class(test=length[meets & kept], control=length[~meets & seen])
    table = by_class(count=length[kept])
    shares = np.diff(population.cdf(np.arange(10, 71)))
    return table.assign(proportion=shares) if design == "known" else table


def hauls(design="covered", count=12, sd=2.0, n=600, seed=1):
    rng = np.random.default_rng(seed)
    tables = [
        trial(design, n, lambda x, L50=L50: probit(x, L50), seed=rng).assign(haul=f"h{i}")
        for i, L50 in enumerate(rng.normal(30, sd, count))
    ]
    return pd.concat(tables, ignore_index=True)


GILLNET_CURVES = {
    "normal": lambda x, k: np.exp(-0.5 * ((x - 25 * k) / (3 * k)) ** 2),
    "normal-fixed": lambda x, k: np.exp(-0.5 * ((x - 25 * k) / 3) ** 2),
    "lognormal": lambda x, k: (
        stats.lognorm.pdf(x / k, 0.12, scale=25 * np.exp(0.12**2))
        / stats.lognorm.pdf(25, 0.12, scale=25 * np.exp(0.12**2))
    ),
}


def gillnets(curve="normal", n=2500, power=0, meshes=(5, 6, 7, 8.5), seed=1):
    """The fishes' lengths are normal, with mean 33 and sd 5. The smallest mesh's mode is 25."""
    rng, caught = np.random.default_rng(seed), {}
    for mesh in meshes:
        length = rng.normal(33, 5, int(n * (mesh / 5) ** power)) // 1 + 0.5
        caught[str(mesh)] = length[
            rng.random(len(length)) < GILLNET_CURVES[curve](length, mesh / 5)
        ]
    table = by_class(**caught).melt("length", var_name="mesh", value_name="count")
    return table.astype({"mesh": float})
