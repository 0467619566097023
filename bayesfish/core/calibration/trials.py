"""Simulate data sets from a model, fit each, and place the truth among the draws."""

import sys
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bayesfish import ledger
from bayesfish.core.calibration.result import Calibration, Trial
from bayesfish.core.fit import Fit
from bayesfish.core.kinds import identity
from bayesfish.core.model import Model
from bayesfish.errors import InputError, recording, silently
from bayesfish.files import PathLike, require_writable
from bayesfish.inference.runs import Sampling
from bayesfish.options import whole
from bayesfish.workers import Failure, Workers, opened


def calibrate(
    model: Model,
    simulations: int = 200,
    *,
    parameters: Mapping[str, Any] | None = None,
    seed: int = 0,
    workers: Workers = None,
    out: PathLike | None = None,
    progress: bool = True,
    **sampling: Any,
) -> Calibration:
    """Test a model's intervals on data that it simulates itself, with its own design.

    Each data set takes a truth from the priors, and is fitted with those same priors. If the model
    is computed rightly, the truth is then as likely to fall at any rank among the draws. That
    says nothing of whether the model suits a real stock.

    Parameters
    ----------
    model : Model
        Its years, ages, efforts, sample sizes, options and priors are the design.
    simulations : int
        The number of data sets.
    parameters : mapping, optional
        Truths to use in place of draws from the priors, as for `simulate`. This shows what the
        design could tell of such a stock. The ranks then need not be even.
    seed : int
        More `simulations` with one seed add to the same first data sets.
    workers : int or Dask client, optional
        Local processes, by default one for each core; or a cluster. The results are the same.
    out : path, optional
        A folder that keeps each finished data set, so that a killed run goes on from there.
    progress : bool
        Whether to show progress, on standard error.
    **sampling
        The `draws` and `chains` of each fit.

    Returns
    -------
    Calibration
        Each quantity's coverage and ranks.

    References
    ----------
    Talts, S., Betancourt, M., Simpson, D., Vehtari, A. and Gelman, A. (2018). arXiv:1804.06788.

    Examples
    --------
    >>> result = bf.calibrate(bf.example("length-weight"), 20, workers=1)
    >>> result.summary().loc["b", "coverage"].item() > 0.5
    True
    """
    if not isinstance(model, Model):
        hint = "fit.model" if isinstance(model, Fit) else 'bf.CatchCurve("ages.csv")'
        raise InputError(f"calibrate takes a model, such as {hint}, not a {type(model).__name__}.")
    if not isinstance(parameters, Mapping | None):
        raise InputError('parameters must map names to true values, as in {"Z": 0.5}.')
    count, given = whole(simulations, "simulations", 1, 100_000), dict(parameters or {})
    settings = Sampling.of(sampling | {"seed": whole(seed, "seed")}, "calibrate").seeded()
    if given or type(model).draw_data is Model.draw_data:
        model.simulate(given, seed)  # refuses a misspelt name, or a model, once and for all
    folder = None if out is None else Path(out).expanduser() / "data_sets"
    if folder:
        require_writable(folder)
    inputs = ledger.fingerprint(identity(model), given, settings)
    trials: dict[int, Trial] = {}

    def unfinished() -> Iterator[tuple[int, Callable[[], Trial]]]:
        for number in range(count):
            if folder and (kept := ledger.recall(folder / f"{number}.json", inputs)):
                trials[number] = Trial(**kept)
            else:
                yield number, partial(_trial, model, given, settings, number)

    with opened(workers) as route:
        for number, result in route.run(unfinished()):
            if isinstance(result, Failure):
                result = Trial("error", result.message)
            elif folder:
                ledger.remember(folder / f"{number}.json", inputs, vars(result))
            trials[number] = result
            if progress and len(trials) % max(count // 20, 1) == 0:
                print(f"{len(trials)} of {count} data sets", file=sys.stderr, flush=True)
    return Calibration(model, [trials[number] for number in range(count)], settings, given)


def _trial(
    model: Model, parameters: dict[str, Any], settings: dict[str, Any], number: int
) -> Trial:
    rng = np.random.default_rng([settings["seed"], number])
    with recording(silently):
        try:
            replica, truth = model.replica(parameters, rng)
            own: dict[str, Any] = {"seed": int(rng.integers(2**31))}
            fit = replica.fit(progress=False, **settings | own)
        except InputError as error:
            return Trial("refused", str(error))
    missed = " ".join(check.advice for check in fit._convergence.checks() if not check.passed)
    outcome = "converged" if fit.converged else "not converged"
    return Trial(outcome, missed, len(fit.settings["runs"]), placed(fit, truth, rng))


def placed(
    fit: Fit, truth: Mapping[str, Any], rng: np.random.Generator
) -> dict[str, dict[str, float]]:
    """Set the truth against the draws, for each row of a summary that is estimated and known."""
    result, seen = {}, dict.fromkeys(fit.model.quantities(fit.posterior), 0)
    for row, draws in fit.rows().items():
        name, bracket, _ = row.partition("[")
        place, seen[name] = seen[name] if bracket else -1, seen[name] + 1
        if row not in truth and name not in truth:
            continue
        value = float(np.ravel(truth[row])[-1] if row in truth else np.ravel(truth[name])[place])
        if not np.ptp(draws) and np.isclose(draws.flat[0], value, rtol=1e-9, atol=0):
            continue  # fixed, or known for certain
        below = (draws < value).sum() + rng.random() * ((draws == value).sum() + 1)
        result[row] = {
            "truth": value,
            "median": float(np.median(draws)),
            "mean": float(draws.mean()),
            "sd": float(draws.std()),
            "rank": float(below / (draws.size + 1)),
        }
    return result
