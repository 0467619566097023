"""Line up numbers, priors and fits draw by draw, so that what came from one fit stays together."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd

from bayesfish.core.fit import Fit, describe
from bayesfish.inference.checks import Check, judged, none
from bayesfish.inference.priors import Fixed, Prior
from bayesfish.options import Label, Options, checked, whole
from bayesfish.probability import evenly, generator

USUAL_DRAWS = 4000


@dataclass(frozen=True)
class Drawn:
    """A quantity's draws from a fit, by chain and draw."""

    fit: Fit
    values: np.ndarray


Input = Prior | Drawn


class PairingOptions(Options):
    """The options of every calculator."""

    draws: Annotated[int | None, checked(whole, 10, 100_000)] = None
    seed: Annotated[int, checked(whole)] = 0
    name: Label | None = None

    def known(self) -> dict[str, Any]:
        """Return those that have a value, by name."""
        return {name: x for name, x in self if x is not None}


@dataclass(frozen=True)
class Paired:
    """Each input's `values` by draw. A source is a fit, or one input's prior."""

    values: dict[str, np.ndarray]
    sources: dict[str, str]  # by input, but for the fixed ones
    fits: dict[str, Fit]  # by source
    chains: int = 1

    def __len__(self) -> int:
        return len(next(iter(self.values.values())))

    def thinned(self, most: int) -> Self:
        """Return at most this many draws, evenly spread."""
        kept = evenly(min(most, len(self)), len(self))
        return replace(self, values={name: x[kept] for name, x in self.values.items()}, chains=1)

    def shuffled(self, source: str) -> Self:
        """Return the same, but with other draws from one source."""
        order = np.random.default_rng(0).permutation(len(self))
        moved = {name: self.values[name][order] for name, x in self.sources.items() if x == source}
        return replace(self, values=self.values | moved)

    def medians(self) -> Self:
        """Return each input's median, as one draw."""
        values = {name: np.median(x, keepdims=True) for name, x in self.values.items()}
        return replace(self, values=values, sources={}, chains=1)


def pair(inputs: Mapping[str, Input], draws: int | None, seed: int) -> Paired:
    """Draw every input. The first fit keeps its order if it has the number of draws wanted.

    Other fits are shuffled, since two that were sampled with one seed need not be independent.
    A prior is drawn once from each of its equal slices. With numbers alone there is one draw.
    """
    fits: dict[str, Fit] = {}
    sources = {
        name: _label(x.fit, fits) if isinstance(x, Drawn) else name
        for name, x in inputs.items()
        if not isinstance(x, Fixed)
    }
    drawn = [x.values for x in inputs.values() if isinstance(x, Drawn)]
    count = (draws or max((x.size for x in drawn), default=USUAL_DRAWS)) if sources else 1
    in_order = next(iter(fits)) if drawn and drawn[0].size == count else None
    values = {}
    for name, x in inputs.items():
        rng = generator(seed, sources.get(name, name))
        if isinstance(x, Prior):
            values[name] = x.quantile((rng.permutation(count) + 0.5) / count)
        elif sources[name] == in_order:
            values[name] = x.values.ravel()
        else:
            values[name] = np.resize(rng.permutation(x.values.ravel()), count)
    return Paired(values, sources, fits, len(drawn[0]) if in_order else 1)


def is_same(one: Fit, other: Fit) -> bool:
    """Whether two fits are one, as a fit and its saved copy are."""
    return one is other or one.posterior.equals(other.posterior)


def _label(fit: Fit, known: dict[str, Fit]) -> str:
    """Return a fit's name as a source, and add it to those `known`."""
    for label, other in known.items():
        if is_same(fit, other):
            return label
    label = f"{type(fit.model).__name__} fit"
    label += f" {len(known) + 1}" if label in known else ""
    known[label] = fit
    return label


def check_fits(paired: Paired) -> Iterator[Check]:
    """Carry each fit's failed checks over."""
    for label, fit in paired.fits.items():
        failed = [check for check in fit.verdicts if check.objects]
        advice = " ".join(check.advice.strip() for check in failed)
        yield judged(
            "input_fit",
            f"{label} passes its checks",
            none(len(failed)),
            f"{label}: {advice}",
            "The number of that fit's checks that failed.",
        )


def describe_existing(columns: np.ndarray, labels: pd.Index, interval: float) -> pd.DataFrame:
    """Describe each row of draws where it is finite. `exists` is the share of such draws."""
    exists = np.isfinite(columns)
    with np.errstate(all="ignore"):
        # A single draw counts twice, so that it has an sd.
        whole = np.where(exists, columns, np.nan).repeat(2 if columns.shape[1] == 1 else 1, axis=1)
        table = describe(whole.T, labels, interval)
        for row in np.flatnonzero(exists.any(axis=1) & ~exists.all(axis=1)):
            kept = columns[row, exists[row]]
            kept = np.resize(kept, (max(len(kept), 2), 1))
            table.iloc[row] = describe(kept, labels[:1], interval).iloc[0]
    return table.assign(exists=exists.mean(axis=1))


def inputs_table(inputs: Mapping[str, Input], paired: Paired) -> pd.DataFrame:
    """Describe each input of a calculator, with where it came from."""

    def source(name: str, given: Input) -> str:
        if isinstance(given, Prior):
            return "a fixed value" if isinstance(given, Fixed) else repr(given)
        return paired.sources[name]

    draws = np.array([paired.values[name] for name in inputs])
    table = describe_existing(draws, pd.Index(list(inputs), name="input"), 0.95)
    return table.drop(columns="exists").assign(source=[source(*x) for x in inputs.items()])
