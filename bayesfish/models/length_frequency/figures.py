"""The figures of length frequencies."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from bayesfish.classical.length_mortality import converted
from bayesfish.core.fit import Fit
from bayesfish.core.parameters import by_draw
from bayesfish.data.dates import in_years
from bayesfish.data.lengths import Frequencies
from bayesfish.equations.growth import share_grown
from bayesfish.equations.length_frequency import growth_hazard
from bayesfish.errors import InputError
from bayesfish.hints import Axes
from bayesfish.models.common.counts import FIT_CAPTION, cells, data_and_fit
from bayesfish.models.length_frequency.design import as_seen
from bayesfish.reporting.drawing import BLUE, GREY, INK, Panel, Plot, label, pair

_CURVES = 30  # draws
_SAMPLES = 12  # with a panel each
_FAINT = 0.003  # the share of its first catchable fish below which a cohort is not drawn


def figures(fit: Fit, lengths: Frequencies) -> dict[str, Plot]:
    """Return the figures, by kind."""

    def mortality() -> Iterator[Panel]:
        yield Panel("Length-converted catch curve", partial(_catch_curve, fit, lengths))
        labels = (fit.model.axis_label("L_inf"), "K, per year")
        yield Panel("K against L_inf", partial(pair, fit.rows(), ("L_inf", "K"), labels, log=True))

    def samples() -> Iterator[Panel]:
        dates, size = lengths.fish.index, len(lengths.middles)
        arrays = [x.reshape(*x.shape[:-1], len(dates), -1)[..., :size] for x in cells(fit, "count")]
        for i in np.unique(np.linspace(0, len(dates) - 1, _SAMPLES).round().astype(int)):
            own = [array[..., i, :] for array in arrays]
            yield Panel(
                dates[i],
                partial(data_and_fit, lengths.middles, own, (fit.model.axis_label(), "Fish")),
            )

    return {
        "growth": Plot(
            "Growth through the samples",
            "Each histogram is one sample, scaled to its fullest class. The lines are the "
            f"cohorts' mean lengths, for {_CURVES} draws. They should pass through the modes. "
            "Where they fan out or cross, the data don't say how the modes are joined.",
            lambda: [Panel("", partial(_over_the_samples, fit, lengths))],
            size=(9.0, 4.6),
        ),
        "mortality": Plot(
            "The catch curve, and the growth behind it",
            "The points are all samples together, turned into ages by the median growth curve. "
            "Filled ones are fully selected and well below L_inf. The line and band have the "
            "slope of the posterior's Z, with its 95% interval. In the cloud, each dot is a "
            "curve that fits.",
            mortality,
        ),
        "fit": Plot("Some of the samples, and the model", FIT_CAPTION, samples, (2.9, 1.9)),
    } | fit.model.closing_plots(
        fit, ("L_inf", "K", "Z"), "ELEFAN has none, and the catch curve takes it as exact."
    )


def _over_the_samples(fit: Fit, lengths: Frequencies, axes: Axes) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    dates = lengths.fish.index.to_numpy(str).astype("M8[D]")
    days = dates.astype(float)
    reach = max(0.9 * np.quantile(np.diff(days), 0.25), np.ptp(days) / 100)
    for day, counts in zip(days, lengths.numbers.to_numpy(), strict=True):
        widths = reach * counts / counts.max()
        axes.barh(lengths.middles, widths, lengths.width, day, color=GREY, alpha=0.75, linewidth=0)
        axes.axvline(day, color=GREY, linewidth=0.4)
    x = np.linspace(days[0] - reach, days[-1] + 1.2 * reach, 150).round()
    time, draws = in_years(x), as_seen(by_draw(fit.posterior.drop_dims("cell"), _CURVES))
    for i in range(min(len(draws["K"]), _CURVES)):
        p = {name: values[i, 0] for name, values in draws.items()}
        oldest = min(3 / p["K"], 1 / p["K"] - np.log(_FAINT) / p["Z"], 12)
        births = np.arange(np.floor(time[0] - oldest) - 1, time[-1]) + p["t_anchor"]
        if p.get("second_season", 0) > 0:
            births = np.append(births, births + p["second_lag"])
        age = time[:, None] - births
        mean = p["L_inf"] * share_grown(1, growth_hazard(time[:, None], age.clip(0), p))
        axes.plot(
            x,
            np.where((age > 0) & (age < oldest), mean, np.nan),
            color=BLUE,
            alpha=0.2,
            linewidth=0.7,
        )
    axes.xaxis.set_major_locator(locator := AutoDateLocator())
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    axes.set(xlim=(x[0], x[-1]), ylim=(0, lengths.middles[-1] + lengths.width))
    label(axes, "", fit.model.axis_label())


def _catch_curve(fit: Fit, lengths: Frequencies, axes: Axes) -> None:
    L_inf, K = (float(fit.draws(name).median()) for name in ("L_inf", "K"))
    label(axes, "Relative age (years)", "Log of fish per year of age")
    try:
        points = converted(
            lengths.middles, lengths.pooled() * lengths.fish.to_numpy().sum(), L_inf, K
        )
    except InputError:
        axes.text(
            0.5,
            0.5,
            "No class is fully selected\nand below L_inf",
            ha="center",
            transform=axes.transAxes,
        )
        return
    used = points[points["used"]]
    axes.plot(
        points["age"], points["log_rate"], "o", color=INK, markerfacecolor="white", markersize=4
    )
    axes.plot(used["age"], used["log_rate"], "o", color=INK, markersize=4)
    x = np.linspace(used["age"].min(), used["age"].max(), 41)
    Z = np.quantile(fit.draws("Z"), [[0.025], [0.5], [0.975]])
    low, line, high = used["log_rate"].mean() - Z * (x - used["age"].mean())
    axes.fill_between(x, low, high, color=BLUE, alpha=0.2, linewidth=0)
    axes.plot(x, line, color=BLUE, linewidth=1.6)
