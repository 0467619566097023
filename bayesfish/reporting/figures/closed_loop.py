"""Figures of harvest rules tested in closed loop."""

from functools import partial

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from bayesfish.advice.mse import ClosedLoop
from bayesfish.reporting.figures import compose
from bayesfish.reporting.figures.harvest import catch_label, path
from bayesfish.reporting.figures.panels import Panel, Plot, literal

_AGAINST = {"P_collapse": "Risk of collapse", "variation": "Yearly change in catch"}


def plot(loop: ClosedLoop, kind: str | None) -> Figure:
    """Return one of the figures."""

    def paths(name: str) -> list[Panel]:
        return [Panel(label, partial(path, x, name)) for label, x in loop._runs.items()]

    figures = {
        "trade-offs": Plot(
            "Trade-offs",
            "Each rule's mean catch against its risk and its unsteadiness. Upper left is best.",
            lambda: [
                Panel(f"Yield against {x.lower()}", partial(_trade_off, loop, name))
                for name, x in _AGAINST.items()
            ],
            size=(5.0, 3.8),
        ),
        "biomass": Plot("Biomass", "Under each rule.", partial(paths, "B_over_B_MSY")),
        "catch": Plot("Catch", "Under each rule.", partial(paths, "catch")),
    }
    return compose(figures, kind, loop._basis.name, loop._basis.converged)


def _trade_off(loop: ClosedLoop, name: str, axes: Axes) -> None:
    table = loop.summary()
    for i, (label, row) in enumerate(table.iterrows()):
        axes.errorbar(
            row[name],
            row["yield"],
            xerr=2 * row["se"] if name == "P_collapse" else None,
            marker="osD^vP*X"[i % 8],
            color=colormaps["tab10"](i % 10),
            linestyle="none",
            elinewidth=0.8,
            label=literal(str(label)),
            clip_on=False,
        )
    axes.set_xlim(0, max(axes.get_xlim()[1], 1.15 * table[name].max(), 0.05))
    axes.margins(y=0.1)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel(_AGAINST[name], fontsize=9)
    axes.set_ylabel(f"Mean c{catch_label(loop._basis)[1:]}", fontsize=9)
    if name == "variation":
        axes.legend(fontsize=8, frameon=False)
