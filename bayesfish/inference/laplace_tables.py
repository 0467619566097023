"""Tabulate Laplace's approximation along some axes, as the data of `coordinates.laplace_states`.

It only sets the sampler's coordinates. A poor one costs time, and does not change the posterior.

Two standard deviations that can explain the same errors lie on a bent ridge, with a long tail where
either is small. The first axis follows that ridge. The others are straight.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import scipy

from bayesfish.inference.density import Density
from bayesfish.inference.laplace import UNIT, Joint, Peak, covariance, summit
from bayesfish.inference.program import Arrays, Program, Start

# An axis is tabulated if its sd moves the states' log sds this far in all. A step is one sd, or
# less if it would move them further than the second figure.
_LEAST_CHANGE, _MOST_CHANGE = 0.15, 3.0
_REACH, _FALL = 40, 12.0  # how far a table goes: in steps, and in the log density
_SCORES = np.arange(-4, 5)  # of the first axis, at which its stretch is given
Path = dict[int, Peak]  # by step from the centre


def unguided(states: int, parameters: int, extras: Arrays) -> Arrays:
    """Return data with which so many coordinates stay as they are, and `extras` are constant."""
    states, parameters = states - 1, parameters + 1
    own = {"mean": np.zeros(states), "log_sd": np.zeros(states), "band": np.zeros((states, 1))}
    centre = {"centre": np.zeros(parameters), "linear": np.zeros((parameters, states))}
    data = _tables([{0: centre | own | extras}])
    data |= {"root": np.eye(parameters), "stretch": np.zeros(3)}
    return {f"guide_{name}": values for name, values in data.items()}


def _tables(axes: Sequence[dict[int, Arrays]]) -> Arrays:
    """Return the arrays at the centre, and a row of their changes for each step along each axis.

    The first and the last row of an axis are repeated, so that a spline through them ends flat.
    """
    steps = [np.arange(min(x) - 1, max(x) + 2).clip(min(x), max(x)) for x in axes]
    rows = [axis[step] for axis, own in zip(axes, steps, strict=True) for step in own]
    last = np.cumsum([len(x) for x in steps]) - 1
    first = last - [len(x) - 1 for x in steps]
    data = {"first": first, "last": last, "origin": first + np.array([1.0 - min(x) for x in axes])}
    for name, x in axes[0][0].items():
        changes = [(row[name] - x).ravel() for row in rows if name in row]
        data |= {name: x, f"{name}_changes": np.nan_to_num(changes)}
    return data


def _along(joint: Joint, best: Peak, axis: np.ndarray, across: np.ndarray | None = None) -> Path:
    """Return the peak at each step along an axis, both ways, until the density has fallen far.

    The steps keep to the ridge of the density, by moving along any axes `across` it.
    """
    found, slope = {0: best}, axis @ joint.slopes(best)[1]
    for side in (-1, 1):
        peak, ahead = best, (best.parameters + side * axis, best.states + side * slope)
        for steps in range(1, _REACH + 1):
            before, peak = peak, joint.peak(*ahead)
            peak = peak if across is None else summit(joint, peak, across, 0.3, 6)
            found[side * steps] = peak
            ahead = 2 * peak.parameters - before.parameters, 2 * peak.states - before.states
            if not peak.log_mass > best.log_mass - _FALL:
                break
    return dict(sorted(found.items()))


def _summits(ridge: Path) -> list[Peak]:
    """Return the peaks that are above their neighbours and have some mass, the highest first."""
    inner = [(x, ridge[i - 1], ridge[i + 1]) for i, x in list(ridge.items())[1:-1]]
    tops = [x for x, *near in inner if all(x.log_mass > y.log_mass for y in near)]
    tops.sort(key=lambda x: -x.log_mass)
    return [x for x in tops if x.log_mass > tops[0].log_mass - _FALL / 2]


def _stretch(ridge: Path) -> np.ndarray:
    """Return what to add to normal `_SCORES`, to get the same quantiles of the steps on a ridge.

    The approximation is less sure far from the centre, so the density may only fall from there.
    """
    heights = np.nan_to_num([x.log_mass - ridge[0].log_mass for x in ridge.values()], nan=-_FALL)
    for side in (heights[-min(ridge) :], heights[-min(ridge) :: -1]):
        np.minimum.accumulate(side, out=side)
    steps = np.linspace(min(ridge), max(ridge), 1000)
    mass = np.exp(np.interp(steps, list(ridge), heights)).cumsum()
    return np.pad(
        np.interp(scipy.special.ndtr(_SCORES), mass / mass[-1], steps) - _SCORES, 1, "edge"
    )


def _axes(joint: Joint, start: Peak, aim: np.ndarray | Peak) -> tuple[np.ndarray, list[Path]]:
    """Return the axes at a summit, as columns, and the paths of those that are to be tabulated.

    The first leads to another peak, or measures a weighted sum of the parameters. The next are
    those that change the states' spread most.
    """
    best = summit(joint, start, UNIT * np.eye(len(joint.others)), 0.02, 120)
    root, widening = np.linalg.cholesky(covariance(joint, best)), joint.widening(best)
    first = (
        np.linalg.solve(root, aim.parameters - best.parameters)
        if isinstance(aim, Peak)
        else root.T @ aim
    )
    root = root @ np.linalg.svd(np.c_[1e4 * first, root.T @ widening], full_matrices=False)[0]
    changes = np.linalg.norm(root.T @ widening, axis=1)
    root[:, 0] *= min(1, _MOST_CHANGE / changes[0])
    others = root.T[1 : 1 + (changes[1:] > _LEAST_CHANGE).sum()]
    ridge = _along(joint, best, root[:, 0], root[:, 1:])
    return root, [ridge, *(_along(joint, best, x) for x in others)]


@np.errstate(all="ignore")
def guided(
    density: Density,
    states: Sequence[str],
    rivals: tuple[str, str],
    extras: Callable[[Arrays], Arrays],
) -> tuple[Program, np.ndarray]:
    """Return a density's program with the guide's data, and the unguided point at its centre.

    The density must be `unguided`. The `states` are laid side by side, and then row after row. The
    cost grows with how far apart two that share a term of the density then are. The `rivals` are
    the two standard deviations of the ridge. `extras` turns the model's values into further arrays
    that are to follow the parameters.
    """
    joint, contrast = Joint(density, states), np.zeros(density.size)
    for name, places in density.split(np.arange(density.size)).items():
        contrast[places] = ((name == rivals[0]) - (name == rivals[1])) / places.size
    root, paths = _axes(joint, joint.peak(*joint.start), contrast[joint.others])
    if has_two_summits := len(tops := _summits(paths[0])) > 1:
        root, paths = _axes(joint, tops[0], tops[1])
    best = paths[0][0]

    def arrays(peak: Peak, line: np.ndarray) -> Arrays:
        values = density.named(joint.point(peak.parameters, peak.states), "posterior")
        return peak.arrays() | extras(values) | {"centre": peak.parameters - line}

    axes = [{i: arrays(x, i * root[:, k]) for i, x in path.items()} for k, path in enumerate(paths)]
    # Means that were tabulated at one summit do not hold at another. So they then follow linearly.
    tabulated = 1 if has_two_summits else len(axes)
    for row in (x for axis in axes[tabulated:] for x in axis.values()):
        row |= {name: x for name, x in axes[0][0].items() if name not in ("band", "log_sd")}
    counted = root.T @ joint.slopes(best)[1] * np.c_[np.arange(len(root)) < tabulated]
    for step, peak in paths[0].items():
        axes[0][step]["linear"] = root.T @ joint.slopes(peak)[1] - counted
        axes[0][step]["linear"][0] = 0
    data = _tables(axes) | {"root": root, "stretch": _stretch(paths[0])}
    data = {f"guide_{name}": x for name, x in data.items()}

    def near_centre(rng: np.random.Generator) -> Start:
        return Start(coordinates=density.split(rng.standard_normal(density.size)))

    data = {**density.program.data, **data}
    program = replace(
        density.program, data=data, start=near_centre, near_normal=not has_two_summits
    )
    return program, joint.point(best.parameters, best.states)
