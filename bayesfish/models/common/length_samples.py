"""What the models of length frequencies share: their options, and how samples scatter.

Fish swim with others of their size, and a gear is not set in the same way each time. So a sample
favours some lengths in smooth waves, and its counts are overdispersed besides.
"""

from typing import Annotated, Any

import numpy as np
import pandas as pd

from bayesfish.core.model import Model, ModelOptions, Units
from bayesfish.data.lengths import Frequencies, read_lengths
from bayesfish.data.table import Table
from bayesfish.equations.selectivity import LOGISTIC_RANGE
from bayesfish.inference import variates
from bayesfish.inference.declare import Tensor, Workspace
from bayesfish.inference.priors import LogNormal
from bayesfish.inference.program import Arrays
from bayesfish.models.common.measured import length_unit
from bayesfish.options import Mark, Positive

WAVES = np.arange(1, 4)[:, None]
DISPERSION = LogNormal(median=0.005, log_sd=1.5)
# Added to it. The effective sample size is at most one over this: no model is more exact.
LEAST_DISPERSION = 0.001
GLOSSARY = {
    "L_inf": "The mean length that the fish grow towards",
    "K": "How fast they near it, per year",
    "length_cv": "How much L_inf varies between fish, as a share of it",
    "selection_range": "From the length at which the gear selects 25% to that for 75%",
    "sample_cv": "How far a sample favours some lengths over others",
    "dispersion": "Extra scatter in the counts: the effective sample size is under 1/dispersion",
}


class LengthOptions(ModelOptions):
    """The options of both models of length frequencies."""

    classes: Annotated[Any, Mark.UNSAVED] = None
    class_width: Positive | None = None
    plus_group: bool = False
    sample_size: Any = None
    units: Units = ""


def read(model: Model, table: Table, by: str, most_classes: int) -> Frequencies:
    """Return the frequencies, and settle the options with which their own table reads the same."""
    asked = model.in_force
    how = {x: getattr(asked, x) for x in ("classes", "class_width", "plus_group", "sample_size")}
    lengths, units = read_lengths(table, by, most_classes, **how), length_unit(table, asked.units)
    model.settle_options(class_width=lengths.width, plus_group=lengths.is_open, units=units)
    return lengths


def waves(fish: np.ndarray) -> np.ndarray:
    """Return the waves by class: cosines of its rank among the fish, of falling size."""
    shares = (fish / fish.sum(axis=1, keepdims=True)).mean(axis=0)
    return np.sqrt(2) * np.cos(np.pi * WAVES * (shares.cumsum() - shares / 2)) / WAVES


def liking(scores: Any, sample_cv: Any, shapes: Any) -> Any:
    """Return how far each sample favours each class, in logs. `scores` run by sample and wave."""
    return ((sample_cv * scores).reshape((-1, len(WAVES)))[:, :, None] * shapes).sum(axis=1)


def random_liking(shares: np.ndarray, sample_cv: Any, rng: np.random.Generator) -> np.ndarray:
    """Return a `liking` for simulated samples. Its waves follow their own expected `shares`."""
    return liking(rng.standard_normal(len(shares) * len(WAVES)), sample_cv, waves(shares))


def graph_data(fish: np.ndarray) -> Arrays:
    """Return the arrays for counts by sample and class."""
    return {
        "observed_count": fish.ravel(),
        "cell_group": np.repeat(np.arange(len(fish)), fish.shape[1]),
        "group_total": fish.sum(axis=1),
        "waves": waves(fish),
        "guide_fish": np.repeat(fish.sum(axis=1), len(WAVES)).astype(float),
        "guide_wave": np.tile(WAVES.ravel() ** -2.0, len(fish)),
    }


def simulated(
    lengths: Frequencies,
    middles: np.ndarray,
    shares: np.ndarray,
    dispersion: float,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Return a table with the same samples, whose fish fall into classes by their `shares`."""
    totals, size = lengths.fish.sum(axis=1).to_numpy(), (shares.size,)
    layout = (np.repeat(x, shares.shape[1]) for x in (np.arange(len(totals)), totals))
    alpha = (shares / shares.sum(axis=1, keepdims=True)).ravel() / (dispersion + LEAST_DISPERSION)
    fish = variates.clumped_outcomes(rng, size, alpha + 1e-300, *layout).reshape(shares.shape)
    matrix = pd.DataFrame(fish, lengths.fish.index, pd.Index(middles.round(9), name="length"))
    return Frequencies(matrix, matrix, lengths.width, False).table()


_WALL, _OPEN = 4.5, 0.2  # the log odds of full selection, and the scale of log L50 beyond it
_SHARP = 2.0  # of the bend that keeps L50 above zero


def selection_at(sampler: Workspace, name: str, width: str, length: Tensor) -> None:
    """Have the sampler move in the log odds of selection at a small length, in place of an L50.

    Where those fish are all caught, the data set a steep wall to L50 on one side and none on the
    other. So the scale widens above the wall. `width` is the parameter of the selection range.
    """
    import pytensor.tensor as pt

    if sampler.has_family(name, "LogNormal"):
        odds, scale = sampler.coordinate(name), sampler.prior[width] / (LOGISTIC_RANGE * length)
        straight = _SHARP * (1 - scale * odds)
        value = pt.log(length * pt.softplus(straight) / _SHARP) - _OPEN * pt.softplus(odds - _WALL)
        slope = _SHARP * scale * pt.sigmoid(straight) / pt.softplus(straight)
        sampler.reparameterise(
            {name: value}, pt.log(slope + _OPEN * pt.sigmoid(odds - _WALL)).sum()
        )


def guide_of_waves(fish: np.ndarray) -> Arrays:
    """Return the data of `waves_given`: each sample's regression of log shares on the waves."""
    shares, shapes = fish / fish.sum(axis=1, keepdims=True), waves(fish)
    centred = shapes - (shares @ shapes.T)[:, :, None]
    weighted = centred * shares[:, None]
    sizes, axes = np.linalg.eigh(weighted @ centred.swapaxes(1, 2))
    return {
        "guide_log_shares": np.log(shares + (shares == 0)),
        "guide_slopes": axes.swapaxes(1, 2) @ weighted,
        "guide_sizes": sizes.clip(0),
        "guide_turn": axes,
        "guide_total": fish.sum(axis=1).astype(float),
    }


def waves_given(sampler: Workspace, log_shares: Tensor) -> None:
    """Measure the waves' scores from their mean given the expected shares, in their spread.

    A year's gear and its waves explain the same misfit, along a bent ridge. This takes it away.
    """
    import pytensor.tensor as pt

    data, cv = sampler.data, sampler.prior["sample_cv"]
    size = 1 / (1 / data["guide_total"][:, None] + sampler.prior["dispersion"] + LEAST_DISPERSION)
    pull = (data["guide_slopes"] * (data["guide_log_shares"] - log_shares)[:, None]).sum(axis=2)
    precision = 1 + cv**2 * size * data["guide_sizes"]
    own = sampler.coordinate("sample_score").reshape((-1, len(WAVES)))
    turned = cv * size * pull / precision + own / pt.sqrt(precision)
    scores = (data["guide_turn"] * turned[:, None]).sum(axis=2).reshape((-1,))
    sampler.reparameterise({"sample_score": scores}, -pt.log(precision).sum() / 2)
