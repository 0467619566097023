"""The spawning potential ratio, from the lengths in a catch."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from typing import Annotated, Any

import numpy as np
import pandas as pd

from bayesfish import classical
from bayesfish.classical.estimates import require, tabulate
from bayesfish.core.fit import Fit
from bayesfish.core.model import Baselines, Model, PriorOption, Simulated
from bayesfish.core.parameters import as_one_draw, by_draw
from bayesfish.data.lengths import COLUMNS
from bayesfish.data.sources import Source
from bayesfish.equations.spawning_potential import (
    SCORES,
    STRAYS,
    catch_shares,
    ogive,
    spawning_potential,
)
from bayesfish.errors import InputError
from bayesfish.hints import DataArray, Dataset
from bayesfish.inference.checks import Check
from bayesfish.inference.coordinates import total_for_ratio
from bayesfish.inference.declare import Tensor, Tensors, Workspace
from bayesfish.inference.distributions import observe_outcomes
from bayesfish.inference.priors import Normal, Prior, median_of
from bayesfish.inference.program import Inputs
from bayesfish.models.common import length_samples, rates
from bayesfish.models.common.groups import of_group
from bayesfish.models.common.length_samples import LEAST_DISPERSION, liking, selection_at
from bayesfish.models.common.life_history import require_sense
from bayesfish.models.length_based_spr import design
from bayesfish.models.length_based_spr.checks import check_fit, check_longest
from bayesfish.models.length_based_spr.design import as_seen, implied
from bayesfish.models.length_based_spr.figures import figures
from bayesfish.models.length_based_spr.what_if import F_over_M_leaving, WhatIf, without_prior
from bayesfish.options import Mark
from bayesfish.reporting.display import percent, rounded, stated
from bayesfish.reporting.drawing import Plot


def graph(data: Tensors, prior: Tensors, *, by_year: bool) -> None:
    """Declare each year's fishing and spawning potential, and its counts by length."""
    import pymc as pm
    import pytensor.tensor as pt

    p, dims = dict(prior), "year" if by_year else None
    if "sigma_F" in p:
        F_over_M = p["F_over_M_typical"] * pt.exp(p["sigma_F"] * pm.Normal("F_score", dims="year"))
        p["F_over_M"] = pm.Deterministic("F_over_M", F_over_M, dims="year")
    for name, x in implied(p, data["link"]).items():
        p[name] = pm.Deterministic(name, x, dims=dims if x.ndim else None)
    SPR = spawning_potential(data["edges"], *_by_year(data["edges"], p), pt)
    pm.Deterministic("SPR", SPR if by_year else SPR[0], dims=dims)

    favoured = liking(pm.Normal("sample_score", dims="wave"), p["sample_cv"], data["waves"])
    log_weights = (log_shares(data, p) + favoured).reshape((-1,))
    observe_outcomes(data, "count", log_weights, True, p["dispersion"] + LEAST_DISPERSION)


def log_shares(data: Tensors, p: Tensors) -> Tensor:
    """Return the log of each cell's share of a year's catch. The last class has no upper end."""
    import pytensor.tensor as pt

    edges = data["caught_edges"]
    shares = catch_shares(edges, *_by_year(edges, as_seen(p, pt)), pt)
    by_cell = pt.zeros((shares.shape[0], data["waves"].shape[1]))[:, data["class_cell"]].inc(shares)
    return pt.log(by_cell + STRAYS)


def _by_year(edges: Tensor, p: Tensors) -> tuple[Tensor, Tensors]:
    """Return the selection and the parameters, on the axes year, group and length class."""
    import pytensor.tensor as pt

    p = {**p} | {x: pt.atleast_1d(p[x])[:, None, None] for x in ("F_over_M", "SL50", "SL95")}
    return ogive((edges[1:] + edges[:-1]) / 2, p["SL50"], p["SL95"], pt), p


_MOST_CLASSES = 30  # narrower ones would show the edges of the model's 13 groups
_TARGET = 0.35  # the SPR that stands for F_MSY


