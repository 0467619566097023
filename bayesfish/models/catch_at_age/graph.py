"""The state-space model of catch at age in PyMC."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesfish.equations import catch_at_age
from bayesfish.equations.mortality import log_chance_of_capture
from bayesfish.inference.declare import Tensor, Tensors
from bayesfish.models.catch_at_age import simulation
from bayesfish.models.catch_at_age.priors import FIRST_F, FIRST_N

_LOGISTIC = 1.702  # the slope at which a logistic curve is nearest to the normal one


def build(data: Tensors, prior: Tensors, F_correlation: str, recruitment: str) -> None:
    """Declare F and the numbers at age as they change, and the catches and surveys of them."""
    sigma_F, rho = prior["sigma_F"][data["sigma_of_F"]], prior.get("rho_F", 0.0)
    F = pt.exp(_fishing(F_correlation, data["first_log_F"], sigma_F, rho, data["F_place"]))
    if "selectivity" in prior:  # relative to the oldest ages
        relative = pt.ones(prior["selectivity"].shape[0] + 1)[:-1].set(prior["selectivity"])
        F = F[:, 0][:, None] * relative
    F, M = F[:, data["F_group"]] * data["is_fished"], data["M"] * prior["M_multiplier"]

    spawning = (data["F_before_spawning"], data["M_before_spawning"])
    per_fish = catch_at_age.alive(data["spawning_weight"], F, M, spawning, pt)
    log_N = _numbers(recruitment, data, prior, F + M, per_fish)
    pm.Deterministic("SSB", (pt.exp(log_N) * per_fish).sum(axis=1), dims="year")
    pm.Deterministic("F_bar", (F * data["mean_weights"]).sum(axis=1), dims="year")
    pm.Deterministic("recruits", pt.exp(log_N[:, 0]), dims="year")

    selected = catch_at_age.selected_share(F, data["term_cell"], data["term_is_fishable"])
    log_N, F, M = (x.reshape((-1,)) for x in (log_N, F, M))
    cell = data["catch_cell"]
    log_catch = log_N[cell] + log_chance_of_capture(F[cell], M[cell], 1, 0, pt)
    if "catch_multiplier" in prior:
        logs = pt.log(prior["catch_multiplier"])
        log_catch -= pt.zeros(logs.shape[0] + 1)[1:].set(logs)[data["catch_multiplied"]]
    sigma = pt.sqrt(prior["sigma_catch"][data["catch_sigma"]] ** 2 + data["catch_variance"])
    _observe("catch", data, log_catch, sigma, None)

    cell, shares = data["term_cell"], (data["term_F_share"], data["term_M_share"])
    terms = data["term_weight"] * catch_at_age.alive(
        pt.exp(log_N[cell]), F[cell], M[cell], shares, pt
    )
    abundance = pt.zeros(data["index_q"].shape[0])[data["term_row"]].inc(terms * selected)
    log_index = pt.log(prior["q"][data["index_q"]] * abundance)
    sigma = pt.sqrt(prior["sigma_index"][data["index_sigma"]] ** 2 + data["index_variance"])
    _observe("index", data, log_index, sigma, prior.get("rho_index"))


def _observe(name: str, data: Tensors, mean: Tensor, sd: Tensor, rho: Tensor | None) -> None:
    """Declare the logs of some values, each given that of the age before. A zero is censored."""
    # The logistic curve is close to the normal one, but forgives a stray zero.
    too_many = pt.softplus(_LOGISTIC * (mean - data[f"{name}_least"]) / sd)
    pm.Potential(f"{name}_zeros", -(data[f"{name}_is_zero"] * too_many).sum())
    seen, rows = data[f"observed_log_{name}"], data[f"{name}_seen"]
    mean, sd = mean[rows], sd[rows]
    if rho is not None:
        rho, is_tied = rho[data["index_rho"]] ** data["index_gap"], data["index_is_tied"]
        before = ((seen - mean) / sd)[data["index_before"]]
        shift, spread = catch_at_age.given_younger("ar1", rho, is_tied, is_tied * before, None, pt)
        mean, sd = mean + shift * sd, spread * sd
    pm.Normal(f"log_{name}", mean, sd, observed=seen, dims=f"{name}_row")


def _correlated(kind: str, errors: Tensor, sd: Tensor, rho: Tensor, place: Tensor) -> Tensor:
    """Return the log density of normal errors that are correlated along their rows."""
    scores = errors / sd
    last = pt.zeros_like(scores)[:, 1:].set(scores[:, :-1])
    mean, spread = catch_at_age.given_younger(kind, rho, place, last, pt.cumsum(last, axis=1), pt)
    return pm.logp(pm.Normal.dist(mean * sd, spread * sd), errors).sum()


def _fishing(kind: str, *parameters: Tensor) -> Tensor:
    """Declare log F: a random walk whose steps are correlated between ages."""

    def logp(x: Tensor, first: Tensor, sd: Tensor, rho: Tensor, place: Tensor, _: Tensor) -> Tensor:
        start = _correlated("constant", x[:1] - first, *FIRST_F, place)
        return start + _correlated(kind, x[1:] - x[:-1], sd, rho, place)

    years = pt.zeros(pm.modelcontext(None).dim_lengths["year"])
    return pm.CustomDist(
        "log_F",
        *parameters,
        years,
        logp=logp,
        random=lambda *given, rng, size: simulation.log_F(rng, kind, given[:3], len(given[-1])),
        support_point=lambda _, __, first, *given: first + given[-1][:, None],
        signature="(k),(k),(),(k),(y)->(y,k)",
        dims=("year", "F_state"),
    )


def _numbers(curve: str, data: Tensors, prior: Tensors, Z: Tensor, per_fish: Tensor) -> Tensor:
    """Declare log N: recruits and survivors, each with a normal error."""
    given = {
        "first": data["first_log_N"],
        "Z": Z,
        "per_fish": per_fish,
        "plus_group": data["plus_group"],
        "parents": data["parents"],
        "place": data["age_place"],
        **{
            name: prior.get(name, 1.0) for name in ("sigma_recruitment", "sigma_survival", "a", "b")
        },
    }

    def logp(x: Tensor, *values: Tensor) -> Tensor:
        p, recruits = dict(zip(given, values, strict=True)), x[:-1, 0]
        if curve != "random-walk":
            SSB = (pt.exp(x) * p["per_fish"]).sum(axis=1)[p["parents"]]
            recruits = catch_at_age.log_recruits(curve, SSB, p["a"], p["b"], pt)
        older = catch_at_age.survivors(x[:-1], p["Z"][:-1], p["plus_group"], pt)
        return (
            _correlated("constant", x[:1] - p["first"], *FIRST_N, p["place"])
            + pm.logp(pm.Normal.dist(recruits, p["sigma_recruitment"]), x[1:, 0]).sum()
            + pm.logp(pm.Normal.dist(older, p["sigma_survival"]), x[1:, 1:]).sum()
        )

    def random(*values: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
        return simulation.log_N(rng, curve, dict(zip(given, values, strict=True)))

    return pm.CustomDist(
        "log_N",
        *given.values(),
        logp=logp,
        random=random,
        support_point=lambda _, __, first, Z, *___: first + pt.zeros_like(Z),
        signature="(a),(y,a),(y,a),(b),(z),(a),(),(),(),()->(y,a)",
        dims=("year", "age"),
    )
