"""For a posterior with several modes: climb to one, weigh it, and mix the draws from several."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property

import numpy as np
import scipy
import xarray as xr

from bayesfish.inference.convergence import Convergence
from bayesfish.inference.density import Density
from bayesfish.inference.program import Arrays
from bayesfish.inference.runs import Run, Sample

_FLATTEST = 0.3  # curvature. The priors of the sampler's coordinates have about this much.
_STEP = 1e-5
_BRIDGE = 1000  # draws on each side
_COUNTS = 0.01  # the weight from which a part's divergences count


@dataclass(frozen=True)
class Mode:
    """A point near a local maximum of a density, and the log density there."""

    density: Density
    point: np.ndarray
    height: float

    def values(self) -> dict[str, np.ndarray]:
        """Return the model's quantities there."""
        return self.density.named(self.point, "posterior")

    @cached_property
    def root(self) -> np.ndarray:
        """A square root of the covariance of Laplace's approximation."""
        steps = _STEP * np.eye(len(self.point))
        slopes = [self.density(self.point - x)[1] - self.density(self.point + x)[1] for x in steps]
        curvature = np.nan_to_num(np.array(slopes) / (2 * _STEP))
        sizes, axes = np.linalg.eigh((curvature + curvature.T) / 2)
        return axes / np.sqrt(np.maximum(np.abs(sizes), _FLATTEST))

    def whitening(self, scores: str, spread: str, sd: float) -> Arrays:
        """Return the data with which `coordinates.whitened` makes this mode a standard normal."""
        places = self.density.split(np.arange(len(self.point)))
        own = places[scores]
        others = np.hstack([places[x] for x in sorted(places) if x not in (scores, spread)])
        curvature = np.linalg.inv(self.root @ self.root.T)
        inner, across = curvature[np.ix_(others, others)], curvature[np.ix_(others, own)]
        slopes = -np.linalg.solve(inner, across)
        precision, axes = np.linalg.eigh(curvature[np.ix_(own, own)] + across.T @ slopes)
        precision, root = np.maximum(precision, 1), np.linalg.cholesky(np.linalg.inv(inner))
        return {
            "guide_information": (precision - 1) / sd**2,
            "guide_pull": self.point[own] @ axes * precision / sd,
            "guide_axes": axes,
            "guide_centre": self.point[others] - slopes @ self.point[own],
            "guide_root": root,
            "guide_slopes": slopes @ axes / sd,
            "guide_log_size": np.log(np.diag(root)).sum(),
        }

    def log_weight(self) -> float:
        """Return Laplace's rough figure for the log of its mass, up to a constant."""
        return self.height + float(np.linalg.slogdet(self.root)[1])


def climb(density: Density, point: np.ndarray, steps: int, root: np.ndarray | None = None) -> Mode:
    """Go uphill for some steps. The `root` of a rough covariance makes them count for more."""
    axes = np.eye(len(point)) if root is None else root

    def downhill(x: np.ndarray) -> tuple[float, np.ndarray]:
        height, slope = density(point + axes @ x)
        return (-height, -slope @ axes) if np.isfinite(height) else (1e30, np.zeros(len(x)))

    options = {"maxfun": steps, "maxcor": 25, "ftol": 1e-8}
    found = scipy.optimize.minimize(
        downhill, np.zeros(len(point)), jac=True, method="L-BFGS-B", options=options
    )
    return Mode(density, point + axes @ found.x, -float(found.fun))


def log_evidence(run: Run | None, seed: int) -> float:
    """Return the log of the mass that a run drew from, by Meng and Wong's bridge sampling.

    The first half of each chain shapes a normal distribution, and the second is set against it.
    """
    assert run
    first, second = (x.reshape(-1, x.shape[-1]) for x in np.array_split(run.points, 2, axis=1))
    size, second = first.shape[1], second[:: max(1, len(second) // _BRIDGE)]
    centre, covariance = first.mean(axis=0), np.atleast_2d(np.cov(first.T))
    # Few draws in many dimensions give correlations that are mostly noise.
    kept = len(first) / (len(first) + 3 * size)
    root = np.linalg.cholesky(kept * covariance + (1 - kept) * np.diag(np.diag(covariance) + 1e-12))

    def log_ratios(scores: np.ndarray) -> np.ndarray:
        heights = np.array([run.density(centre + root @ x)[0] for x in scores])
        return (
            heights + (scores**2 + np.log(2 * np.pi)).sum(axis=1) / 2 + np.log(np.diag(root)).sum()
        )

    drawn = log_ratios(np.linalg.solve(root, (second - centre).T).T)
    proposed = log_ratios(np.random.default_rng(seed).standard_normal(second.shape))
    estimate = float(np.median(drawn))
    for _ in range(200):
        up, down = (scipy.special.log_expit(x) for x in (proposed - estimate, estimate - drawn))
        estimate += np.nan_to_num(
            scipy.special.logsumexp(up) - scipy.special.logsumexp(down), neginf=-1
        )
    return estimate


def blended(parts: Sequence[xr.Dataset], weights: np.ndarray, lots: xr.DataArray) -> xr.Dataset:
    """Take each draw from one of some parts, chosen by their weights and its uniform lot."""
    found = parts[0]
    if "draw" in found.dims:
        for part, bound in zip(parts[1:], np.cumsum(weights), strict=False):
            found = found.where(lots.sel(draw=found["draw"]) < bound, part)
    return found


def mixed(
    parts: Sequence[Sample],
    weights: np.ndarray,
    monitor: Callable[[xr.Dataset], Iterable[xr.DataArray]],
    lots: xr.DataArray,
) -> Sample:
    """Return the blend of some samples, with its own diagnosis."""
    groups = {
        x: blended([part.groups[x] for part in parts], weights, lots) for x in parts[0].groups
    }
    counted = (x for x, weight in zip(parts, weights, strict=True) if weight >= _COUNTS)
    divergences = sum(x.convergence.divergences for x in counted)
    convergence = Convergence.measure(monitor(groups["posterior"]), divergences)
    if not convergence.passed:
        convergence = replace(convergence, cause=parts[int(weights.argmax())].convergence.cause)
    runs = [run for part in parts for run in part.runs]
    return Sample(groups, convergence, [*runs, runs[-1] | asdict(convergence)])