class LengthBasedSPR(Model):
    """How much of its unfished egg production a stock keeps, from the lengths in its catch.

    Each year is taken as a steady state, under a gear that catches all large fish alike. The fit
    has `SPR`, `F_over_M`, and the gear's `SL50` and `SL95`; with K also `F`, `M` and `Z`. Its
    figures are the "spr", the "fit", the "priors" and the "baselines".

    Parameters
    ----------
    data : path or pandas.DataFrame
        `length` and `count`, or a row for each fish; and perhaps `year` or `date`. The classes may
        also run down the table, with the years or dates across it.
    L_inf, K : float, Prior or Fit
        Von Bertalanffy's. L_inf is needed, and K is optional. SPR is so sensitive to L_inf that a
        number for it gets a log sd of 0.1; `Fixed` takes it as exact.
    growth : Fit, optional
        Of `LengthFrequency`, `Growth` or `GrowthIncrement`. It gives both, with their correlation.
    M_over_K : float or Prior, optional
        By default 1.5, with a log sd of 0.5. The lengths can't tell it from F/M.
    M : float or Prior, optional
        In its place, if K is known.
    L50_mature, L95_mature : float or Prior
        The lengths at which 50% and 95% are mature. By default the second is about 15% longer.
    maturity : Fit, optional
        Of `MaturityOgive`, in their place. With groups, the females' curve is taken.
    selection_error : bool
        Allow that uneven year classes shift the selection which a year's lengths show.
    classes, class_width, plus_group, sample_size, units : optional
        As for `LengthFrequency`. `sample_size` is a whole year's, and by default there are at most
        30 classes.
    priors : mapping, optional
        For `F_over_M`, `SL50`, `selection_range`, `length_cv`, `slope_error`, `sample_cv` and
        `dispersion`. With several years also for `sigma_F`, and `F_over_M` is then the typical one.
    name, columns, where, missing, accept, ignore_rest, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    Hordyk, A. R., Ono, K., Prince, J. D. and Walters, C. J. (2016). Canadian Journal of Fisheries
    and Aquatic Sciences 73.

    Examples
    --------
    >>> data = bf.example("length-based-spr").data  # simulated
    >>> L_inf = bf.LogNormal.between(54, 66)
    >>> fit = bf.LengthBasedSPR(data, M_over_K=1.5, L50_mature=36, L_inf=L_inf).fit(seed=1)
    >>> fit.summary().loc[["SPR"], "median"].round(2).to_dict()
    {'SPR': 0.15}
    """

    kind = "length-based-spr"
    input_table = COLUMNS
    glossary = (
        rates.GLOSSARY
        | length_samples.GLOSSARY
        | {
            "SPR": "Spawning potential ratio: eggs per recruit, as a share of the unfished",
            "F_over_M": "Fishing mortality of fully selected fish, over natural mortality",
            "F_over_M_typical": "The median F/M over the years",
            "SL50": "The length at which the gear selects half of the fish",
            "SL95": "The length at which it selects 95%",
            "slope_error": "How far uneven year classes make Z/K look too high, in logs",
            "SL50_error": "How far they make SL50 and SL95 look too high, in logs",
            "M_over_K": "Natural mortality over K",
            "K_given_L_inf": "K, were L_inf at the median of the growth fit",
            "L50_mature": "The length at which half of the fish are mature",
            "L95_mature": "The length at which 95% are",
            "maturity_ratio": "How far L95_mature lies above L50_mature, as a share of it",
        }
    )
    limits = dict.fromkeys(["sample_cv", "dispersion", "F_over_M"], "positive or zero")
    graph = graph
    main = ("SPR", "F_over_M", "SL50", "SL95")
    in_units = "Lengths"

    class Options(length_samples.LengthOptions):
        L_inf: PriorOption = None
        K: PriorOption = None
        M: PriorOption = None
        M_over_K: PriorOption = None
        L50_mature: Annotated[PriorOption, Mark.FIT] = None
        L95_mature: PriorOption = None
        growth: Annotated[Any, Mark.FIT] = None
        maturity: Annotated[Any, Mark.FIT, Mark.UNSAVED] = None
        selection_error: bool = True

    def __init__(self, data: Source, **options: Any) -> None:
        table = self.open_table(data, **options)
        self._lengths = length_samples.read(self, table, "year", _MOST_CLASSES)
        self._by_year, asked = bool(self._lengths.fish.index[0]), self.in_force
        self.data = self._lengths.table().iloc[:, 1 - self._by_year :]
        given, link = design.with_growth(
            design.with_maturity(
                design.with_usual_error(asked.gathered()), asked.maturity, asked.units
            ),
            asked.growth,
            asked.units,
        )
        design.require_given(given)
        self.settle_options(growth=link)
        self._link = [link["slope"], link["L_inf"]] if link else [0.0, 1.0]
        self.set_priors(given)
        require_sense(self.priors, self._lengths.quantile(0.95))

    def default_priors(self) -> dict[str, Prior]:
        found = design.default_priors(self._lengths, self.given_priors)
        return found | (
            {"SL50_error": Normal(mean=0, sd=0.06)} if self.in_force.selection_error else {}
        )

    @cached_property
    def _grid(self) -> design.Grid:
        return design.Grid.of(self._lengths, self.priors)

    def vectors(self) -> dict[str, pd.Index]:
        names = [
            x for x in ("F_over_M", "SL50", "selection_range", "SL50_error") if x in self.priors
        ]
        return dict.fromkeys(names if self._by_year else (), self._lengths.fish.index)

    def structure(self) -> dict[str, Any]:
        return {"by_year": self._by_year}

    def geometry(self, sampler: Workspace) -> None:
        """Move in the log of Z/K, which the lengths fix, in place of that of F/M."""
        import pytensor.tensor as pt

        declared = sampler.model.named_vars
        selection_at(sampler, "SL50", "selection_range", sampler.data["guide_small"])
        if "SL50_error" in declared and sampler.has_family("SL50", "LogNormal"):
            own = sampler.coordinate("SL50") - declared["SL50_error"]
            sampler.reparameterise({"SL50": own}, 0.0)
        name = "F_over_M_typical" if "sigma_F" in declared else "F_over_M"
        total_for_ratio(sampler, name, pt.log(as_seen(declared, pt)["M_over_K"]) - 1)
        # Fewer groups of fish do for a guide.
        length_samples.waves_given(
            sampler, log_shares(sampler.data, {**declared, "scores": SCORES[::3]})
        )

    def inputs(self) -> Inputs:
        return design.make_inputs(self._lengths, self.priors, self._link)

    def baselines(self) -> Baselines:
        p = {"F_over_M": 0.0} | {name: median_of(x) for name, x in self.priors.items()}
        p |= design.implied(p, self._link)
        numbers = self._lengths.numbers
        for year, counts in numbers.iterrows():
            for method, function in METHODS.items():
                estimator = partial(function, counts[: counts[counts > 0].index[-1]], p)
                yield method, of_group(f"[{year}]", estimator) if len(numbers) > 1 else estimator

    def quantities(self, posterior: Dataset) -> list[str]:
        rates = [x for x in ("F", "Z", "M", "K") if x in posterior]
        return [
            x
            for x in self.with_free(*self.main, *rates)
            if x not in ("K_given_L_inf", "SL50_error")
        ]

    def unavailable(self) -> dict[str, str]:
        reason = "Lengths give F/M and Z/K. For rates per year, give K or growth."
        has_K = {"K", "K_given_L_inf"} & set(self.priors)
        return {} if has_K else dict.fromkeys(["F", "M", "Z"], reason)

    def probabilities(self, posterior: Dataset) -> dict[str, float]:
        SPR = posterior["SPR"].isel(year=-1, missing_dims="ignore")
        return {f"SPR below {x}%": float((x / 100 > SPR).mean()) for x in (20, 40)}

    def _what_if(self, fit: Fit) -> WhatIf:
        last = fit.posterior.isel(year=-1, missing_dims="ignore")
        medians = {str(name): float(x.median()) for name, x in last.items() if x.ndim == 2}
        return WhatIf(np.linspace(0, 1.5 * medians["L_inf"], 41), medians)

    def doubts(self, fit: Fit) -> Iterator[Check]:
        yield check_longest(self._lengths, self.priors)

    def checks(self, fit: Fit) -> Iterator[Check]:
        return check_fit(fit, self._lengths, self._what_if(fit))

    def findings(self, fit: Fit) -> list[str]:
        return list(self.statements(fit).values())

    def statements(self, fit: Fit) -> dict[str, str]:
        rows, chances, unit = fit.rows(), fit.probabilities(), self.in_force.units
        when = f" in {self._lengths.fish.index[-1]}" * self._by_year
        mature = float(fit.draws("L50_mature").median())
        usual = not {"M", "M_over_K"} & set(self.given_priors)
        low, short = (percent(chances[f"SPR below {x}%"]) for x in (20, 40))
        return {
            "SPR": f"The spawning potential ratio (SPR){when} is {stated(100 * rows['SPR'], '%')}. "
            f"The probability that it is under 20% is {low}, and under 40%, {short}.",
            "F": f"F/M is {stated(rows['F_over_M'], '')}. That rests on "
            f"{'the default prior for M/K' if usual else 'what was given for natural mortality'}, "
            "since lengths show only total mortality.",
            "gear": f"The gear selects half of the fish at {stated(rows['SL50'], unit)}, and "
            f"half are mature at {f'{rounded(mature)} {unit}'.strip()}.",
            "assumptions": "This assumes steady recruitment and fishing, and that large fish are "
            "caught as easily as smaller ones. A dome-shaped gear makes SPR look too low: if it "
            "took fish of length L_inf half as often, SPR would be "
            f"{percent(self._what_if(fit).SPR(kept=0.5))}.",
        }

    def current_F(self, fit: Fit) -> DataArray:
        return fit.draws("F")

    def retention(self, fit: Fit) -> dict[str, DataArray]:
        last = fit.posterior.isel(year=-1, missing_dims="ignore")
        return {"length_first_capture": last["SL50"], "selection_range": last["selection_range"]}

    def relative_F(self, fit: Fit) -> tuple[DataArray, float]:
        some = _thinned(fit)
        draws, F_over_M = by_draw(some), some["F_over_M"]
        prior = self.priors.get("F_over_M") or self.priors["F_over_M_typical"]
        target = F_over_M_leaving(_TARGET, self._grid.edges, draws)
        ratio = without_prior(draws["F_over_M"], prior) / target
        lag = float((1 / fit.draws("Z")).median())
        return F_over_M.copy(data=ratio.reshape(F_over_M.shape)), lag

    def effort_leaving(self, fit: Fit, SPR: float) -> np.ndarray:
        draws = by_draw(_thinned(fit))
        return (F_over_M_leaving(SPR, self._grid.edges, draws) / draws["F_over_M"])[:, -1]

    def catch_lengths(self, fit: Fit) -> dict[str, Any]:
        numbers, middles = self._lengths.numbers, self._lengths.middles
        if not self._by_year or "K" not in fit.posterior:
            raise InputError("The rfb rule needs lengths by year, and K. Give LengthBasedSPR both.")
        first = classical.catch_lengths(middles, self._lengths.pooled())["L_c"]
        large = numbers.loc[:, middles >= first]
        means = (large @ middles[middles >= first] / large.sum(axis=1)).dropna()
        growth = {name: float(fit.draws(name).median()) for name in ("L_inf", "K")}
        return {"L_mean": means.to_dict(), "L_c": first - self._lengths.width / 2, **growth}

    def figures(self, fit: Fit) -> dict[str, Plot]:
        return figures(fit, self._grid, self._lengths.fish.index)

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        truth, grid = self.true_values(parameters, rng), self._grid
        p = {name: x[0] for name, x in as_one_draw(truth).items()}
        if "sigma_F" in p:
            p["F_over_M"] = p["F_over_M_typical"] * rng.lognormal(0, p["sigma_F"], len(grid.fish))
        p |= design.implied(p, self._link)
        each = {name: x[:, None, None] for name, x in p.items()}
        selected = ogive(grid.middles, each["SL50"], each["SL95"])
        p["SPR"] = spawning_potential(grid.edges, selected, each)
        seen = design.as_seen(each)
        shares = (
            catch_shares(grid.edges, ogive(grid.middles, seen["SL50"], seen["SL95"]), seen)
            + STRAYS / np.bincount(grid.cell)[grid.cell]
        )
        middles = grid.edges[1:] - self._lengths.width / 2
        by_cell = np.array([np.bincount(grid.cell, x) for x in shares])
        favoured = length_samples.random_liking(by_cell, p["sample_cv"], rng)
        shares = (shares * np.exp(favoured[:, grid.cell]))[:, middles > 0]
        table = length_samples.simulated(
            self._lengths, middles[middles > 0], shares, p["dispersion"][0], rng
        )
        yearly = {"SPR", "F_over_M", "SL50", "SL95", "F", "Z"} if self._by_year else set()
        found = {
            x: y if x in yearly else float(y[0]) for x, y in p.items() if x in yearly or len(y) == 1
        }
        return table[list(self.data)], truth | found

    @classmethod
    def upgrade(cls, options: dict[str, Any], version: int) -> dict[str, Any]:
        return {"selection_error": False} | options

    def describe(self) -> str:
        years = self._lengths.fish.index
        when = f", {years[0]}" * self._by_year + f" to {years[-1]}" * (len(years) > 1)
        return f"Length-based spawning potential, {self._lengths.amount}{when}"


