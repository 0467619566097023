"""The likely cause of a run that did not converge, read from its draws."""

from collections.abc import Iterable

import numpy as np
import xarray as xr
from scipy import special

from bayesfish.inference.convergence import APART, Convergence, mixing

_MOST_ELEMENTS = 30  # of one vector
_UNUSUAL = 3.0  # standard errors, of the mean normal score of the divergent draws
_TIED = 0.8  # a correlation of normal scores


def likely_cause(
    found: Convergence, posterior: xr.Dataset, names: Iterable[str], diverging: np.ndarray
) -> str:
    """Say which of the named parameters is at fault and how, or nothing if the draws don't show."""
    labels, draws = _columns(posterior, names)
    if found.passed or not labels or diverging.size < 400:
        return ""
    pooled = draws.reshape(diverging.size, -1)
    scores = special.ndtri((pooled.argsort(axis=0).argsort(axis=0) + 0.5) / len(pooled))
    r_hat, moves = np.nan_to_num(mixing(draws, "r_hat")), np.ptp(draws, axis=1).all(axis=0)
    if (r_hat * moves).max() > APART and diverging.mean() < 0.01:
        i = int((r_hat * moves).argmax())
        medians = np.median(draws[..., i], axis=1)
        return (
            f"The likely cause is that the data allow several answers: the chains put {labels[i]} "
            f"at {medians.min():.3g} to {medians.max():.3g}. Give it a prior that says which is "
            "plausible."
        )
    if count := int(diverging.sum()):
        there = scores[diverging.ravel()].mean(axis=0)
        i = int(np.abs(there).argmax())
        if abs(there[i]) > max(0.7, _UNUSUAL / np.sqrt(count)):
            return (
                f"The likely cause is {'high' if there[i] > 0 else 'low'} values of {labels[i]}: "
                f"the sampler broke down near {np.median(pooled[diverging.ravel(), i]):.3g}, and "
                f"the median is {np.median(pooled[:, i]):.3g}. If you know that such values are "
                "not plausible, say so in its prior."
            )
    if found.mixed:
        return ""
    i = int(np.nan_to_num(mixing(draws, "bulk")).argmin())
    ties = np.abs(scores.T @ scores[:, i]) / len(scores) * (np.array(labels) != labels[i])
    if ties.max() > _TIED:
        return (
            f"The likely cause is that the data hardly separate {labels[i]} from "
            f"{labels[int(ties.argmax())]}. Give one of them a narrower prior."
        )
    return (
        f"The likely cause is {labels[i]}, whose posterior the sampler crosses most slowly. Give "
        "it a narrower prior."
    )


def _columns(posterior: xr.Dataset, names: Iterable[str]) -> tuple[list[str], np.ndarray]:
    """Return each element's parameter, and the draws by chain, draw and element, of what varies."""
    labels, columns = [], []
    for name in names:
        if name in posterior:
            x = posterior[name].to_numpy()
            for column in np.moveaxis(x.reshape(*x.shape[:2], -1), -1, 0)[:_MOST_ELEMENTS]:
                if np.ptp(column) > 0:
                    labels.append(name)
                    columns.append(column)
    return labels, np.stack(columns, axis=-1) if columns else np.empty(0)
