"""Draw from any model with PyMC itself: predictions, starting points and whole data sets."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph import graph_replace

from bayesfish.errors import InputError, listing
from bayesfish.inference import stack
from bayesfish.inference.backends.graphs import in_python
from bayesfish.inference.convergence import Convergence
from bayesfish.inference.declare import Workspace
from bayesfish.inference.program import Arrays, Program
from bayesfish.inference.runs import Sample, Settings


def predicted(
    program: Program, posterior: xr.Dataset, seed: int, likelihood: bool = False
) -> dict[str, xr.Dataset]:
    """Return the groups of observed data and predictive draws, and perhaps the log likelihood."""
    with in_python(), stack.unannounced():
        workspace = Workspace(program, symbolic=False)
        if not (names := workspace.observed):
            return {}
        model = workspace.model
        free = posterior[[variable.name for variable in model.free_RVs]]
        how = {"var_names": names, "model": model, "progressbar": False}
        found = pm.sample_posterior_predictive(free, random_seed=seed, **how)
        groups = {x: as_dataset(found[x])[names] for x in ("posterior_predictive", "observed_data")}
        if likelihood:
            draws = stack.for_arviz(xr.DataTree.from_dict({"posterior": free}))
            found = pm.compute_log_likelihood(draws, extend_inferencedata=False, **how)
            groups["log_likelihood"] = as_dataset(found)
    return {name: group.drop_attrs() for name, group in groups.items()}


def adopted(
    program: Program, monitor: Callable[[xr.Dataset], Iterable[xr.DataArray]], idata: Any
) -> Sample:
    """Return draws from PyMC as a sample of our own, with the same diagnosis."""
    try:
        posterior, statistics = (as_dataset(idata[x]) for x in ("posterior", "sample_stats"))
        divergences = int(statistics["diverging"].sum())
    except (KeyError, TypeError, IndexError):
        raise InputError(
            "idata must be what pm.sample returns for NUTS, with its sample_stats."
        ) from None
    with in_python():
        model = Workspace(program, symbolic=False).model
        variables = model.free_RVs + model.deterministics
        shapes = {x.name: tuple(x.shape.eval()) for x in variables}
    if wrong := [x for x in shapes if x not in posterior or posterior[x].shape[2:] != shapes[x]]:
        raise InputError(
            f"These draws are not from this model: {listing(wrong)} is absent, or of another "
            "shape. Sample from this very model's to_pymc(), and keep all of its variables."
        )
    with in_python():
        first = {x: posterior[x.name][0, 0].to_numpy() for x in model.free_RVs}
        derived = pytensor.function(list(first), model.deterministics, on_unused_input="ignore")
        for variable, value in zip(model.deterministics, derived(*first.values()), strict=True):
            if not np.allclose(value, posterior[variable.name][0, 0], 1e-4, 1e-12, equal_nan=True):
                raise InputError(
                    f"These draws are not from this model: its equations give another "
                    f"{variable.name}. Pass the model whose to_pymc() was sampled."
                )
    posterior = posterior.drop_attrs()
    groups = {"posterior": posterior, "sample_stats": statistics.drop_attrs()}
    groups |= predicted(program, posterior, 0, likelihood=True)
    for name, ours in groups["observed_data"].items() if hasattr(idata, "observed_data") else ():
        theirs = as_dataset(idata["observed_data"]).get(name, ours)
        if theirs.shape != ours.shape or not np.allclose(theirs, ours):
            raise InputError(f"These draws rest on other values of {name} than this model's data.")
    convergence = Convergence.measure(monitor(posterior), divergences)
    tune = int(as_dataset(idata["posterior"]).attrs.get("tuning_steps", 1))
    settings = Settings(0, posterior.sizes["chain"], posterior.sizes["draw"], tune, 1, 0.0)
    return Sample(groups, convergence, [asdict(settings) | asdict(convergence)])


def as_dataset(group: Any) -> xr.Dataset:
    """Return a group of either ArviZ's results as a dataset."""
    return group.to_dataset() if isinstance(group, xr.DataTree) else group


def own_starts(program: Program) -> Arrays:
    """Return PyMC's unconstrained start for each free variable that has no prior in a program."""
    with in_python():
        model = Workspace(program, symbolic=False).model
        if discrete := [model.values_to_rvs[x].name for x in model.discrete_value_vars]:
            raise InputError(
                f"The sampler takes only continuous parameters, and {listing(discrete)} is not. "
                "Give it observed values, or sum it out, as pm.Mixture does."
            )
        own = [x for x in model.free_RVs if x.name not in program.priors]
        point = model.initial_point(0) if own else {}
    return {x.name: np.asarray(point[model.rvs_to_values[x].name]) for x in own}


def simulated(program: Program, seed: int) -> tuple[Arrays, dict[str, Any]]:
    """Return a program's data with all that is observed drawn anew, and the other variables."""
    data, values = _drawn(program, seed)
    again, _ = _drawn(replace(program, data=data), seed)
    if not all(np.allclose(data[name], again[name], equal_nan=True) for name in data):
        raise InputError(
            "This model predicts its observed values from each other, so they can't be drawn all "
            "at once. State such a series with a time series distribution, such as pm.AR."
        )
    return data, values


def _drawn(program: Program, seed: int) -> tuple[Arrays, dict[str, Any]]:
    with in_python():
        workspace = Workspace(program)
        model, data = workspace.model, {x: np.array(y, float) for x, y in program.data.items()}
        variables = [*model.observed_RVs, *model.free_RVs, *model.deterministics]
        drawn = dict(zip(variables, pm.draw(variables, random_seed=seed), strict=True))
        with model:
            columns = dict(workspace.data)
        whole = np.concatenate(list(data.values()))
        for variable in model.observed_RVs:
            observed, values = model.rvs_to_values[variable], np.asarray(drawn.pop(variable), float)
            places, is_log = _places(observed, columns, variable.name)
            whole[places] = np.exp(values) if is_log else values
    data = dict(zip(data, whole.reshape(len(data), -1), strict=True))
    return data, {variable.name: values for variable, values in drawn.items()}


def _places(observed: Any, columns: Mapping[str, Any], name: str) -> tuple[np.ndarray, bool]:
    """Return where each observed value lies in the columns laid end to end, and if it is a log."""
    size = len(next(iter(columns.values())).get_value())
    found = []
    for shift in (1, 8):  # number the cells, and see where the numbers come out
        numbers = shift + np.arange(size * len(columns), dtype=float).reshape(len(columns), size)
        numbered = {x: pt.constant(y) for x, y in zip(columns.values(), numbers, strict=True)}
        found.append((graph_replace(observed, numbered, strict=False).eval(), shift))
    for is_log in (False, True):
        with np.errstate(over="ignore"):
            one, other = ((np.exp(x) if is_log else x) - shift for x, shift in found)
        if np.allclose(one, other) and np.allclose(one, one.round(), rtol=0, atol=1e-6):
            return one.round().astype(int), is_log
    raise InputError(
        f"To be simulated, {name} must observe columns of the data, parts of them, or their logs. "
        "Put any other transformation into its distribution."
    )