def _thinned(fit: Fit) -> Dataset:
    return fit.posterior.thin(draw=-(-fit.posterior.sizes["draw"] // 100))


def _by_Z(
    method: Callable[..., pd.DataFrame], counts: pd.Series, p: Mapping[str, float]
) -> pd.DataFrame:
    """Without K, time is counted in units of 1/K."""
    K = p.get("K", 1.0)
    Z = method(counts.index, counts, L_inf=p["L_inf"], K=K).loc[["Z"]]
    F_over_M = (Z / (p["M_over_K"] * K) - [1, 0, 1, 1]).clip(lower=0).set_axis(["F_over_M"])
    return pd.concat([F_over_M, Z]) if "K" in p else F_over_M


def _jones(counts: pd.Series, p: Mapping[str, float]) -> pd.DataFrame:
    """Return the mean Z of the fish past the fullest class. Those near L_inf are one group."""
    lengths, K = counts.index.to_numpy(float), p.get("K", 1.0)
    last = max(int(np.searchsorted(lengths, 0.85 * p["L_inf"])) - 1, 0)
    fish = counts.groupby(np.minimum(lengths, lengths[last])).sum()
    table = classical.jones(fish.index, fish, L_inf=p["L_inf"], K=K, M=p["M_over_K"] * K)
    used = table.iloc[int(fish.iloc[:-1].argmax()) + 1 : -1]
    require(len(used) > 0, "No class lies between the fullest and those near L_inf.")
    return tabulate({"Z": (np.average(used["Z"], weights=used["mean_N"]), np.nan)})


METHODS: dict[str, Callable[..., pd.DataFrame]] = {
    "Length-converted catch curve": partial(_by_Z, classical.length_converted_catch_curve),
    "Mean length": partial(_by_Z, classical.beverton_holt_mean_length),
    "Jones": lambda counts, p: _by_Z(lambda *_, **__: _jones(counts, p), counts, p),
}
