"""Simulated stocks. This file shares no code with bayesfish."""

import numpy as np
import pandas as pd


def surplus(biomass, r, K, m):
    if m == 1:
        return r * biomass * np.log(K / biomass)
    return r / (m - 1) * biomass * (1 - (biomass / K) ** (m - 1))


def fished_stock(
    seed,
    r=0.4,
    K=1000.0,
    m=2.0,
    years=50,
    start=0.9,
    sigma_process=0.04,
    sigma_index=0.08,
    q=0.02,
    recovers=True,
):
    """A stock that is fished down past B_MSY and then, if it `recovers`, let be.

    Returns the table and the biomass at the start of each year and after the last.
    """
    rng = np.random.default_rng(seed)
    time = np.linspace(0, 1, years).clip(0, 1 if recovers else 0.38)
    F = r / m * (0.15 + 1.6 * np.sin(np.pi * time) ** 2)
    biomass = [start * K]
    for rate in F:
        grown = biomass[-1] * (1 - rate) + surplus(biomass[-1], r, K, m)
        biomass.append(grown * np.exp(rng.normal(0, sigma_process)))
    biomass = np.array(biomass)
    index = q * biomass[:-1] * np.exp(rng.normal(0, sigma_index, years))
    table = {"year": 1970 + np.arange(years), "catch": F * biomass[:-1], "index": index}
    return pd.DataFrame(table), biomass


def awkward_stock(seed):
    """One to three noisy surveys that drift apart and may start late, on one of four histories.

    The histories are a one-way decline, a collapse and recovery, a recovery from earlier
    overfishing, and steady light fishing that gives no contrast.
    """
    rng = np.random.default_rng(seed)
    years, r = rng.integers(20, 60), np.exp(rng.uniform(np.log(0.12), np.log(0.9)))
    sigma, u = rng.uniform(0.03, 0.2), np.linspace(0, 1, years)
    pressure = [0.3 + 1.7 * u, 0.2 + 2.2 * np.sin(np.pi * u) ** 2, 1.7 - 1.2 * u, 0.5 + 0 * u]
    F = np.minimum(r / 2 * pressure[seed % 4] * np.exp(rng.normal(0, 0.2, years)), 0.8)
    biomass = [1000 * [0.9, 1.0, 0.4, 0.75][seed % 4]]
    for rate in F:
        grown = biomass[-1] * (1 - rate) + surplus(biomass[-1], r, 1000, 2)
        biomass.append(grown * np.exp(rng.normal(0, sigma)))
    biomass = np.array(biomass[:-1])
    table = {"year": 1960 + np.arange(years), "catch": F * biomass}
    for i in range(rng.integers(1, 4)):
        noise = rng.normal(0, rng.uniform(0.1, 0.6), years)
        index = biomass * np.exp(noise + rng.normal(0, 0.015) * np.arange(years))
        index[: rng.integers(0, years - 12) * (rng.random() < 0.6)] = np.nan
        table[f"index_{i}"] = index
    return pd.DataFrame(table)


def follow(rng, shape, M, F_by_step, length=1.0):
    """Return each fish's step of capture (-1 for none) and its time within that step."""
    step, time, alive = np.full(shape, -1), np.zeros(shape), np.ones(shape, bool)
    for number, F in enumerate(F_by_step):
        caught_at, died_at = rng.exponential(1 / F, shape), rng.exponential(1 / M, shape)
        caught = alive & (caught_at < np.minimum(died_at, length))
        step[caught], time[caught] = number, caught_at[caught]
        alive &= np.minimum(caught_at, died_at) > length
    return step, time
