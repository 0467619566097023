"""Find the growth curves that the lengths allow, sample each, and weigh them.

Modes can be joined as one fast cohort or as several slow ones, and a chain may never pass from one
reading to another, or do so too seldom. So each curve is sampled apart, in its own band of growth
performance. So are one season of recruitment and two.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import scipy
import xarray as xr

from bayesfish.equations.growth import hazard_at
from bayesfish.hints import DataArray, Dataset
from bayesfish.inference.density import Density
from bayesfish.inference.modes import Mode, blended, climb, log_evidence, mixed
from bayesfish.inference.priors import LogNormal, Prior, median_of
from bayesfish.inference.program import Arrays, Program, Start
from bayesfish.inference.runs import Run, Sample
from bayesfish.inference.sampling import prepared, sample, tell
from bayesfish.models.length_frequency import design

_SCORES = np.linspace(-2.4, 2.4, 11)  # of K's prior, where the climbs begin
_SEASONS = (0, 1 / 3, 2 / 3)
_APART = 0.2  # in the log of K L_inf^2, from which two modes are distinct
_POLISHED, _MOST_BANDS = 10, 6
_FAINT = 15.0  # the log odds against a mode, by Laplace's approximation, beyond which it is dropped
_LEAST_WEIGHT = 0.01
_REACH = 3.0  # a band's width, over that of a trial's 90% interval
_TRIAL: dict[str, Any] = {"chains": 2, "draws": 250, "progress": False, "rough": True}


def sample_modes(
    program: Program, monitor: Callable[[Dataset], Iterable[DataArray]], **settings: Any
) -> Sample:
    """Return draws from all of the modes that have weight, each in its share."""
    rng, progress = np.random.default_rng(settings["seed"]), settings["progress"]
    modes = _modes(prepared(program, "nutpie", progress), rng)
    if settings["sampler"] != "nutpie":  # it knows no bands, so each chain begins at any mode
        best = modes[0].density.in_pymc_coordinates().program
        return sample(replace(best, start=partial(_at_any, modes)), monitor, **settings)
    parts, masses, taken = list[Sample](), list[float](), list[tuple[float, ...]]()
    weigh = partial(log_evidence, seed=settings["seed"])
    axes = {name: range(settings[f"{name}s"]) for name in ("chain", "draw")}
    lots = xr.DataArray(rng.random([len(x) for x in axes.values()]), axes)

    def with_the_others(run: Run, posterior: Dataset) -> Dataset:
        """It is the blend that must converge. A light mode gives it few of its draws."""
        weights = scipy.special.softmax([*masses, weigh(run)])
        return blended([*(x.groups["posterior"] for x in parts), posterior], weights, lots)

    for number, mode in enumerate(modes):
        place, side = float(_performance(mode.values())), _side(mode.density)
        ends = np.sort([-100, 100, *(x for own, *band in taken if own == side for x in band)])
        if (at := int(np.searchsorted(ends, place))) % 2 == 0:
            continue
        tell(progress and bool(parts), "Another growth curve may fit the lengths. Weighing it.")
        own: dict[str, Any] = settings | {"seed": settings["seed"] + number}
        trial = sample(_band(mode, *ends[at - 1 : at + 1]), monitor, **own | _TRIAL)
        low, middle, high = np.quantile(_performance(trial.groups["posterior"]), (0.05, 0.5, 0.95))
        band = np.clip(middle + _REACH * (np.array([low, high]) - middle), *ends[at - 1 : at + 1])
        taken.append((side, *band))
        if scipy.special.softmax([*masses, weigh(trial.last)])[-1] > _LEAST_WEIGHT:
            parts.append(sample(_band(mode, *band), monitor, **own, judged=with_the_others))
            masses.append(weigh(parts[-1].last))
    return mixed(parts, scipy.special.softmax(masses), monitor, lots) if parts[1:] else parts[0]


def _at_any(modes: list[Mode], rng: np.random.Generator) -> Start:
    """Return a start at one of the modes, in PyMC's coordinates."""
    return Start(modes[rng.integers(len(modes))].values(), _even(modes[0].density.program))


def _even(program: Program) -> dict[str, np.ndarray]:
    dims = {"recruitment_score": "recruits", "sample_score": "wave"}
    return {name: np.zeros(len(program.coords[dim])) for name, dim in dims.items()}


def _side(density: Density) -> float:
    """Return -1 if a density keeps to one season of recruitment, 1 if to two, and else 0."""
    return float(density.program.data["guide_side"])


