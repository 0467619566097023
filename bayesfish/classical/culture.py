"""Cohort analysis of a stocked water, and least squares for growth that depends on its biomass.

This is the method of Geethalakshmi and Palaniswamy (2019), after Lorenzen et al. (1997).
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from bayesfish.classical.estimates import least_squares, positive_estimates, require, tabulate
from bayesfish.data.cohorts import Cohorts
from bayesfish.equations import culture
from bayesfish.equations.growth import increment

_USUAL_F = 0.7  # per year, where nothing else settles a cohort's last F


def usual_sizes(cohorts: Cohorts) -> np.ndarray:
    """Return the mean cube root of weight at each cell's age, interpolated where none was taken."""
    cells = cohorts.cells.assign(w=np.cbrt(cohorts["weight"]))
    sizes = np.empty(len(cells))
    for _, rows in cells.groupby("species"):
        means = rows.groupby("age_class")["w"].mean().dropna()
        sizes[rows.index] = np.interp(rows["age_class"], means.index, means)
    return sizes


def filled_sizes(cohorts: Cohorts) -> np.ndarray:
    """Return each cell's cube root of weight, or else its age's mean."""
    return np.where(np.isnan(cohorts["weight"]), usual_sizes(cohorts), np.cbrt(cohorts["weight"]))


def _filled_catches(cohorts: Cohorts) -> np.ndarray:
    """Return each catch; or else its age's mean, times the cohort's share of the usual catches."""
    cells = cohorts.cells
    usual = cells.groupby(["species", "age_class"])["catch"].transform("mean")
    pairs = pd.DataFrame({"own": cells["catch"], "usual": usual.where(cells["catch"].notna())})
    sums = pairs.groupby(cells["cohort"]).transform("sum")
    return cells["catch"].fillna(usual * (sums["own"] / sums["usual"]).fillna(1)).to_numpy()


@dataclass(frozen=True)
class Reconstruction:
    """`N`, `F`, `M` and `biomass` by cell; and each species' `M_r`, with any table of it."""

    cells: pd.DataFrame
    M_r: np.ndarray
    solved: list[pd.DataFrame | None]

    def biomass(self, cohorts: Cohorts) -> np.ndarray:
        """Return the biomass of all species at each time."""
        return np.bincount(cohorts["time"], self.cells["biomass"], len(cohorts.years))


def cohort_analysis(
    cohorts: Cohorts, M_r: float, solve: bool, b: float, W_r: float, terminal_F: float | None
) -> Reconstruction:
    """Work each cohort back from its last catch. With `solve`, `M_r` is only where to start."""
    w = filled_sizes(cohorts)
    unit_M = culture.natural_mortality(w, np.roll(w, -1), 1.0, W_r, b)
    cells = cohorts.cells.assign(
        catch=_filled_catches(cohorts), unit_M=np.where(cohorts.is_last, np.nan, unit_M)
    )
    tables, values, estimates = [], [], []
    for _, rows in cells.groupby("species"):
        lives = _Lives(rows, cohorts.step, len(cohorts.years) - 1, terminal_F)
        found, ends, estimate = lives.solved(M_r, solve)
        N, F = lives.numbers(found, ends)
        tables.append(pd.DataFrame({"N": N, "F": F, "M": found * rows["unit_M"]}, rows.index))
        values.append(found)
        estimates.append(estimate)
    table = pd.concat(tables)
    table["biomass"] = culture.biomass(table["N"], w)
    return Reconstruction(table, np.array(values), estimates)


