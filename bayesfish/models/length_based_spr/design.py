"""Lay the lengths out on the model's classes, and give the default priors."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import Any, Self

import numpy as np

from bayesfish.data.lengths import Frequencies
from bayesfish.equations.selectivity import TO_L95
from bayesfish.inference.priors import LogNormal, Normal, Prior, median_of
from bayesfish.inference.program import Inputs, Start
from bayesfish.models.common import length_samples

USUAL_M_OVER_K = LogNormal(median=1.5, log_sd=0.5)
_MOST_CLASSES = 400


@dataclass(frozen=True)
class Grid:
    """Classes from length zero to past the largest L_inf, and the `cell` that counts each.

    One empty cell takes in all shorter fish than were seen, and another all longer ones.
    """

    edges: np.ndarray
    cell: np.ndarray
    fish: np.ndarray  # by year and cell

    @classmethod
    def of(cls, lengths: Frequencies, priors: Mapping[str, Prior]) -> Self:
        """Return classes that the data's own are among."""
        width, first = lengths.width, lengths.middles[0] - lengths.width / 2
        top = priors["L_inf"].quantile(0.9999) * (1 + 2 * priors["length_cv"].quantile(0.99))
        below, size = max(int(np.ceil(first / width - 1e-6)), 0), len(lengths.middles)
        places = np.arange(-below, np.clip((top - first) // width + 1, size + 1, _MOST_CLASSES) + 1)
        fish = np.pad(lengths.fish.to_numpy(), ((0, 0), (min(below, 1), int(not lengths.is_open))))
        cell = (places[:-1] + min(below, 1)).clip(0, fish.shape[1] - 1).astype(int)
        return cls((first + width * places).clip(0), cell, fish)

    @property
    def middles(self) -> np.ndarray:
        """The classes' midpoints."""
        return (self.edges[1:] + self.edges[:-1]) / 2


def default_priors(lengths: Frequencies, given: Mapping[str, Any]) -> dict[str, Prior]:
    """Return the priors. Those of the life history that have no default only hold their places."""
    small, placed = lengths.quantile(0.2), LogNormal(median=1, log_sd=1)
    several, fishing = len(lengths.fish) > 1, LogNormal(median=1, log_sd=1.2)
    return {
        "L_inf": placed,
        **({"M": placed} if "M" in given else {"M_over_K": USUAL_M_OVER_K}),
        **{name: placed for name in ("K", "K_given_L_inf") if name in given},
        "L50_mature": placed,
        **(
            {"L95_mature": placed}
            if "L95_mature" in given
            else {"maturity_ratio": LogNormal(median=0.15, log_sd=0.5)}
        ),
        "length_cv": LogNormal(median=0.1, log_sd=0.2),
        "F_over_M_typical" if several else "F_over_M": fishing,
        **({"sigma_F": LogNormal(median=0.3, log_sd=0.5)} if several else {}),
        "SL50": LogNormal(median=small, log_sd=0.35),
        "selection_range": LogNormal(median=0.15 * small, log_sd=0.6),
        "slope_error": Normal(mean=0, sd=0.15),
        "sample_cv": LogNormal(median=0.2, log_sd=0.5),
        "dispersion": length_samples.DISPERSION,
    }


def implied(p: Mapping[str, Any], link: Any) -> dict[str, Any]:
    """Return what follows from the parameters, other than SPR.

    The `link` is how K goes with L_inf: the slope in logs, and the L_inf at which K has its prior.
    """
    found = {"SL95": p["SL50"] + TO_L95 * p["selection_range"]}
    if "K" in p or "K_given_L_inf" in p:
        K = p["K"] if "K" in p else p["K_given_L_inf"] * (p["L_inf"] / link[1]) ** link[0]
        M = p["M"] if "M" in p else p["M_over_K"] * K
        found |= {"K": K, "M": M, "M_over_K": M / K}
        found |= {"F": M * p["F_over_M"], "Z": M * (1 + p["F_over_M"])}
    if "maturity_ratio" in p:
        found["L95_mature"] = p["L50_mature"] * (1 + p["maturity_ratio"])
    return {name: x for name, x in found.items() if name not in p}


def as_seen(p: Mapping[str, Any], xp: ModuleType = np) -> dict[str, Any]:
    """Return the parameters behind the lengths. Strong or weak year classes look like mortality."""
    return {**p, "M_over_K": p["M_over_K"] * xp.exp(p["slope_error"])}


def make_inputs(lengths: Frequencies, priors: Mapping[str, Prior], link: list[float]) -> Inputs:
    """Return the graph's arrays."""
    grid = Grid.of(lengths, priors)
    years, small = len(grid.fish), max(lengths.middles[0], lengths.quantile(0.05))
    data = {
        **length_samples.graph_data(grid.fish),
        "edges": grid.edges,
        "class_cell": grid.cell,
        "link": np.array(link),
        "guide_small": small,
    }
    sizes = {"sample_score": years * len(length_samples.WAVES)}
    sizes |= {"F_score": years} if years > 1 else {}
    shape = () if lengths.fish.index[0] == 0 else (years,)

    def start(rng: np.random.Generator) -> Start:
        own = {name: rng.normal(0, 0.3, size) for name, size in sizes.items()}
        if isinstance(priors["SL50"], LogNormal):
            own["SL50"] = rng.normal(-1, 0.5, shape)
        return Start(
            {"L_inf": np.array(max(median_of(priors["L_inf"]), lengths.middles[-1] / 1.2))}, own
        )

    return Inputs(
        data, {"cell": range(grid.fish.size), "wave": range(sizes["sample_score"])}, start
    )
