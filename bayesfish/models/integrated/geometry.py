"""The sampler's coordinates, and the posterior's mode, about which they are laid."""

from dataclasses import replace
from functools import partial

import numpy as np

from bayesfish.inference.coordinates import total_for_ratio, whitened
from bayesfish.inference.declare import Workspace
from bayesfish.inference.density import Density
from bayesfish.inference.expand import expand
from bayesfish.inference.modes import Mode, climb
from bayesfish.inference.priors import Fixed, Prior, log_sd_of, median_of
from bayesfish.inference.program import Arrays, Program, Start
from bayesfish.inference.runs import Sample
from bayesfish.models.integrated.design import SCORES, SPREAD
from bayesfish.probability import generator

_POOLED_CV = 0.1
_UNSEEN = 1e6  # a variance


def geometry(sampler: Workspace) -> None:
    """Move in what the data fix: the peak Z, and the spread of both sexes' lengths together.

    The tail of a slight dome is shortened too.
    """
    import pytensor.tensor as pt

    whitened(sampler, SCORES, SPREAD, sampler.prior[SPREAD])
    total_for_ratio(sampler, "peak_F_over_M", pt.log(sampler.prior["M"]))
    if sampler.has_family("length_cv", "LogNormal"):
        apart = (pt.log(sampler.prior["male_length"]) / 2 / _POOLED_CV) ** 2 / 2
        sampler.reparameterise({"length_cv": sampler.coordinate("length_cv") - apart}, 0.0)
    if sampler.has_family("dome", "LogNormal"):
        x = sampler.coordinate("dome")
        log_slope = pt.log1p(2 * pt.sigmoid(-2 * x))
        sampler.reparameterise({"dome": x - pt.softplus(-2 * x)}, log_slope.sum())


def _usual_spread(program: Program) -> float:
    prior = program.priors[SPREAD]
    assert isinstance(prior, Prior)
    return median_of(prior)


def mode(density: Density, start: np.ndarray | None = None) -> Mode:
    """Climb with the sd of recruitment held. The mode over that as well would be far too high."""
    places = density.split(np.arange(density.size))
    held, point = places[SPREAD], density.start(0) if start is None else start.copy()
    point[held] = np.log(_usual_spread(density.program))
    found = climb(density, point, 300, np.diag(0.1 * (np.arange(density.size) != held)))
    for _ in range(5):
        root, before = found.root, found.height
        own = root[held] / np.linalg.norm(root[held])
        found = climb(density, found.point, 80, root - np.outer(root @ own, own))
        if found.height < before + 0.05:
            break
    return found


def steered(top: Mode) -> Program:
    """Return the program in coordinates that are about standard normal."""
    program = top.density.program
    data = {**program.data, **top.whitening(SCORES, SPREAD, _usual_spread(program))}
    return replace(program, data=data, start=partial(_near, top.density.split(top.point)))


def _near(top: Arrays, rng: np.random.Generator) -> Start:
    near = {x: rng.normal(0, 0.3, y.shape) for x, y in top.items()}
    return Start(coordinates=near | {SPREAD: top[SPREAD] + near[SPREAD] / 3})


def by_source(top: Mode, tables: list[str]) -> dict[str, np.ndarray]:
    """Return the likeliest depletion by year, from the catch and each other table alone."""
    data, found = top.density.program.data, {}
    for name in tables:
        others = (f"{x}_variance" for x in tables if x != name)
        alone = top.density.with_data({x: data[x] + _UNSEEN for x in others})
        found[name] = (mode(alone, top.point) if tables[1:] else top).values()["depletion"]
    return found


def with_whole_M(held: Sample, prior: Prior, firmer: float, seed: int) -> Sample:
    """Give the draws the part of the spread of M that was kept from the data.

    Each draw moves along the regression of all coordinates on log M. So it remains one whole stock,
    and is as the fit would have had it at that M.
    """
    if isinstance(prior, Fixed):
        return held
    assert held.last
    M, points = np.log(held.groups["posterior"]["M"].to_numpy()), held.last.points
    M, rng = M - M.mean(), generator(seed, "M")
    slopes = np.einsum("cd,cdk->k", M, points) / (M**2).sum()
    errors = rng.normal(0, log_sd_of(prior) * np.sqrt(1 - firmer**-2), (*M.shape, 1))
    moved = expand(held.last.density, points + errors * slopes, None)
    return replace(held, groups=held.groups | {"posterior": moved["posterior"]})
