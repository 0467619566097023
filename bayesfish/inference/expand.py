"""From the sampler's points to named draws, pointwise log likelihoods and predictive draws."""

import math
from collections import defaultdict
from collections.abc import Collection

import numpy as np
import xarray as xr

from bayesfish.inference.density import Density
from bayesfish.inference.variates import VARIATES

_CHUNK = 2_000_000  # numbers computed at a time
_SINGLE_PRECISION_FROM = 10_000_000  # numbers in one array of pointwise draws
_MOST_POINTWISE = 50_000_000  # numbers in one such array; beyond that, only some draws get them


def expand(
    density: Density, points: np.ndarray, rng: np.random.Generator | None
) -> dict[str, xr.Dataset]:
    """Return ArviZ's groups for points by chain and draw; without `rng`, none that is pointwise."""
    size = sum(x.size for x in density.named(points[0, 0], "log_likelihood").values())
    every = math.ceil(points[..., 0].size * size / _MOST_POINTWISE)
    if every <= 1 or rng is None:
        return _groups(density, points, rng)
    groups = _groups(density, points[:, ::every], rng)
    for name in groups.keys() & {"log_likelihood", "posterior_predictive"}:
        groups[name]["draw"] = groups[name]["draw"] * every
    return groups | {"posterior": _groups(density, points, None)["posterior"]}


def _groups(
    density: Density, points: np.ndarray, rng: np.random.Generator | None
) -> dict[str, xr.Dataset]:
    """Return the groups at all of the points."""
    layout, flat = density.layout, points.reshape(-1, density.size)
    step = max(1, _CHUNK // sum(output.size for output in density.outputs(flat[:1])))
    arrays: dict[str, dict[str, np.ndarray]] = defaultdict(dict)
    for start in range(0, len(flat), step):
        for (group, name), values in _chunk(density, flat[start : start + step], rng).items():
            if start == 0:
                large = len(flat) * values[0].size > _SINGLE_PRECISION_FROM
                dtype = np.float32 if large and group != "posterior" else values.dtype
                arrays[group][name] = np.empty((len(flat), *values.shape[1:]), dtype)
            arrays[group][name][start : start + step] = values

    def dataset(variables: dict[str, np.ndarray], leading: Collection[str]) -> xr.Dataset:
        result = xr.Dataset()
        for name, values in variables.items():
            unnamed = [f"{name}_dim_{i}" for i in range(values.ndim - len(leading))]
            result[name] = ([*leading, *layout.dims.get(name, unnamed)], values)
        known = density.program.coords
        labels = {d: np.asarray(known.get(str(d), range(n))) for d, n in result.sizes.items()}
        return result.assign_coords(labels)

    groups = {
        group: dataset(
            {name: x.reshape(points.shape[:2] + x.shape[1:]) for name, x in variables.items()},
            ("chain", "draw"),
        )
        for group, variables in arrays.items()
    }
    observed = {name: density.inputs[about["data"]] for name, about in layout.observed.items()}
    return groups | {"observed_data": dataset(observed, ())}


def _chunk(
    density: Density, points: np.ndarray, rng: np.random.Generator | None
) -> dict[tuple[str, str], np.ndarray]:
    results, parameters = {}, defaultdict(list)
    for (group, name, _), values in zip(
        density.layout.outputs, density.outputs(points), strict=True
    ):
        if group == "parameter":
            parameters[name].append(values)
        elif group != "value":
            results[group, name] = values
    if rng is None:
        return {key: values for key, values in results.items() if key[0] == "posterior"}
    for name, about in density.layout.observed.items():
        shape = results["log_likelihood", name].shape
        aligned = [
            np.expand_dims(x, tuple(range(1, 1 + len(shape) - x.ndim))) for x in parameters[name]
        ]
        results["posterior_predictive", name] = VARIATES[about["distribution"]](
            rng, shape, *aligned
        )
    return results
