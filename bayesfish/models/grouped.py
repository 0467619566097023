"""What models share whose parameters may have a value for each group."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.errors import InputError, require_known
from bayesfish.inference.priors import Prior
from bayesfish.inference.program import Arrays, Priors
from bayesfish.models.base import Estimator
from bayesfish.models.parametric import ParametricModel

if TYPE_CHECKING:
    import xarray as xr


class GroupedModel(ParametricModel, abstract=True):
    """A model whose vectors' elements, such as `K[F]`, share the prior of their name."""

    _dims: dict[str, str]  # of each vector
    _coords: dict[str, list[Any]]

    def _priors_by_element(self) -> Priors:
        return {
            name: [prior] * len(self._coords[self._dims[name]]) if name in self._dims else prior
            for name, prior in self._priors.items()
        }

    @staticmethod
    def _of_group(suffix: str, estimator: Estimator) -> Estimator:
        """Mark a baseline's quantities, or its refusal, as one group's."""

        def labelled() -> pd.DataFrame:
            try:
                return estimator().rename(index=lambda name: name + suffix)
            except InputError as error:
                raise InputError(f"{suffix} {error}".lstrip()) from None

        return labelled

    def _free(self, posterior: xr.Dataset) -> dict[str, tuple[Prior, np.ndarray]]:
        free = {}
        for name, (prior, draws) in super()._free(posterior).items():
            if name not in self._dims:
                free[name] = prior, draws
            for i, label in enumerate(self._coords.get(self._dims.get(name, ""), ())):
                free[f"{name}[{label}]"] = prior, draws[..., i]
        return free

    def _monitor(self, posterior: xr.Dataset) -> Iterator[xr.DataArray]:
        return (posterior[name] for name in self._with_free())

    def _truths(
        self, parameters: Mapping[str, Any], rng: np.random.Generator, *optional: str
    ) -> dict[str, Any]:
        """Return a value for each prior. A vector's elements, such as `K[F]`, are drawn apart."""
        elements = {
            f"{name}[{label}]": name
            for name, dim in self._dims.items()
            for label in self._coords[dim]
        }
        for key in parameters:
            require_known(key, [*self._priors, *optional, *elements], "parameter")
        plain = {key: x for key, x in parameters.items() if key not in elements}
        truth = self._truth(plain, rng, *optional)
        for key, name in elements.items():
            if name in self._priors or key in parameters or name in plain:
                own = {name: parameters[key]} if key in parameters else {}
                truth[key] = self._truth(plain | own, rng, *optional)[name]
        return {key: x for key, x in truth.items() if key not in self._dims}

    def _as_one_draw(self, truth: Mapping[str, float]) -> Arrays:
        draw: dict[str, list[float]] = {}
        for key, value in truth.items():
            draw.setdefault(key.partition("[")[0], []).append(value)
        return {name: np.array([x]) for name, x in draw.items()}
