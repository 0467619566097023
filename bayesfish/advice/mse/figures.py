"""Figures of harvest rules tested in closed loop."""

from functools import partial

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from bayesfish.advice.harvest.figures import catch_label, path
from bayesfish.advice.mse.evaluation import ClosedLoop
from bayesfish.reporting.panels import Panel, Plot, literal

_AGAINST = {"P_collapse": "Risk of collapse", "variation": "Yearly change in catch"}


def figures(loop: ClosedLoop) -> dict[str, Plot]:
    """Return each kind of figure."""

    def paths(name: str) -> list[Panel]:
        return [Panel(label, partial(path, x, name)) for label, x in loop._runs.items()]

    return {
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
    axes.set_ylabel(f"Mean c{catch_label(loop._stock)[1:]}", fontsize=9)
    if name == "variation":
        axes.legend(fontsize=8, frameon=False)
