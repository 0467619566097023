"""Sample a program, and again with more care while the draws miss their targets."""

import math
import sys
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from bayesfish.errors import InputError
from bayesfish.inference import nutpie_bridge, stack
from bayesfish.inference.backends import density_of
from bayesfish.inference.convergence import APART, MIN_ESS, Convergence, likely_cause
from bayesfish.inference.density import Density
from bayesfish.inference.expand import expand
from bayesfish.inference.program import Program
from bayesfish.inference.runs import MAX_THIN, Run, Sample, Schedule, Settings, require_room


def _run_pymc(density: Density, settings: Settings, progress: bool) -> Run:
    """Run PyMC's own NUTS on the plain PyMC model."""
    import pymc as pm

    from bayesfish.inference.declare import Workspace

    model = Workspace(density.program, symbolic=False).model
    starts = [density.start([settings.seed, chain]) for chain in range(settings.chains)]
    values = [density.named(start, "posterior") for start in starts]
    trace = pm.sample(
        draws=settings.length,
        tune=settings.tune,
        chains=settings.chains,
        random_seed=settings.seed,
        target_accept=settings.target_accept,
        nuts_sampler="pymc",
        initvals=[{name: value[name] for name in density.layout.free} for value in values],
        progressbar=progress,
        compute_convergence_checks=False,
        idata_kwargs={"include_transformed": True},
        model=model,
    )
    draws = {
        rv.name: trace["posterior"][value.name]
        for rv, value in model.rvs_to_values.items()
        if rv in model.free_RVs
    }
    kept = ("diverging", "energy", "lp", "n_steps", "step_size", "tree_depth")
    statistics = {name: trace["sample_stats"][name].to_numpy() for name in kept}
    return Run(density.in_pymc_coordinates(), density.join(draws), statistics)


SAMPLERS = {"nutpie": nutpie_bridge.run, "pymc": _run_pymc}


def tell(progress: bool, message: str) -> None:
    """Show a message of progress, if that is wanted."""
    if progress:
        print(message, file=sys.stderr, flush=True)


def prepared(program: Program, sampler: str, progress: bool) -> Density:
    """Return the density that a sampler is to move in, once it is known to have a start."""
    if not program.starting_point(np.random.default_rng(0)):
        raise InputError("Every parameter is fixed, so there is nothing to fit. Give one a prior.")
    stack.import_quietly("nutpie" if sampler == "nutpie" else "pymc")
    density = density_of(program, partial(tell, progress), compiler=sampler != "pymc")
    _require_start(density)
    return density


def sample(
    program: Program,
    monitor: Callable[[xr.Dataset], Iterable[xr.DataArray]],
    *,
    seed: int,
    chains: int,
    draws: int,
    sampler: str,
    progress: bool,
    rough: bool = False,
    judged: Callable[[Run, xr.Dataset], xr.Dataset] = lambda run, posterior: posterior,
) -> Sample:
    """Return `chains` by `draws` draws; `monitor` picks what must converge from the posterior.

    A `rough` sample takes one run with less care, whatever it gives. Where the sample is to be a
    part of a larger one, `judged` gives that.
    """
    say, density = partial(tell, progress), prepared(program, sampler, progress)
    named = density.named(density.start(0), "posterior")
    require_room(chains, draws, density.size + sum(x.size for x in named.values()))
    schedule = Schedule(program.costly, density.size, program.near_normal and sampler == "nutpie")
    most, runs = schedule.most_runs, list[dict[str, Any]]()
    seeds = np.random.SeedSequence(seed).generate_state(most + 1).tolist()
    settings = schedule.first(seeds[0], chains, draws, sampler, rough)
    sound: Run | None = None
    while True:
        whole = SAMPLERS[sampler](density, settings, progress)
        divergences = int(whole.statistics["diverging"].sum())
        steps = float(whole.statistics["n_steps"].mean())
        whole = sound.then(whole) if sound else whole
        run = whole.thinned(settings.thin)
        groups = expand(run.density, run.points, np.random.default_rng(seeds[-1]))
        convergence = Convergence.measure(monitor(judged(run, groups["posterior"])), divergences)
        effort = {"backend": density.backend, "gradients": round(steps * settings.iterations)}
        runs.append(asdict(settings) | asdict(convergence) | effort)
        hopeless = chains * draws < MIN_ESS  # no run could give enough
        if program.costly and len(runs) > 1:
            hopeless |= convergence.ess * MAX_THIN / settings.thin < MIN_ESS
        following = schedule.after(settings, convergence, steps)
        if convergence.passed or hopeless or rough or len(runs) == most or not following:
            break
        cautious = program.cautious(groups["posterior"]) if divergences else {}
        sound = whole if following.inherited else None
        del groups, whole  # large, and about to be replaced
        settings = replace(following, seed=seeds[len(runs)])
        if run.density is density and convergence.r_hat > APART:
            density = density.starting_at(run.weighty_points())
        density = density.with_data(cautious) if cautious else density
        missed = "divergences" if convergence.mixed else "too few independent draws"
        say(f"That run had {missed}. Taking more care (run {len(runs) + 1}, at most {most}).")
    if not rough:
        names, diverging = program.priors or density.layout.free, run.statistics["diverging"]
        cause = likely_cause(convergence, groups["posterior"], names, diverging)
        convergence, runs[-1]["cause"] = replace(convergence, cause=cause), cause
    if not program.source:
        from bayesfish.inference.predictive import predicted

        groups |= predicted(program, groups["posterior"], seeds[-1])
    statistics = {name: (("chain", "draw"), values) for name, values in run.statistics.items()}
    axes = {name: groups["posterior"][name] for name in ("chain", "draw")}
    return Sample(groups | {"sample_stats": xr.Dataset(statistics, axes)}, convergence, runs, run)


def independent(
    program: Program,
    draws: dict[str, tuple[tuple[str, ...], np.ndarray]],
    monitor: Callable[[xr.Dataset], Iterable[xr.DataArray]],
    seed: int,
) -> Sample:
    """Return exact draws as a run without tuning. Each has its dimensions after chain and draw."""
    posterior = xr.Dataset({name: (("chain", "draw", *x), y) for name, (x, y) in draws.items()})
    labels = {
        d: np.asarray(program.coords.get(str(d), range(n))) for d, n in posterior.sizes.items()
    }
    posterior, shape = posterior.assign_coords(labels), (len(labels["chain"]), len(labels["draw"]))
    statistics = xr.Dataset({"diverging": (("chain", "draw"), np.zeros(shape, bool))})
    axes = {name: labels[name] for name in ("chain", "draw")}
    groups = {"posterior": posterior, "sample_stats": statistics.assign_coords(axes)}
    convergence = Convergence.measure(monitor(posterior), 0)
    settings = Settings(seed, *shape, tune=0, thin=1, target_accept=1.0)
    return Sample(groups, convergence, [asdict(settings) | asdict(convergence)])


def _require_start(density: Density) -> None:
    if not any(math.isfinite(density(density.start(seed))[0]) for seed in range(100)):
        raise InputError(
            "The data are impossible under these priors: no starting point has any probability. "
            "Check that fixed values and priors are in the units of the data."
        )