class _Lives:
    """One species' cohorts, each of which is settled by the F of its last catch.

    Those F's, and M_r, are chosen by least squares in logs so that the first numbers match those
    stocked; so that the oldest fish have the F of the next oldest; and so that F at age in the last
    year is in one proportion to the year before's.
    """

    def __init__(self, rows: pd.DataFrame, step: float, end: int, given: float | None) -> None:
        rows = rows.reset_index(drop=True)
        self.step, self.catch = step, rows["catch"].to_numpy()
        self.cohort = rows["cohort"].to_numpy() - rows["cohort"].min()
        self.at = self.cohort, rows.groupby("cohort").cumcount().to_numpy()
        self.hazard = self._padded(np.nan_to_num(rows["unit_M"]) * step)
        self.first = np.flatnonzero(self.at[1] == 0)
        self.stocked = rows["stocked"].to_numpy()[self.first]
        fished = rows[rows["catch"] > 0]
        last = fished.groupby("cohort").tail(1)
        self.last, oldest = last.index.to_numpy(), rows["age_class"].max()
        self.given = np.where(last["age_class"] == oldest, given or np.nan, np.nan)
        self.anchored = np.intersect1d(self.cohort[self.last], np.flatnonzero(self.stocked > 0))
        self.links: list[tuple[int, int, bool]] = []
        for i, cell in last[np.isnan(self.given)].iterrows():
            earlier = fished[fished["time"] < cell["time"]]
            before = earlier[earlier["age_class"] == cell["age_class"]]
            if cell["time"] == end and cell["age_class"] < oldest and len(before):
                self.links.append((i, before.index[-1], True))
                continue
            younger = fished[(fished["time"] == cell["time"]) & (fished.index > i)]
            own = earlier[earlier["cohort"] == cell["cohort"]]
            near = younger.index[:1] if step == 1 and len(younger) else own.index[-1:]
            self.links += [(i, other, False) for other in near]

    def _padded(self, values: np.ndarray) -> np.ndarray:
        matrix = np.zeros((self.at[0].max() + 1, self.at[1].max() + 1))
        matrix[self.at] = values
        return matrix

    def numbers(self, M_r: float, last_F: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return N and F by cell. `N[a] = C[a] + N[a + 1] exp(M)`, summed from the end."""
        survival = np.exp(-M_r * (self.hazard.cumsum(axis=1) - self.hazard))[self.at]
        spared = np.nan_to_num(self.stocked)  # as at the start, for cohorts that are never caught
        spared[self.cohort[self.last]] = (self.catch / survival)[self.last] / np.expm1(
            last_F * self.step
        )
        to_come = self._padded(self.catch / survival)[:, ::-1].cumsum(axis=1)[:, ::-1][self.at]
        left = to_come - self.catch / survival + spared[self.cohort]
        left = np.maximum(left, spared[self.cohort])
        return survival * left + self.catch, np.log1p(self.catch / survival / left) / self.step

    def solved(self, M_r: float, solve: bool) -> tuple[float, np.ndarray, pd.DataFrame | None]:
        """Return M_r, each last F, and a table of M_r if it was solved for."""
        free, solve = np.isnan(self.given), solve and len(self.anchored) > 0
        own, other, shifted = np.array(self.links, dtype=int).reshape(-1, 3).T
        shifted = shifted * np.isin(self.cohort[own[shifted > 0]], self.anchored).any()
        usual = np.log([M_r, 1, *[_USUAL_F] * free.sum()])

        def unpacked(x: np.ndarray) -> tuple[float, np.ndarray]:
            ends = self.given.copy()
            ends[free] = np.exp(x[2:])
            return np.exp(x[0]) if solve else M_r, ends

        def residuals(x: np.ndarray) -> np.ndarray:
            N, F = self.numbers(*unpacked(x))
            start = np.log(N[self.first] / self.stocked)[self.anchored]
            linked = np.log(F[own] / F[other]) - x[1] * shifted
            return np.concatenate([start, linked, 1e-6 * (x - usual)])

        highest = np.append([np.log(300 / self.hazard.sum(axis=1).max()), 5], usual[2:] + 4)
        bounds = usual - 9, np.maximum(highest, usual + 0.1)
        found = scipy.optimize.least_squares(
            residuals, usual, "3-point", bounds, ftol=1e-14, xtol=1e-12, gtol=None, max_nfev=200
        )
        value, ends = unpacked(found.x)
        if not solve:
            return value, ends, None
        freedom = len(self.anchored) + len(own) - free.sum() - 1 - shifted.any()
        variance = np.linalg.pinv(found.jac.T @ found.jac, rcond=1e-15)[0, 0] * 2 * found.cost
        se = value * np.sqrt(variance / freedom) if freedom > 0 else np.nan
        return value, ends, tabulate({"M_r": (value, se)}, max(freedom, 1))


def growth_least_squares(
    cohorts: Cohorts, species: int, B: np.ndarray, B_r: float, a: float | None
) -> pd.DataFrame:
    """Return `W_inf`, `K` and `c`; and with the length-weight coefficient `a`, `L_inf` and `g`.

    Each weight is predicted from the cohort's last one. The squares are those of the weights.
    """
    rows = cohorts.cells[cohorts["species"] == species]
    lives = rows.assign(place=rows.groupby("cohort").cumcount(), B=B[rows["time"]] - B_r)
    seen, excess = (lives.pivot(index="cohort", columns="place", values=x) for x in ("weight", "B"))
    size, spread = np.cbrt(rows["weight"].max()), np.ptp(lives["B"][~cohorts.is_last[rows.index]])
    require(spread > 1e-6 * B.mean(), "The biomass never varies, so there is no c.")
    usable = (seen.notna() & seen.ffill(axis=1).shift(axis=1).notna()).to_numpy()
    seen, excess = seen.to_numpy(), excess.to_numpy()

    def quantities(*x: float) -> dict[str, float]:
        w_inf, c = size * np.exp(x[0]), x[2] * size / spread
        found = {"W_inf": w_inf**3, "K": np.exp(x[1]), "c": c}
        return found | ({"L_inf": w_inf / np.cbrt(a), "g": c / np.cbrt(a)} if a else {})

    def residuals(x: np.ndarray) -> np.ndarray:
        p, w, predicted = quantities(*x), np.cbrt(seen[:, 0]), np.zeros(seen.shape)
        for i in range(1, seen.shape[1]):
            w_inf = culture.crowded(np.cbrt(p["W_inf"]), p["c"], excess[:, i - 1], 0)
            predicted[:, i] = w + increment(w, cohorts.step, w_inf, p["K"])
            w = np.where(np.isnan(seen[:, i]), predicted[:, i], np.cbrt(seen[:, i]))
        return (seen - predicted**3)[usable] / size**3

    starts = [(x, np.log(K), 0) for x in (0, 0.3, 0.8) for K in (0.1, 0.3, 1, 3)]
    problem = "Growth doesn't slow with size, or the biomass varies too little, to give an answer."
    fit = least_squares(residuals, starts, problem)
    require(fit.values[0] < np.log(10), problem)
    return positive_estimates(fit, quantities, signed=["c", "g"])
