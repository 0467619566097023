"""Laplace's approximation to a state-space model, from the gradient of its density alone.

The last state counts as a parameter. The data say least about the end of a series, so that is where
the posterior is furthest from normal, and the approximation can then follow it.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from bayesfish.inference.density import Density
from bayesfish.inference.program import Arrays

_STEP, _WIDE_STEP = 1e-5, 2e-3  # of differences, in the states and in the parameters
_MIXED_STEP = 1e-4  # of second differences
_FLATTEST = 0.1  # curvature. The widest priors have about this much.
UNIT = 0.1  # a usual standard deviation of a parameter's coordinate


@dataclass(frozen=True, eq=False)
class Peak:
    """The likeliest states for some parameters, and the Cholesky root of the curvature there."""

    parameters: np.ndarray
    states: np.ndarray
    root: np.ndarray  # in LAPACK's lower banded form
    height: float

    @property
    def log_mass(self) -> float:
        """The parameters' marginal log density, up to a constant."""
        return self.height - float(np.log(self.root[0]).sum())

    def arrays(self) -> Arrays:
        """Return the states' approximation, by the names of the guide's data."""
        band = (self.root[1:] / self.root[0]).T
        return {"mean": self.states, "log_sd": -np.log(self.root[0]), "band": band}


class Joint:
    """A density of parameters, and of states that meet only those near them."""

    def __init__(self, density: Density, states: Sequence[str]) -> None:
        places = density.split(np.arange(density.size))
        every = np.hstack([places[name] for name in states]).ravel()
        self.own = every[:-1]
        self.others = np.hstack(
            [*(places[x] for x in sorted(places) if x not in states), every[-1]]
        )
        self._density = density.for_many_calls()
        start = density.start(0)
        self.start = start[self.others], start[self.own]
        self._width, self.slopes = self._reach(*self.start), cache(self._slopes)

    def _reach(self, parameters: np.ndarray, states: np.ndarray) -> int:
        """Return how far apart two states can be if one moves the slope in the other."""
        slope, place = self.at(parameters, states)[2], np.arange(len(states))
        moved = (self.at(parameters, states + 0.1 * (place == i))[2] - slope for i in place)
        return max(int((place - i)[np.abs(x) > 1e-8].max(initial=1)) for i, x in enumerate(moved))

    def point(self, parameters: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Return the two as the density takes them."""
        point = np.empty(len(parameters) + len(states))
        point[self.others], point[self.own] = parameters, states
        return point

    def at(
        self, parameters: np.ndarray, states: np.ndarray
    ) -> tuple[float, np.ndarray, np.ndarray]:
        """Return the log density, and its slopes in the parameters and in the states."""
        height, slope = self._density(self.point(parameters, states))
        return height, slope[self.others], slope[self.own]

    def approximation(self, parameters: np.ndarray, states: np.ndarray) -> tuple[Peak, np.ndarray]:
        """Take some states as the peak. Return that, and Newton's step towards the true one."""
        height, _, slope = self.at(parameters, states)
        # States that are two widths apart share no neighbour, so one difference serves them all.
        period, place = 2 * self._width + 1, np.arange(len(states))
        changes = np.zeros((period, len(states) + self._width))
        for first in range(period):
            moved = self.at(parameters, states + _STEP * (place % period == first))[2]
            changes[first, : len(states)] = (slope - moved) / _STEP
        curvature = np.nan_to_num(changes[place % period, place + np.c_[: self._width + 1]])
        for damping in (0, *10.0 ** np.arange(-2, 300, 0.5)):  # far from the peak it is no bowl
            damped = np.vstack([curvature[0] + damping, curvature[1:]])
            root, failed = scipy.linalg.lapack.dpbtrf(damped, lower=True)
            if not failed:
                break
        step = scipy.linalg.cho_solve_banded((root, True), slope, check_finite=False)
        return Peak(parameters, states, root, height), step

    def peak(self, parameters: np.ndarray, states: np.ndarray) -> Peak:
        """Climb from some states by Newton's method."""
        for _ in range(60):
            found, step = self.approximation(parameters, states)
            if not np.abs(step).max() > 1e-6:
                break
            step /= max(1, np.abs(step).max() / 2)
            trials = (states + step / 2**halvings for halvings in range(20))
            higher = (x for x in trials if self.at(parameters, x)[0] > found.height - 1e-9)
            if (states := next(higher, found.states)) is found.states:
                break
        return found

    def _covariances(self, peak: Peak) -> np.ndarray:
        """Return each state's covariance with itself and the next ones (Takahashi's recursion)."""
        band, window = np.empty_like(peak.root.T), np.zeros((self._width + 1,) * 2)
        for i, column in reversed(list(enumerate(peak.root.T))):
            window[1:, 1:], below = window[:-1, :-1].copy(), column[1:] / column[0]
            window[0, 1:] = window[1:, 0] = -window[1:, 1:] @ below
            window[0, 0] = column[0] ** -2 - below @ window[0, 1:]
            band[i] = window[0]
        return band

    def _slopes(self, peak: Peak) -> tuple[np.ndarray, np.ndarray]:
        """Return the slopes of the log mass, and of the states' means, by parameter."""
        _, direct, level = self.at(peak.parameters, peak.states)
        axes = np.eye(len(direct))
        pulls = [self.at(peak.parameters + _STEP * x, peak.states)[2] - level for x in axes]
        means = scipy.linalg.cho_solve_banded(
            (peak.root, True), np.transpose(pulls), check_finite=False
        )
        # The log determinant changes by the trace of the covariance times the curvature's change.
        # Each set of states that share no neighbour adds to that by one second difference.
        band, place, width = self._covariances(peak), np.arange(len(level)), self._width
        third = np.zeros(len(direct) + len(level))
        for first in range(2 * width + 1):
            apart = (first - place + width) % (2 * width + 1) - width
            paired = band[np.minimum(place, place + apart), np.abs(apart)] * (place + apart >= 0)
            size = np.abs(paired).max() + 1e-300
            one, other = _MIXED_STEP * (apart == 0), _MIXED_STEP * paired / size
            for sign, move in ((1, one + other), (-1, one), (-1, other)):
                moved = np.hstack(self.at(peak.parameters, peak.states + move)[1:])
                third += sign * size * (moved - np.hstack([direct, level])) / _MIXED_STEP**2
        means = means.T / _STEP
        return direct + (third[: len(direct)] + means @ third[len(direct) :]) / 2, means

    def widening(self, peak: Peak) -> np.ndarray:
        """Return how fast each parameter changes each state's log sd."""
        means = self.slopes(peak)[1]
        steps = zip(_WIDE_STEP * np.eye(len(means)), _WIDE_STEP * means, strict=True)
        moved = (self.approximation(peak.parameters + x, peak.states + y)[0] for x, y in steps)
        return np.array([np.log(peak.root[0] / x.root[0]) for x in moved]) / _WIDE_STEP


def summit(joint: Joint, start: Peak, axes: np.ndarray, flat: float, most: int) -> Peak:
    """Return the peak at the parameters whose marginal density is highest, along some axes.

    The search ends where the slopes are under `flat`, or after the `most` trials.
    """
    best, origin, means = start, start.parameters, joint.slopes(start)[1]

    def downhill(x: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal best, means
        parameters = origin + axes @ x
        states = best.states + (parameters - best.parameters) @ means
        peak = joint.peak(parameters, states) if x.any() else start
        slope, own = joint.slopes(peak)
        if not math.isfinite(peak.log_mass + slope.sum()):
            return 1e3 - best.log_mass, np.zeros(len(x))
        if peak.log_mass > best.log_mass:
            best, means = peak, own
        return -peak.log_mass, -slope @ axes

    options = {"maxfun": most, "maxcor": 40, "gtol": flat, "ftol": 0}
    scipy.optimize.minimize(
        downhill, np.zeros(axes.shape[1]), jac=True, method="L-BFGS-B", options=options
    )
    return best


def covariance(joint: Joint, best: Peak) -> np.ndarray:
    """Return the parameters' covariance at a summit."""
    slope, means = joint.slopes(best)
    shifts = UNIT / 4 * np.eye(len(slope))
    peaks = (joint.peak(best.parameters + x, best.states + x @ means) for x in shifts)
    curvature = np.array([slope - joint.slopes(peak)[0] for peak in peaks]) / (UNIT / 4)
    return _inverse(curvature)


def _inverse(curvature: np.ndarray) -> np.ndarray:
    sizes, axes = np.linalg.eigh(np.nan_to_num(curvature + curvature.T) / 2)
    return axes / np.maximum(np.abs(sizes), _FLATTEST) @ axes.T


@np.errstate(all="ignore")
def mode(
    density: Density, states: Sequence[str], held: Collection[str], start: np.ndarray
) -> Arrays:
    """Return the model's values at the peak of an `unguided` density, near a `start`.

    The variances must be `held` as they are, since the peak over those would lie at zero.
    """
    joint = Joint(density.starting_at(start[None]), states)
    places = density.split(np.arange(density.size))
    moving = ~np.isin(joint.others, [x for name in held for x in places[name].ravel()])
    best = joint.peak(*joint.start)
    for _ in range(30):
        _, slope, level = joint.at(best.parameters, best.states)
        moved = [
            joint.at(best.parameters + _STEP * x, best.states) for x in np.eye(len(slope))[moving]
        ]
        pulls = np.array([x[2] - level for x in moved]) / _STEP
        means = scipy.linalg.cho_solve_banded((best.root, True), pulls.T, check_finite=False).T
        curvature = np.array([(slope - x[1])[moving] for x in moved]) / _STEP - pulls @ means.T
        step = _inverse(curvature) @ slope[moving]
        for size in 1 / max(1, np.abs(step).max()) / 2 ** np.arange(6):
            parameters = best.parameters.copy()
            parameters[moving] += size * step
            if (
                trial := joint.peak(parameters, best.states + size * step @ means)
            ).height > best.height:
                break
        gain, best = trial.height - best.height, trial if trial.height > best.height else best
        if not gain > 1e-3:
            break
    return density.named(joint.point(best.parameters, best.states), "posterior")
