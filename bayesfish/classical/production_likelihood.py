"""The observation-error production model, fitted by maximum likelihood."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from bayesfish.classical.estimates import Coefficients, amounts, positive_estimates
from bayesfish.equations import production
from bayesfish.errors import InputError
from bayesfish.options import positive

# Without a floor, an index with few values could be fitted exactly and get infinite weight.
_LEAST_SIGMA = 0.03


@dataclass(frozen=True)
class _Problem:
    """Parameters are the logs of r, of MSY over the largest catch, and of initial depletion."""

    catch: np.ndarray
    m: float
    log_index: np.ndarray  # years by indices
    timing: np.ndarray

    def r_and_K(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        r = np.exp(parameters[0])
        MSY_over_K = production.reference_points(r, 1.0, self.m)["MSY"]
        return r, np.exp(parameters[1]) * self.catch.max() / MSY_over_K

    def run(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For columns of parameters, return the path, log(index/depletion) and the shortfall."""
        r, K = self.r_and_K(parameters)
        catch = np.append(self.catch, self.catch[-1])[:, None] / K
        with np.errstate(all="ignore"):
            path = production.trajectory(parameters[2], catch, r, self.m)
            path = np.nan_to_num(path, nan=-50.0).clip(-50, 50)
            short = production.shortfall(path[:-2], catch[:-1], r, self.m).clip(max=10)
        n = len(self.log_index)
        at = production.within_year(path[:n, None], path[1 : n + 1, None], self.timing[:, None])
        return path, self.log_index[..., None] - at, short

    def errors(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the residuals at the best q, the best sigma for each index, and the shortfall."""
        _, ratio, short = self.run(parameters)
        residuals = ratio - np.nanmean(ratio, axis=0)
        return residuals, np.sqrt(np.nanmean(residuals**2, axis=0)).clip(_LEAST_SIGMA), short

    def cost(self, parameters: np.ndarray) -> np.ndarray:
        """Minus the log likelihood, with a steep penalty on catches that can't be supplied."""
        residuals, sigma, short = self.errors(parameters)
        terms = np.log(sigma) + 0.5 * (residuals / sigma) ** 2
        return np.nansum(terms, axis=(0, 1)) + 0.5 * np.sum((100 * short) ** 2, axis=0)

    def weighted(self, parameters: np.ndarray, sigma: np.ndarray) -> np.ndarray:
        residuals, _, short = self.errors(parameters)
        return np.concatenate([(residuals / sigma)[np.isfinite(self.log_index)], 100 * short])

    def jacobian(self, point: np.ndarray, sigma: np.ndarray) -> np.ndarray:
        steps = 1e-7 * np.hstack([np.eye(3), -np.eye(3)])
        values = self.weighted(point[:, None] + steps, sigma)
        return (values[:, :3] - values[:, 3:]) / 2e-7

    def refine(self, point: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Alternate between least squares and each index's weight."""
        for _ in range(1 if self.log_index.shape[1] == 1 else 20):
            before = point
            point = scipy.optimize.least_squares(
                lambda x, sigma: self.weighted(x[:, None], sigma)[:, 0],
                point,
                self.jacobian,
                bounds=(low, high),
                args=(self.errors(point[:, None])[1],),
                max_nfev=150,
            ).x
            if np.abs(point - before).max() < 1e-4:
                break
        return point


def observation_error_fit(
    catch: ArrayLike,
    index: ArrayLike,
    *,
    m: float = 2.0,
    timing: ArrayLike = 0.0,
    initial_depletion: float | None = None,
) -> pd.DataFrame:
    """Fit a production model without process error by maximum likelihood.

    Index errors are lognormal, and each index has its own catchability and variance. The
    intervals come from the curvature at the maximum and ignore process error, so they are narrow.

    Parameters
    ----------
    catch : array_like
        For consecutive years.
    index : array_like
        One value a year, or years by indices, with NaN for gaps. It may be one year longer.
    m : float
        The shape: 2 for Schaefer's curve, 1 for Fox's.
    timing : float or array_like
        When each index is measured, as a fraction of the year.
    initial_depletion : float, optional
        Biomass over K in the first year. By default it is estimated, between 0.05 and 1.

    Returns
    -------
    pandas.DataFrame
        `MSY`, `B_MSY`, `F_MSY`, `r`, `K`, `initial_depletion`, the last catch year's
        `B_over_B_MSY` and `F_over_F_MSY`, and `q` (`q[0]`, `q[1]`... for several indices).

    Raises
    ------
    InputError
        If the likelihood has no maximum at a plausible r and MSY.

    Examples
    --------
    >>> data = bf.example("surplus-production").data
    >>> table = bf.classical.observation_error_fit(data["catch"], data["index"])
    >>> table.loc["MSY", "estimate"].round().item()
    987.0
    """
    (catch,), (index,) = amounts(catch=catch), amounts(index=index)
    index = np.where(index > 0, index, np.nan).reshape(len(index), -1)
    if np.isnan(catch).any() or not catch.any() or len(index) - len(catch) not in (0, 1):
        raise InputError("Give a catch for every year, and an index of that length or one longer.")
    freedom = int(np.isfinite(index).sum()) - index.shape[1] - 2 - (initial_depletion is None)
    if freedom < 1 or np.isnan(index).all(axis=0).any():
        raise InputError("There are too few index values for the number of parameters.")
    timings = np.broadcast_to(np.asarray(timing, dtype=np.float64), index.shape[1])
    problem = _Problem(catch, positive(m, "m"), np.log(index), timings)

    low, high = np.log([0.005 * m, 0.01, 0.05]), np.log([min(m, 2.0), 30.0, 1.0])
    if initial_depletion is not None:
        low[2] = np.log(positive(initial_depletion, "initial_depletion"))
        high[2] = low[2] + 1e-9
    best = _search(problem, low, high)
    inside = np.minimum(best - low, high - best) > 1e-3
    # Initial depletion is held if it is on a bound, or if the index starts too late to show it.
    jacobian = problem.jacobian(best, problem.errors(best[:, None])[1])
    inside[2] &= np.linalg.norm(jacobian[:, 2]) > 0.1
    information = jacobian[:, inside].T @ jacobian[:, inside]
    if not inside[:2].all() or np.linalg.eigvalsh(information)[0] < 0.04:
        raise InputError("The likelihood has no clear maximum: the data alone don't tell r and K.")
    covariance = np.zeros((3, 3))
    scatter = np.isfinite(index).sum() / freedom  # undoes the bias of a maximum-likelihood sigma
    covariance[np.ix_(inside, inside)] = scatter * np.linalg.inv(information)

    # Each q has an error of its own, beside what it takes from the other parameters.
    counts = np.isfinite(index).sum(axis=0)
    own = scatter * problem.errors(best[:, None])[1][:, 0] ** 2 / counts
    full = np.diag(np.concatenate([np.zeros(3), own]))
    full[:3, :3] = covariance
    fit = Coefficients(np.concatenate([best, np.zeros_like(own)]), full, freedom)
    return positive_estimates(fit, lambda *values: _quantities(problem, np.array(values)))


def _search(problem: _Problem, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Refine the best point of a grid from each third of the range of r; return the best."""
    axes = [np.linspace(a, b, n + 2)[1:-1] for a, b, n in zip(low, high, (12, 60, 4), strict=True)]
    starts = []
    for r_values in np.split(axes[0], 3):
        grid = np.reshape(np.meshgrid(r_values, axes[1], axes[2]), (3, -1))
        costs = np.concatenate([problem.cost(part) for part in np.split(grid, 4, axis=1)])
        starts.append(grid[:, np.argmin(costs)])
    ends = np.column_stack([problem.refine(start, low, high) for start in starts])
    return ends[:, np.argmin(problem.cost(ends))]


def _quantities(problem: _Problem, values: np.ndarray) -> dict[str, float]:
    r, K = problem.r_and_K(values)
    path, ratio, _ = problem.run(values[:3, None])
    points = production.reference_points(r, K, problem.m)
    biomass = K * np.exp(path[len(problem.catch) - 1, 0])
    q = np.exp(np.nanmean(ratio[..., 0], axis=0) + values[3:]) / K
    result = {**points, "r": r, "K": K, "initial_depletion": np.exp(values[2])}
    result["B_over_B_MSY"] = biomass / points["B_MSY"]
    if problem.catch[-1] > 0:
        result["F_over_F_MSY"] = problem.catch[-1] / biomass / points["F_MSY"]
    return result | ({"q": q[0]} if len(q) == 1 else {f"q[{i}]": x for i, x in enumerate(q)})