def _performance(values: Any) -> Any:
    return np.log(values["K"] * values["L_inf"] ** 2)


def _modes(density: Density, rng: np.random.Generator) -> list[Mode]:
    """Return the distinct modes that may have weight, the best first."""
    program = density.program
    priors = {name: x for name, x in program.priors.items() if isinstance(x, Prior)}
    usual = {name: np.array(median_of(x)) for name, x in priors.items()}
    # Wide cohorts and noisy samples give a smooth surface to begin on.
    usual |= {"dispersion": np.array(0.03), "year_round": np.array(0.1)}
    own, found = _even(program), []
    if all(isinstance(priors[name], LogNormal) for name in design.WIDTHS):
        own |= {name: np.array(x) for name, x in design.WIDTHS.items()}
    if isinstance(priors["L50"], LogNormal):
        own["L50"] = np.array(-1.0)
    sides = (-1.0, 1.0) if program.options["any_pulses"] else (0.0,)
    own |= {"second_season": np.array(0.0)} if sides[1:] else {}
    rates = np.unique(priors["K"].quantile(scipy.special.ndtr(_SCORES)))
    for side, K, season in product(sides, rates, _SEASONS):
        values = usual | {"K": K, "Z": 3 * K}
        if program.options["any_anchor"]:
            values["t_anchor"], own["t_anchor"] = (
                rng.uniform(season, season + 1 / 3, ()),
                np.zeros(()),
            )
        if program.options["any_swing"]:
            own |= {name: rng.normal(0, 0.3, ()) for name in ("C", "ts")}
        there = _centred(density.with_data({"guide_side": np.array(side)}), values)
        found.append(climb(there, there.join(program.point_of(Start(values, own), rng)), 70))
    best = _distinct(sorted(found, key=lambda x: -x.height), _APART / 2)[:_POLISHED]
    weighed = [(x.log_weight(), x) for x in map(_polished, best)]
    weighed.sort(key=lambda pair: -pair[0])
    kept = [mode for weight, mode in weighed if weight >= weighed[0][0] - _FAINT]
    return _distinct(kept, _APART)[:_MOST_BANDS]


def _distinct(modes: list[Mode], gap: float) -> list[Mode]:
    kept: dict[tuple[float, float], Mode] = {}
    for mode in modes:
        own = float(_performance(mode.values()))
        side = _side(mode.density)
        if all(abs(own - other) >= gap or side != theirs for other, theirs in kept):
            kept[own, side] = mode
    return list(kept.values())


def _centred(density: Density, values: Arrays) -> Density:
    """Cut the year opposite these values' season, and leave out cohorts that can't be born yet."""
    data, values = density.program.data, design.as_seen(values)
    reached = float(hazard_at(data["common_length"], values["L_inf"]) / values["K"])
    younger = int(min(np.ceil(2 * reached), design.MOST_YOUNGER))
    cut = float(design.on_the_other_clock(values["t_anchor"], values, -1)[0] + reached - 0.5) % 1
    return density.with_data(
        design.slots(data["time"], cut, "second_season" in values and _side(density) >= 0, younger)
    )


def _polished(mode: Mode) -> Mode:
    """Climb to the top, with the year cut anew. The cohorts may then have other numbers."""
    there, point = _centred(mode.density, mode.values()), mode.density.split(mode.point)
    point |= {"t_anchor": np.array(0.0)} if there.program.options["any_anchor"] else {}
    scores = point["recruitment_score"]
    shifted = [there.join(point | {"recruitment_score": np.roll(scores, x)}) for x in (0, -1, 1)]
    mode = climb(there, max(shifted, key=lambda x: there(x)[0]), 40)
    for _ in range(2):
        mode = climb(there, mode.point, 60, mode.root)
    return mode


def _band(mode: Mode, low: float = -100.0, high: float = 100.0) -> Program:
    """Return a program that begins near a mode, and keeps to a range of growth performance."""
    program, sd = mode.density.program, design.log_sd(mode.values()["recruitment_cv"])
    data = {**program.data, **mode.whitening("recruitment_score", "recruitment_cv", sd)}
    data |= {"guide_low": float(low), "guide_high": float(high)}
    return replace(program, data=data, start=partial(_near, mode.density.split(mode.point)))


def _near(top: Arrays, rng: np.random.Generator) -> Start:
    """Return a start near a mode, in whitened coordinates."""
    near = {x: rng.normal(y * (x == "recruitment_cv"), 0.5, y.shape) for x, y in top.items()}
    return Start(coordinates=near)
