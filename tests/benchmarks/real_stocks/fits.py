"""Fit each case once, and keep what the scores need.

Each fit takes the prior on exploitation from the other folds. Without outside information the
structural errors have no bearing on the dynamics, so the draws are kept without them, and any
fold's constants can be applied afterwards.

Seven in eight of the simulated indices get one short run, which is enough for the scores.
Convergence is measured on all the other cases, which have the default settings.
"""

import pickle
import time
import zlib
from functools import partial

import numpy as np

import bayesfish as bf
from bayesfish.advice.refits import refit
from bayesfish.errors import recording, silently
from bayesfish.files import write_bytes
from bayesfish.models.surplus_production.empirical import shipped
from bayesfish.workers import Failure, opened
from tests.benchmarks.real_stocks.cases import FOLDS, KINDS, kinds_of
from tests.benchmarks.real_stocks.constants import exploitation_priors

_SHORT = {"chains": 2, "draws": 199}


def _dynamics(fit):
    dynamics = fit.model.dynamics(fit)
    draws = {
        name: np.float32(dynamics[name]).reshape(dynamics["r"].size, -1).squeeze()
        for name in ("r", "K", "m", "sigma_process", "log_depletion")
    }
    return {"design": fit.model.design, "draws": draws}


def _fit(table, constants, seed, in_full):
    with recording(silently):
        model = bf.SurplusProduction(table, columns={x: x for x in table})
        began = time.perf_counter()
        vars(model).update(constants=constants)
        fit = model.fit(seed=seed, progress=False, **({} if in_full else _SHORT))
        seconds, refits = time.perf_counter() - began, model.refits()
        return {
            **_dynamics(fit),
            "alone": [_dynamics(refit(refits.only([x]), fit.settings)) for x in refits.conflicting],
            "textbook": {x[0]: y.to_numpy().ravel() for x, y in fit.group("textbook").items()},
            "checks": fit.checks(details=True),
            "converged": fit.converged,
            "runs": fit.settings["runs"],
            "seconds": seconds,
        }


def fitted(stocks, folder, seed):
    """Return each case's stock, kind and results. Those in `folder` are not fitted again."""
    priors = [exploitation_priors([x for x in stocks if x.fold != i]) for i in range(FOLDS)]
    paths = {
        folder / f"{seed} {kind} {stock.name.replace(':', ' ')}.pickle": (stock, kind)
        for kind in KINDS
        for stock in stocks
        if kind in kinds_of(stock)
    }
    eighth = {x.name for x in stocks if zlib.crc32(x.name.encode()) % 8 == 0}

    def in_full(stock, kind):
        return kind != "simulated" or stock.name in eighth

    def task(stock, kind):
        plain, firm = priors[stock.fold]
        indexed = shipped()["with_index"] | {"exploitation": firm}
        constants = shipped() | {"exploitation": plain, "with_index": indexed}
        return partial(_fit, stock.table(kind, seed), constants, seed, in_full(stock, kind))

    tasks = ((path, task(*case)) for path, case in paths.items() if not path.exists())
    with opened(None) as route:
        for path, result in route.run(tasks):
            if isinstance(result, Failure):
                raise RuntimeError(f"{path.stem}: {result.message}")
            write_bytes(path, pickle.dumps(result))
    return [
        pickle.loads(path.read_bytes())
        | {"stock": stock, "kind": kind, "in full": in_full(stock, kind)}
        for path, (stock, kind) in paths.items()
    ]
