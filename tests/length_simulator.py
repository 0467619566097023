"""Length samples from single fish that are born, grow and die. It shares no code with the models.

Each fish has its own birthday, L_inf and K, and dies of fishing by its own length. Year classes are
uneven, most hauls hold fish of like size, and lengths are measured with error.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

_STEP = 1 / 24  # years
RECRUITMENT = ("one season", "a long season", "two seasons", "all year")


@dataclass(frozen=True)
class Stock:
    """A life history, and a fishery. L_inf and K are the means over recruits."""

    L_inf: float = 60.0
    K: float = 0.5
    M: float = 0.75
    F: float = 0.75
    L50: float = 20.0
    L95: float = 26.0
    L50_mature: float = 36.0
    L95_mature: float = 41.0
    C: float = 0.0
    ts: float = 0.5
    birthday: float = 0.3
    season: float = 0.06  # the sd of birthdays
    second: float = 0.0  # the share that is born five months later
    L_inf_cv: float = 0.08
    K_cv: float = 0.1
    recruitment_sd: float = 0.5
    schooling: float = 0.3  # how strongly a haul prefers one size
    dome: float = np.inf  # the sd with which selection falls above L95


def random_stock(seed, recruitment="one season"):
    """Return a stock from the range that is assessed from lengths."""
    rng = np.random.default_rng([seed, 1])
    L_inf = np.exp(rng.uniform(np.log(15), np.log(110)))
    K = np.clip(2.6 / L_inf**0.45 * rng.lognormal(0, 0.4), 0.15, 1.8)
    M, L50, mature = 1.5 * K * rng.lognormal(0, 0.25), rng.uniform(0.2, 0.45), rng.uniform(0.5, 0.7)
    season = {"a long season": rng.uniform(0.12, 0.25), "all year": 1.0}
    return Stock(
        L_inf=L_inf,
        K=K,
        M=M,
        F=M * np.exp(rng.uniform(np.log(0.3), np.log(2.5))),
        L50=L50 * L_inf,
        L95=L50 * L_inf * rng.uniform(1.15, 1.45),
        L50_mature=mature * L_inf,
        L95_mature=1.15 * mature * L_inf,
        C=rng.uniform(0, 0.9) * (rng.random() < 0.6),
        ts=rng.random(),
        birthday=rng.random(),
        season=season.get(recruitment, rng.uniform(0.03, 0.1)),
        second=rng.uniform(0.25, 0.5) * (recruitment == "two seasons"),
        L_inf_cv=rng.uniform(0.05, 0.1),
        K_cv=rng.uniform(0.05, 0.2),
        recruitment_sd=rng.uniform(0.3, 0.8),
        schooling=rng.uniform(0, 0.5),
    )


def _ogive(length, half, most):
    return 1 / (1 + np.exp(np.clip(np.log(19) * (half - length) / (most - half), -50, 50)))


def _selected(stock, length):
    falling = np.exp(-0.5 * (np.maximum(length - stock.L95, 0) / stock.dome) ** 2)
    return _ogive(length, stock.L50, stock.L95) * falling


def _traits(stock, rng, n):
    L_inf, K = (rng.lognormal(-(cv**2) / 2, cv, n) for cv in (stock.L_inf_cv, stock.K_cv))
    return stock.L_inf * L_inf, stock.K * K


def _grown(stock, length, L_inf, K, time):
    pace = 1 + stock.C * np.cos(2 * np.pi * (time - stock.ts))
    return length + (L_inf - length) * -np.expm1(-K * pace * _STEP)


def true_SPR(stock):
    """Follow some recruits with fishing and without, and compare their eggs."""
    L_inf, K = _traits(stock, np.random.default_rng(0), 2000)
    length, alive, eggs = np.zeros(2000), np.ones((2, 2000)), np.zeros(2)
    for time in stock.birthday + np.arange(0, 12 / stock.M, _STEP):
        before, length = length, _grown(stock, length, L_inf, K, time)
        fishing = np.outer([stock.F, 0], _selected(stock, (before + length) / 2))
        alive *= np.exp(-(stock.M + fishing) * _STEP)
        relative = length * stock.L_inf / L_inf
        eggs += alive @ (length**3 * _ogive(relative, stock.L50_mature, stock.L95_mature))
    return eggs[0] / eggs[1]


def length_samples(stock, seed, months=12, fish=200, recruits=20_000):
    """Return `date` and `length` for each fish of some monthly samples, the last in December 2020.

    A fish carries its chance of being alive, so that few are needed to fill the oldest ages.
    """
    rng = np.random.default_rng([seed, 2])
    start = 2021 - np.ceil(months / 12 + 8 / (stock.M + stock.F) + 1 / stock.K)
    years = np.arange(start, 2022)
    each = max(recruits // 4, 1) if len(years) > 12 else recruits // 2
    born = np.repeat(years, each) + rng.normal(stock.birthday, stock.season, len(years) * each)
    born += 5 / 12 * (rng.random(len(born)) < stock.second)
    alive = np.repeat(rng.lognormal(0, stock.recruitment_sd, len(years)), each)
    if stock.season >= 1:  # strong and weak years stay apart
        born = np.repeat(years, each) + rng.random(len(born))
    L_inf, K = _traits(stock, rng, len(born))
    length, tables = np.zeros(len(born)), []
    steps = np.arange(round((start - 1) / _STEP), round(2021 / _STEP))
    for step in steps:
        time = step * _STEP
        if step % 2 and time > 2021 - months / 12:
            liking = rng.normal(0, stock.schooling, 2)
            angle = 2 * np.pi * length / stock.L_inf
            chance = alive * (born < time) * _selected(stock, length)
            chance *= np.exp(liking[0] * np.sin(angle) + liking[1] * np.cos(angle))
            n = max(round(fish * rng.lognormal(0, 0.4)), 20)
            caught = rng.choice(length, n, p=chance / chance.sum())
            measured = (caught + rng.normal(0, 0.005 * stock.L_inf, n)).round(1).clip(0.1)
            date = pd.Timestamp(int(time), 1, 1) + pd.Timedelta(days=round(time % 1 * 365))
            tables.append(pd.DataFrame({"date": f"{date:%Y-%m-%d}", "length": measured}))
        lived = np.clip((time + _STEP - born) / _STEP, 0, 1)
        before = length
        length = _grown(stock, length, L_inf, K * lived, time + _STEP / 2)
        rate = stock.M + stock.F * _selected(stock, (before + length) / 2)
        alive = alive * np.exp(-rate * lived * _STEP)
    return pd.concat(tables, ignore_index=True)
