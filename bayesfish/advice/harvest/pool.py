"""Several fits of one stock, with a stated weight each."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.core.capabilities import Advised, Production, offers, require
from bayesfish.core.fit import Fit, describe
from bayesfish.core.stock import Stock
from bayesfish.errors import InputError
from bayesfish.options import positive
from bayesfish.population.assessed import Agreed
from bayesfish.population.base import Population
from bayesfish.population.biomass import BiomassPopulation
from bayesfish.population.mixed import MixedPopulation
from bayesfish.probability import evenly
from bayesfish.reporting.display import Section
from bayesfish.reporting.result import Display

_QUANTITIES = ("B_over_B_MSY", "F_over_F_MSY", "MSY", "B_MSY", "F_MSY", "B")


def require_production(given: Any, by: str) -> Fit:
    """Return `given`, which must be a fit of a production model."""
    require(given, by, Production)
    return given


class Pool(Display):
    """A mixture of fits, from `pool`. `project`, `advise` and `closed_loop` take it as one fit."""

    def __init__(self, fits: dict[str, Fit], weights: np.ndarray) -> None:
        self._fits, self._weights = fits, weights / weights.sum()
        self._by_age = not offers(self._heaviest.model, Production)
        self._kind = "fits with ages" if self._by_age else "production fits"

    def _parts(self, agreed: Agreed) -> dict[str, Stock]:
        fits = self._fits.items()
        return {x: require(fit, "pool", Advised).stock(fit, None, agreed) for x, fit in fits}

    @cached_property
    def _usual(self) -> dict[str, Stock]:
        return self._parts(Agreed())

    @cached_property
    def _kept(self) -> list[np.ndarray]:
        sizes = np.array([len(x.last_B) for x in self._usual.values()])
        counts = np.diff(np.round(np.append(0, self._weights.cumsum()) * sizes.max())).astype(int)
        return [evenly(n, size) for n, size in zip(counts, sizes, strict=True)]

    @cached_property
    def _rows(self) -> list[Mapping[str, np.ndarray]]:
        """Each fit's draws of the last year's status, and of its reference points."""
        if not self._by_age:
            return [fit.rows() for fit in self._fits.values()]
        return list(map(_status, self._usual.values()))

    @property
    def fits(self) -> dict[str, Fit]:
        """The fits, by label."""
        return dict(self._fits)

    @property
    def weights(self) -> pd.Series:
        """Each fit's weight. They add up to 1."""
        return pd.Series(self._weights, pd.Index(list(self._fits), name="fit"), name="weight")

    @property
    def converged(self) -> bool:
        """Whether every fit converged."""
        return all(fit.converged for fit in self._fits.values())

    def summary(self, interval: float = 0.95) -> pd.DataFrame:
        """Describe the mixture's reference points and last year's status."""
        draws = np.column_stack([self._draws(name) for name in _QUANTITIES])
        return describe(draws, pd.Index(_QUANTITIES, name="quantity"), interval)

    def members(self) -> pd.DataFrame:
        """Return each fit's weight, and its own medians."""
        rows = [{x: np.median(own[x]) for x in _QUANTITIES} for own in self._rows]
        return self.weights.to_frame().join(pd.DataFrame(rows, self.weights.index))

    @property
    def _heaviest(self) -> Fit:
        return list(self._fits.values())[self._weights.argmax()]

    def _draws(self, name: str) -> np.ndarray:
        parts = zip(self._rows, self._kept, strict=True)
        return np.concatenate([own[name].ravel()[kept] for own, kept in parts])

    def _stock(self, draws: int | None, agreed: Agreed) -> Stock:
        parts = self._usual if agreed == Agreed() else self._parts(agreed)
        shares = list(zip(parts.values(), self._kept, strict=True))
        populations: list[Any] = [part.population.taken(x) for part, x in shares if len(x)]
        owner = np.repeat(range(len(populations)), [len(x.B) for x in populations])
        joined: Population = (
            MixedPopulation(populations, owner)
            if self._by_age
            else BiomassPopulation.joined(populations)
        )
        some = evenly(draws or len(joined.B), len(joined.B))
        heaviest, past = list(parts.values())[self._weights.argmax()], {}
        for name in heaviest.past:
            frames = [part.past[name].iloc[kept] for part, kept in shares]
            past[name] = pd.concat(frames, join="inner").iloc[some]
        return replace(
            heaviest,
            source=self,
            description=f"A pool of {len(parts)} {self._kind}",
            population=joined.taken(some),
            last_B=np.concatenate([part.last_B[x] for part, x in shares])[some],
            past=past,
            under_way=any(part.under_way for part in parts.values()),
            checks=[
                replace(x, check=f"{x.check} ({label})", advice=f"{label}: {x.advice}")
                for label, part in parts.items()
                for x in part.checks
            ],
            assumptions=tuple(
                x for x in heaviest.assumptions if all(x in y.assumptions for y in parts.values())
            ),
            notes=list(dict.fromkeys(note for part in parts.values() for note in part.notes)),
            caveats=tuple(dict.fromkeys(text for part in parts.values() for text in part.caveats)),
        )

    def sections(self) -> list[Section]:
        """Return the paragraphs and tables that are printed."""
        opening = f"{self._heaviest.model.name}: a pool of {len(self._fits)} {self._kind}"
        return [opening, self.members(), self.summary()]


