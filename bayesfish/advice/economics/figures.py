"""The figure of an unregulated fishery."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesfish.advice.economics.calculator import UnregulatedFishery
from bayesfish.equations import economics
from bayesfish.reporting.panels import (
    BLUE,
    INK,
    ORANGE,
    Panel,
    Plot,
    amounts_on_x,
    band,
    compose,
    label,
)

_LEVELS = {"B": ("Biomass", "B_MSY"), "effort": ("Effort", "E_MSY"), "catch": ("Catch", "MSY")}


def plot(fishery: UnregulatedFishery, times: np.ndarray, paths: dict[str, np.ndarray]) -> Figure:
    """Return the phase plane, and the paths over time."""

    def over_time(name: str, axes: Axes) -> None:
        text, level = _LEVELS[name]
        band(axes, times, paths[name].T)
        axes.axhline(np.median(fishery._quantities[level]), color=INK, linestyle="--", lw=0.9)
        axes.set_ylim(bottom=0)
        label(axes, "Years", text)

    panels = [Panel("Phase plane", partial(_phase_plane, fishery, paths))]
    panels += [
        Panel(f"{x}, against {y}", partial(over_time, name)) for name, (x, y) in _LEVELS.items()
    ]
    figure = Plot("Unregulated fishery", "", lambda: panels)
    return compose({"paths": figure}, None, fishery._name, fishery._converged)


def _phase_plane(fishery: UnregulatedFishery, paths: dict[str, np.ndarray], axes: Axes) -> None:
    p, step = fishery._p, max(paths["B"].shape[1] // 20, 1)
    B, effort = paths["B"][:, ::step], paths["effort"][:, ::step]
    axes.plot(B, effort, color=BLUE, linewidth=1.4 if B.shape[1] == 1 else 0.6, alpha=0.7)
    biomass = np.linspace(0.01, 1, 60)[:, None] * np.median(p["K"])
    steady = np.median(economics.steady_F(biomass, p["r"], p["K"], p["m"]) / p["q"], axis=1)
    axes.plot(biomass, steady, "--", color=INK, linewidth=0.9, label="Stock steady")
    axes.axvline(np.nanmedian(p["b"]), color=ORANGE, linestyle=":", label="Effort steady")
    if (seen := fishery._gathered.history) is not None:
        biomass = seen["cpue"] / np.median(p["q"])
        axes.plot(biomass, seen["effort"], "-o", color=INK, lw=0.5, markersize=2.5, label="Seen")
    axes.set(xlim=(0, None), ylim=(0, None))
    axes.legend(fontsize=8, frameon=False)
    label(axes, "Biomass", "Effort")
    amounts_on_x(axes)
