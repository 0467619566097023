"""Figures of a growth fit."""

import pandas as pd
from matplotlib.axes import Axes

from bayesfish.models.fit import Fit
from bayesfish.models.measured import spanning
from bayesfish.reporting.figures import measured
from bayesfish.reporting.figures.panels import Plot, closing_plots, label, length_label

GLOSSARY = measured.GLOSSARY | {
    "t0": "The age at which the curve starts from zero; for Gompertz's, that of fastest growth",
    "delta": "The curve's shape: 0 is von Bertalanffy's, and near 1 Gompertz's",
    "sigma": "The scatter about the curve: an sd, or a cv if it is proportional",
    "sigma_K": "How much K varies between fish, as a share of it",
    "rho": "The correlation between a fish's own log L_inf and log K",
    **{
        f"sigma_level_{x}": f"How much {x} varies between samples, beyond what covariates explain"
        for x in ("L_inf", "K")
    },
    "L_inf_slope": "The change in log L_inf for one sd of the covariate",
    "K_slope": "The change in log K for one sd of the covariate",
}


def figures(fit: Fit) -> dict[str, Plot]:
    """Return each kind of figure."""
    data = fit.model.data

    def draw(group: int, rows: pd.DataFrame, axes: Axes) -> None:
        measured.dots(axes, rows["age"], rows["length"])
        measured.curve(fit, group, axes, age=spanning(data["age"], 30))
        axes.set_ylim(0, 1.15 * data["length"].max())
        label(axes, "Age, years", length_label(fit))

    covariates = {x: x for listed in fit.model.options["covariates"].values() for x in listed}
    caption = measured.CURVE_CAPTION + " Covariates are at their means." * bool(covariates)
    compared = (
        "Bars are 95% intervals. The regressions on increments use each fish's successive lengths, "
        "or else the mean lengths at age; errors in those bias them towards a high K."
    )
    return {
        "growth": Plot("Length at age", caption, lambda: measured.by_group(fit, "All fish", draw)),
        "ridge": measured.ridge_plot(fit),
        "residuals": measured.residuals_plot(fit, {"age": "Age, years"} | covariates),
    } | closing_plots(fit, ["L_inf", "K", "delta"], compared)
