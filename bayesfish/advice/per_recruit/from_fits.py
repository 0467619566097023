"""Take each input of yield per recruit from the kind of fit that can give it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayesfish.advice.pairing import Drawn, generator
from bayesfish.classical.recruitment import observed_pairs
from bayesfish.equations import growth, selectivity
from bayesfish.errors import InputError, listing, require_known
from bayesfish.models.catch_curve import CatchCurve
from bayesfish.models.cohort_mortality import CohortMortality
from bayesfish.models.fit import Fit
from bayesfish.models.gillnet_selectivity import GillnetSelectivity
from bayesfish.models.grouped import GroupedModel
from bayesfish.models.grouped_tag_recovery import GroupedTagRecovery
from bayesfish.models.growth import Growth
from bayesfish.models.growth_increment import GrowthIncrement
from bayesfish.models.length_weight import LengthWeight
from bayesfish.models.selectivity import Selectivity
from bayesfish.models.stock_recruit import StockRecruit
from bayesfish.models.tag_recovery import TagRecovery

if TYPE_CHECKING:
    import xarray as xr

# The F of a depletion is not per year, and that of a production model is catch over biomass.
_MORTALITY = (CatchCurve, TagRecovery, GroupedTagRecovery, CohortMortality)
_GIVEN_BY: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(["growth", "L_inf", "K"], (Growth, GrowthIncrement)),
    **dict.fromkeys(["t0", "delta"], (Growth,)),
    **dict.fromkeys(["length_weight", "W_inf", "a", "b"], (LengthWeight,)),
    **dict.fromkeys(["M", "F", "Z"], _MORTALITY),
    **dict.fromkeys(["age_first_capture", "length_first_capture"], (Selectivity,)),
    "selection_range": (Selectivity,),
    "selectivity": (Selectivity, GillnetSelectivity),
    "stock_recruit": (StockRecruit,),
}


def require_kind(name: str, given: object) -> Fit:
    """Return `given`, which must be a fit of a model that estimates this input."""
    kinds = _GIVEN_BY.get(name, ())
    if isinstance(given, Fit) and isinstance(given.model, kinds):
        return given
    if not kinds:
        raise InputError(f"No fit gives {name}. Give a number or a prior.")
    what = f"a fit of {type(given.model).__name__}" if isinstance(given, Fit) else None
    raise InputError(
        f"{name} can come from a fit of {' or '.join(kind.__name__ for kind in kinds)}, but not "
        f"from {what or f'a {type(given).__name__}'}. Pass what that model's fit() returns."
    )


def groups_of(fit: Fit) -> list[str]:
    """Return the labels of a fit's groups or samples."""
    dim = "group" if isinstance(fit.model, GroupedModel) else "sample"
    return [str(label) for label in fit._group("posterior").indexes.get(dim, ())]


def _one(fit: Fit, name: str, group: str | None) -> xr.DataArray:
    """Return a quantity in the chosen group; in the last year; or in a typical sample."""
    x, labels = fit._variable(name), groups_of(fit)
    if "year" in x.dims:
        return x.isel(year=-1)
    if "sample" in x.dims and group not in labels:
        return fit._variable(f"{name}_typical")
    if x.ndim == 2:
        return x
    if group is None and len(labels) > 1:
        raise InputError(
            f"The {type(fit.model).__name__} fit has the groups {listing(labels)}. Choose one with "
            "group=, or fit them together."
        )
    require_known(group or labels[0], labels, f"group of the {type(fit.model).__name__} fit")
    return x[:, :, labels.index(group or labels[0])]


def drawn(name: str, fit: Fit, group: str | None) -> Drawn:
    """Return one input's draws."""
    model = require_kind(name, fit).model
    x = _one(fit, "L50" if name == "length_first_capture" else name, group).to_numpy()
    splits = name in ("F", "Z") and "F" not in model._unavailable()
    if splits and isinstance(model, TagRecovery | GroupedTagRecovery):
        F = model._last_years_F(fit._group("posterior"))
        x = (F if name == "F" else F + fit._variable("M")).to_numpy()
    if name in ("L_inf", "K") and isinstance(model, Growth) and model.options["individual"]:
        # The median fish. The means of L_inf and K would together give far too high a curve.
        x = growth.own_value(x, fit._variable(f"sigma_{name}").to_numpy(), 0)
    return Drawn(fit, x)


def gear(fit: Fit, mesh_size: float | None) -> tuple[dict[str, Drawn], float | None]:
    """Return a selection curve's inputs; and for a gillnet, its mesh over the fit's smallest."""
    model, posterior = require_kind("selectivity", fit).model, fit._group("posterior")
    curve, size = model.options["curve"], None
    names = {"selection_range", "spread_right"} if curve != "knife-edge" else set()
    if isinstance(model, GillnetSelectivity):
        meshes = np.unique(model.data["mesh"])
        if mesh_size is None or not meshes[0] / 3 < mesh_size < 3 * meshes[-1]:
            raise InputError(
                "A gillnet fit needs mesh_size, the mesh that the fishery uses, in the unit of its "
                f"own: {listing(f'{x:g}' for x in meshes)}."
            )
        names, size = {"mode", "spread", "sigma"}, float(mesh_size / meshes[0])
    p = {name: posterior[name].to_numpy() for name in sorted(names) if name in posterior}
    L50 = posterior["L50"].to_numpy() if size is None else selectivity.meshing_L50(curve, size, p)
    return {name: Drawn(fit, x) for name, x in {"length_first_capture": L50, **p}.items()}, size


def recruits(fit: Fit, seed: int) -> dict[str, Drawn]:
    """Return a stock-recruit curve's inputs, and a bootstrap of what the pairs themselves say."""
    model = require_kind("stock_recruit", fit).model
    assert isinstance(model, StockRecruit)
    names = ["a", "b", "sigma", *["rho"] * model.options["autocorrelated"]]
    found = {f"recruit_{name}": fit._variable(name).to_numpy() for name in names}
    count = len(model._stock)
    picked = generator(seed, "pairs").integers(count, size=(*found["recruit_a"].shape, count))
    found |= observed_pairs(model._stock[picked], model._recruits[picked])
    return {name: Drawn(fit, x) for name, x in found.items()}


def sampled_ages(fit: object) -> tuple[float, float] | None:
    """Return the first and the mean age behind a catch curve's Z."""
    if not (isinstance(fit, Fit) and isinstance(fit.model, CatchCurve)):
        return None
    first, last = (fit.model.options[name] for name in ("first_age", "last_age"))
    fish = fit.model.data[fit.model.data["age"].between(first, last or np.inf)]
    return first, float(np.average(fish["age"], weights=fish["count"]))
