"""The parts of a Kobe plot: fishing pressure against biomass, both relative to those at MSY."""

import numpy as np

from bayesfish.hints import Axes, Line2D
from bayesfish.reporting.display import percent
from bayesfish.reporting.drawing import B_RATIO, BLUE, F_RATIO, INK, ORANGE, halo

TITLE = "Fishing pressure against biomass"
CLOUD = (
    "The cloud shows where the last year may lie, and each quarter is marked with its probability. "
    "Left of 1 the stock is overfished; above 1 overfishing is taking place."
)
# By whether the stock is overfished, and whether overfishing is taking place.
_QUARTERS = {
    (True, True): ("Overfished,\noverfishing", "#f2b8b0"),
    (True, False): ("Overfished", "#fbf0b8"),
    (False, True): ("Overfishing", "#fbd9ac"),
    (False, False): ("Healthy", "#c3e3c0"),
}


def ground(axes: Axes, right: float, top: float) -> None:
    """Draw the four quarters, and name the axes."""
    for (low, hard), (_, colour) in _QUARTERS.items():
        across = [0, 1] if low else [1, right]
        axes.fill_between(across, float(hard), top if hard else 1, color=colour, linewidth=0)
    axes.set(xlim=(0, right), ylim=(0, top))
    axes.set(xlabel=f"Biomass, {B_RATIO}", ylabel=f"Fishing pressure, {F_RATIO}")


def cloud(axes: Axes, B: np.ndarray, F: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
    """Draw one year's draws and each quarter's probability, with room for the points `x`, `y`."""
    right = max(2.0, 1.08 * x.max(), 1.05 * np.quantile(B, 0.99))
    top = max(2.0, 1.15 * y.max(), 1.15 * np.quantile(F, 0.97))
    ground(axes, right, top)
    lightly_fished = min(y.min(), np.quantile(F, 0.05)) < 0.12 * top
    for (low, hard), (state, colour) in _QUARTERS.items():
        share = float(np.mean(((B < 1) == low) & ((F > 1) == hard)))
        axes.text(
            0.02 if low else 0.98,
            0.98 if hard else 1 / top - 0.02 if lightly_fished else 0.05,
            f"{state}: {percent(share)}",
            transform=axes.transAxes,
            ha="left" if low else "right",
            va="top",
            fontsize=8.5,
            path_effects=halo(colour, 3),
        )
    step = max(1, len(B) // 600)
    axes.plot(B[::step], F[::step], ".", color=BLUE, markersize=3, alpha=0.35, markeredgewidth=0)


def beside(axes: Axes, B: np.ndarray, F: np.ndarray) -> None:
    """Add the textbook model's draws to a `cloud`, and name the two."""
    ours = axes.lines[-1]
    ours.set(alpha=0.55, markersize=4)
    (theirs,) = axes.plot(B[::3], F[::3], "x", color=ORANGE, markersize=2.5, alpha=0.45, mew=0.7)
    legend = axes.legend(
        [ours, theirs],
        ["This fit", "Textbook model"],
        loc="upper center",
        bbox_to_anchor=(0.5, -0.14),
        ncols=2,
        frameon=False,
        fontsize=8,
        markerscale=2.5,
    )
    for handle in filter(None, legend.legend_handles):
        handle.set_alpha(1)


def mark(axes: Axes, x: float, y: float, marker: str) -> Line2D:
    """Draw a point that stands out from the cloud."""
    return axes.plot(x, y, marker, color="white", mec=INK, markersize=8, mew=1.5, clip_on=False)[0]
