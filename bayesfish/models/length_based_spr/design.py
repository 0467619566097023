"""The life history and the other priors, and the lengths laid out on the model's classes."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from types import ModuleType
from typing import Any, Self

import numpy as np

from bayesfish.core.capabilities import growth_draws
from bayesfish.core.fit import Fit
from bayesfish.data.lengths import Frequencies
from bayesfish.equations.selectivity import TO_L95
from bayesfish.errors import InputError
from bayesfish.inference.priors import LogNormal, Normal, Prior, median_of
from bayesfish.inference.program import Inputs, Start
from bayesfish.models.common import length_samples
from bayesfish.models.common.life_history import maturity_draws, prior_of
from bayesfish.options import number, positive

USUAL_M_OVER_K = LogNormal(median=1.5, log_sd=0.5)
_L_INF_SD = 0.1
_MOST_CLASSES = 400
_REMEDY = {
    "L_inf": "Give it, as a number or a prior; or give growth, a fit of LengthFrequency or Growth.",
    "L50_mature": "Give the length at which half of the females are mature; or give maturity, "
    "a fit of MaturityOgive.",
}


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
    """Return the parameters behind the lengths. Year classes look like mortality and gear."""
    shifted = {x: p[x] * xp.exp(p["SL50_error"]) for x in ("SL50", "SL95") if "SL50_error" in p}
    return {**p, **shifted, "M_over_K": p["M_over_K"] * xp.exp(p["slope_error"])}


def make_inputs(lengths: Frequencies, priors: Mapping[str, Prior], link: list[float]) -> Inputs:
    """Return the graph's arrays."""
    grid = Grid.of(lengths, priors)
    years, shape = len(grid.fish), () if lengths.fish.index[0] == 0 else (len(grid.fish),)
    shares = lengths.fish.cumsum(axis=1).div(lengths.fish.sum(axis=1), axis=0).to_numpy()
    small = [np.interp(0.05, x, lengths.middles + lengths.width / 2) for x in shares]
    # Beyond the longest fish the gear selects all alike, so those classes need not be told apart.
    classes = min(int(grid.cell.argmax()) + 1, len(grid.cell))
    data = {
        **length_samples.graph_data(grid.fish),
        "edges": grid.edges,
        "caught_edges": grid.edges[: classes + 1],
        "class_cell": grid.cell[:classes],
        **length_samples.guide_of_waves(grid.fish),
        "link": np.array(link),
        "guide_small": np.reshape(small, shape),
    }
    sizes = {"sample_score": years * len(length_samples.WAVES)}
    sizes |= {"F_score": years} if years > 1 else {}

    def start(rng: np.random.Generator) -> Start:
        own = {name: rng.normal(0, 0.3, size) for name, size in sizes.items()}
        if isinstance(priors["SL50"], LogNormal):
            own["SL50"] = rng.normal(-1, 0.5, shape)
        return Start(
            {"L_inf": np.array(max(median_of(priors["L_inf"]), lengths.middles[-1] / 1.2))}, own
        )

    return Inputs(
        data,
        {"cell": range(grid.fish.size), "wave": range(sizes["sample_score"])},
        start,
        costly=True,
    )


def with_usual_error(given: dict[str, Any]) -> dict[str, Any]:
    """Return the priors, with a plain number for L_inf made as uncertain as such numbers are."""
    if isinstance(L_inf := given.get("L_inf"), Real) and not isinstance(L_inf, bool):
        return given | {"L_inf": LogNormal(median=positive(L_inf, "L_inf"), log_sd=_L_INF_SD)}
    return given


def with_maturity(given: dict[str, Any], fit: Any, units: str) -> dict[str, Any]:
    """Return the priors, with any fit of the maturity ogive turned into lognormals."""
    given = dict(given)
    if fit is None and not isinstance(given.get("L50_mature"), Fit):
        return given
    fit = given.pop("L50_mature") if fit is None else fit
    if both := {"L50_mature", "L95_mature", "maturity_ratio"} & set(given):
        raise InputError(f"Both a fit of maturity and {min(both)} are given. Keep one.")
    return given | {name: prior_of(x) for name, x in maturity_draws(fit, units).items()}


def with_growth(
    given: dict[str, Any], growth: Any, units: str
) -> tuple[dict[str, Any], dict[str, float] | None]:
    """Return the priors with any fit turned into lognormals, and how its K goes with its L_inf.

    A fit that is given for one of the two gives both, unless the other is given too.
    """
    if isinstance(growth, Mapping) and set(growth) == {"slope", "L_inf"}:  # from a saved model
        return given, {
            "slope": number(growth["slope"], "slope"),
            "L_inf": positive(growth["L_inf"], "L_inf"),
        }
    named = [x for x in (given.get("L_inf"), given.get("K")) if isinstance(x, Fit)]
    fit: Any = next(iter(named), None) if growth is None else growth
    sources: dict[str, Any] = {
        name: given.get(name, fit) for name in ("L_inf", "K") if fit is not None
    }
    fits = {id(x): x for x in sources.values() if x is fit or isinstance(x, Fit)}
    curves = {key: growth_draws(x, "growth", units) for key, x in fits.items()}
    draws = {name: curves[id(x)][name] for name, x in sources.items() if id(x) in fits}
    found = given | {name: prior_of(x) for name, x in draws.items()}
    for name, x in found.items():
        if isinstance(x, Fit):
            raise InputError(f"No fit gives {name}. Give a number or a prior.")
    if len(draws) < 2 or len(fits) > 1 or np.ptp(draws["L_inf"]) == 0:
        return found, None
    gaps = np.log(draws["L_inf"] / median_of(found["L_inf"]))
    slope = float(gaps @ np.log(draws["K"]) / (gaps @ gaps))
    del found["K"]
    link = {"slope": slope, "L_inf": median_of(found["L_inf"])}
    return found | {"K_given_L_inf": prior_of(draws["K"] * np.exp(-slope * gaps))}, link


def require_given(given: Mapping[str, Any]) -> None:
    """Ask for what has no default."""
    if lacking := [name for name in _REMEDY if name not in given]:
        said = " ".join(f"{name} is missing. {_REMEDY[name]}" for name in lacking)
        raise InputError(f"{said} The lengths alone can't stand in for it.")
    if "M" in given and ("M_over_K" in given or not {"K", "K_given_L_inf"} & set(given)):
        raise InputError("Give M with K or growth, or else give M_over_K; but not both.")