def _status(stock: Stock) -> dict[str, np.ndarray]:
    x = {name: stock.population.point(name) for name in ("MSY", "B_MSY", "F_MSY", "F_last")}
    ratios = {"B_over_B_MSY": stock.last_B / x["B_MSY"], "F_over_F_MSY": x["F_last"] / x["F_MSY"]}
    return x | ratios | {"B": stock.last_B}


def pool(
    fits: Mapping[str, Fit] | Sequence[Fit],
    weights: Mapping[str, float] | Sequence[float] | None = None,
) -> Pool:
    """Pool fits of one stock, such as those of several shapes or priors.

    Each gives a share of the draws equal to its weight, so the mixture holds their disagreement as
    well as each one's uncertainty. The weights are your judgement: the data don't change them.

    Parameters
    ----------
    fits : mapping of label to Fit, or a list
        Their catches must end in one year, and be in one unit.
    weights : mapping or list, optional
        Scaled to add up to 1. By default they are equal.

    Returns
    -------
    Pool
        `advise` and `project` take it in place of a fit.

    Examples
    --------
    >>> kinds = {"Empirical": True, "Textbook": False}
    >>> fits = {k: bf.example("halibut", empirical=x).fit(seed=1) for k, x in kinds.items()}
    >>> bf.advise(bf.pool(fits, weights=[2, 1])).year
    1948
    """
    if not isinstance(fits, Mapping | list | tuple) or not fits:
        raise InputError('pool takes several fits, as in {"Schaefer": one, "Fox": other}.')
    named = fits.items() if isinstance(fits, Mapping) else enumerate(fits, 1)
    prefix = "" if isinstance(fits, Mapping) else "Fit "
    found = {f"{prefix}{label}": fit for label, fit in named}
    models = {label: require(fit, "pool", Advised) for label, fit in found.items()}
    if (
        len(
            {
                offers(x, Production) or str((x.kind, x.options.get("F_ages")))
                for x in models.values()
            }
        )
        > 1
    ):
        raise InputError(
            "F differs in meaning between these fits. Pool one kind of model, with the same F_ages."
        )
    if isinstance(weights, Mapping | pd.Series):
        by_label = {str(label): x for label, x in weights.items()}
        weights = [by_label[x] for x in found] if by_label.keys() == found.keys() else []
    weights = [1.0] * len(found) if weights is None else weights
    if np.ndim(weights) != 1 or len(weights) != len(found):
        raise InputError(f"Give one weight for each fit: {', '.join(found)}.")
    ends = {
        x: {"year": y.catches().index[-1], "catch": y.catches().iloc[-1]} for x, y in models.items()
    }
    (first, end), *others = ends.items()
    for label, other in others:
        if other["year"] != end["year"] or not np.isclose(other["catch"], end["catch"], rtol=0.5):
            raise InputError(
                f"{first} ends with a catch of {end['catch']:g} in {end['year']:.0f}, but {label} "
                f"with {other['catch']:g} in {other['year']:.0f}. Pool fits of one stock, to one "
                "year and in one unit."
            )
    return Pool(found, np.array([positive(x, "A weight") for x in weights]))
