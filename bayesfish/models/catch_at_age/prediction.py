"""What the model predicts of data that it has not yet seen: one step ahead, and after a peel."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import scipy

from bayesfish.core.fit import Fit
from bayesfish.equations.catch_at_age import correlated
from bayesfish.inference.program import Arrays
from bayesfish.models.catch_at_age.design import Design
from bayesfish.models.catch_at_age.priors import FIRST_F, FIRST_N

_STEP = 1e-6  # of a difference in a state


def centre(fit: Fit) -> Arrays:
    """Return each variable's posterior mean at the table's M. That of q is on the log scale."""
    own = [x for x in fit.posterior if x not in ("N", "F")]
    x = {str(name): y.to_numpy() for name, y in fit.posterior[own].mean(("chain", "draw")).items()}
    return x | {"q": np.exp(np.log(fit.posterior["q"].to_numpy()).mean(axis=(0, 1)))}


def _covariance(kind: str, count: int, sd: np.ndarray | float, rho: float) -> np.ndarray:
    root = sd * correlated(kind, np.eye(count), rho)
    return root.T @ root


def _linear(f: Callable[[np.ndarray], np.ndarray], states: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return some values, and their slopes in the states of the one year that each depends on."""
    level = f(states)
    moved = [f(states + _STEP * x) - level for x in np.eye(states.shape[1])]
    return level, np.stack(moved, axis=-1) / _STEP


def _observations(design: Design, x: Arrays) -> pd.DataFrame:
    """Return the catches and indices, with the `sd` of each and any `rho` between its ages."""
    seen = {"sigma_catch": design.catches, "sigma_index": design.indices}
    rows = pd.concat([y.assign(sd=design.sd_of(y, x[name])) for name, y in seen.items()])
    tied = dict(zip(design.labels.get("rho_index", ()), x.get("rho_index", ()), strict=True))
    return rows.assign(rho=[tied.get(name, 0.0) for name in rows["fleet"]]).reset_index(drop=True)


def one_step_residuals(fit: Fit, design: Design) -> pd.DataFrame:
    """Return each value's error of prediction from all earlier ones, by a Kalman filter.

    The parameters are held at their `centre`, and the equations are made linear about its states.
    """
    x, ages, options = centre(fit), len(design.ages), fit.model.options
    states, rows = np.hstack([x["log_N"], x["log_F"]]), _observations(design, x)

    def named(z: np.ndarray) -> Arrays:
        return x | {"log_N": z[:, :ages], "log_F": z[:, ages:]}

    def following(z: np.ndarray) -> np.ndarray:
        F = design.F_at_age(z[:, ages:], x.get("selectivity"))
        return np.hstack([design.following(named(z), F), z[:-1, ages:]])

    fitted, H = _linear(lambda z: np.log(np.hstack(design.expected(named(z)))), states)
    ahead, G = _linear(following, states)
    count, sd_F = len(design.F_states), x["sigma_F"][design.sigma_of_F]
    steps = scipy.linalg.block_diag(
        x["sigma_recruitment"] ** 2,
        x["sigma_survival"] ** 2 * np.eye(ages - 1),
        _covariance(options["F_correlation"], count, sd_F, float(x.get("rho_F", 0))),
    )
    # `off` is the filter's mean less the states about which it is linear, and P its covariance.
    off = np.hstack([fit.model.constants[f"first_log_{name}"] for name in "NF"]) - states[0]
    P = scipy.linalg.block_diag(
        _covariance("constant", ages, *FIRST_N), _covariance("constant", count, *FIRST_F)
    )
    fleet, age, sd, rho = (rows[name].to_numpy() for name in ("fleet", "age", "sd", "rho"))
    errors, scores, sds = np.log(rows["value"].to_numpy()) - fitted, 0 * sd, 0 * sd
    for i, year in enumerate(design.years):
        if i:
            off, P = ahead[i - 1] + G[i - 1] @ off - states[i], G[i - 1] @ P @ G[i - 1].T + steps
        at = np.flatnonzero(rows["year"] == year)
        gaps = np.nan_to_num(np.abs(age[at] - age[at, None]))
        noise = np.outer(sd[at], sd[at]) * (fleet[at] == fleet[at, None]) * rho[at] ** gaps
        root = np.linalg.cholesky(H[at] @ P @ H[at].T + noise)
        scores[at], sds[at] = np.linalg.solve(root, errors[at] - H[at] @ off), np.diag(root)
        gain = np.linalg.solve(root, H[at] @ P).T
        off, P = off + gain @ scores[at], P - gain @ gain.T
    table = rows[["fleet", "year", "age"]].assign(observed=rows["value"])
    return table.assign(predicted=rows["value"] / np.exp(scores * sds), sd=sds, residual=scores)


def predicted_indices(peel: Fit, design: Design) -> pd.Series:
    """Return the rows of a `design`'s indices as a peel predicts them, up to a year past its end.

    That year has the peel's last F. A catchability that the peel lacks gives NaN.
    """
    x, count = centre(peel), peel.posterior.sizes["year"]
    F = peel.model.design.F_at_age(x["log_F"], x.get("selectivity"))  # type: ignore[attr-defined]
    years = np.arange(len(design.years)).clip(max=count - 1)
    log_N, F = x["log_N"][years], F[years]
    log_N[count:] = design.following(x | {"log_N": log_N}, F)[count - 1 : count]
    q = pd.Series(x["q"], peel.posterior["q_group"].to_numpy()).reindex(design.labels["q"])
    abundance = design.abundance(np.exp(log_N), F, design.by_cell["M"] * x["M_multiplier"])
    return pd.Series(q.to_numpy()[design.indices["q"]] * abundance, design.indices.index)
