"""What models share whose priors are each on one named number."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from bayesfish.errors import InputError, require_known
from bayesfish.inference import prior_checks
from bayesfish.inference.convergence import Check
from bayesfish.inference.priors import (
    Fixed,
    Prior,
    above_zero,
    as_prior,
    median_of,
    proportion,
    signed,
)
from bayesfish.models.base import Model
from bayesfish.models.fit import Fit

if TYPE_CHECKING:
    import xarray as xr


def gather(priors: Any, **keywords: Any) -> dict[str, Any]:
    """Return what the user gave, in `priors` or as keywords of their own."""
    if not isinstance(priors, Mapping | None):
        raise InputError(
            'priors must map names to priors, as in {"M": LogNormal.between(0.1, 0.4)}.'
        )
    given = {name: value for name, value in keywords.items() if value is not None}
    for name in given.keys() & (priors or {}).keys():
        raise InputError(f"{name} is given both as an option and in priors. Drop one.")
    return {**(priors or {}), **given}


class ParametricModel(Model, abstract=True):
    """A model with a few named parameters. `NAME` stands for `NAME_typical` in its priors."""

    _proportions: ClassVar[tuple[str, ...]] = ()
    _may_be_zero: ClassVar[tuple[str, ...]] = ()
    _signed: ClassVar[Mapping[str, tuple[float, float]]] = {}  # with the least and greatest value

    def _set_priors(self, given: Mapping[str, Any], defaults: Mapping[str, Prior]) -> None:
        self._given_priors = self._read(given, defaults, "prior")
        self._priors = {**defaults, **self._given_priors}

    def _read(self, given: Mapping[str, Any], valid: Iterable[str], what: str) -> dict[str, Prior]:
        priors, names = {}, list(valid)
        for key, value in given.items():
            name = f"{key}_typical" if f"{key}_typical" in names else key
            require_known(name, names, f"{what}, for these data and options,")
            if name in self._signed:
                priors[name] = signed(value, name, *self._signed[name])
                continue
            is_share = name in self._proportions
            prior = as_prior(value, name, "Beta" if is_share else "LogNormal")
            is_zero = name in self._may_be_zero and prior == Fixed(0)
            priors[name] = (
                prior if is_zero else (proportion if is_share else above_zero)(prior, name)
            )
        return priors

    def _unit(self) -> str:
        """Return the option `units`, as it follows a number."""
        return f" {self._options['units']}".rstrip()

    def _median(self, name: str) -> float:
        return median_of(self._priors[name])

    def _truth(
        self, parameters: Mapping[str, Any], rng: np.random.Generator, *optional: str
    ) -> dict[str, Any]:
        """Return a value for each prior, the user's or a draw, and for any `optional` one given."""
        chosen = self._priors | self._read(parameters, [*self._priors, *optional], "parameter")
        return {name: float(prior.sample(seed=rng)) for name, prior in chosen.items()}

    def _free(self, posterior: xr.Dataset) -> dict[str, tuple[Prior, np.ndarray]]:
        """Return the prior and the draws of each parameter that is not fixed."""
        return {
            name: (prior, posterior[name].to_numpy())
            for name, prior in self._priors.items()
            if not isinstance(prior, Fixed)
        }

    def _monitor(self, posterior: xr.Dataset) -> Iterator[xr.DataArray]:
        derived, free = self.derive(posterior), self._free(posterior)
        for name in dict.fromkeys([*free, *self.quantities(derived)]):
            varies = np.ptp(derived[name].to_numpy(), axis=(0, 1)) > 0
            if name in free or varies.all():
                yield derived[name]
        if not free:
            yield posterior["expected"].isel(cell=0)

    def _with_free(self, *names: str) -> list[str]:
        """Return the main quantities, and then the other parameters that are not fixed."""
        free = [name for name, prior in self._priors.items() if not isinstance(prior, Fixed)]
        return list(dict.fromkeys([*names, *free]))

    def _prior_checks(self, fit: Fit, *main: str) -> Iterator[Check]:
        """Check every prior for conflict, and that the data inform the `main` default ones."""
        for name, (prior, draws) in self._free(fit._group("posterior")).items():
            check = prior_checks.agrees(name, prior, draws)
            # Less scatter than expected is no fault.
            is_scatter = name.startswith(("sigma", "dispersion")) or name.endswith("_cv")
            yield replace(check, passed=True) if is_scatter and check.value < 0 else check
            if name in main and name not in self._given_priors:
                yield prior_checks.learned(name, prior, draws)
