"""The integrated model in PyMC."""

import pymc as pm
import pytensor.tensor as pt

from bayesfish.equations import integrated as equations
from bayesfish.equations.integrated import escaping, pressure
from bayesfish.inference.declare import Tensor, Tensors
from bayesfish.inference.distributions import observe_series
from bayesfish.inference.operations import Recurrence, Root, VectorRecurrence, linear
from bayesfish.models.integrated.priors import COUPLED

_ANY_LEVEL = 100.0  # the sd of a log catchability
_HARDEST = 0.7  # the highest harvest rate that can last for years
_UNTAKEN = 0.1  # the sd of the share of a catch that the stock may fail to supply


def build(data: Tensors, prior: Tensors, *, tables: list[str]) -> dict[str, Tensor]:
    """Declare the stock, and what each of the data's `tables` shows. Return what is sampled."""
    p, age, lengths = dict(prior), data["age"], data["lengths"]
    _couple(data, p)
    if "L95_mature" not in p:
        p["L95_mature"] = p["L50_mature"] * (1 + p["maturity_ratio"])
    key = equations.pooled_key(lengths, age + 0.5, p, pt)
    by_length, weight = equations.selection(lengths, p, pt), p["a"] * lengths ** p["b"]
    # By gear and age: the share selected, and that times the weight of those fish.
    in_numbers, in_weight = (
        pm.Deterministic(name, (x[:, None] * key).sum(axis=2), dims=("gear", "age"))
        for name, x in {"selectivity": by_length, "selected_weight": by_length * weight}.items()
    )

    def followed(name: str) -> Tensor:
        gear, counts = data[f"{name}_gear"], data[f"{name}_counts"][:, None]
        return counts * in_numbers[gear] + (1 - counts) * in_weight[gear]

    landed = followed("catch") * pt.exp(-p["M"] / 2)
    N, left = _stock(data, p, in_numbers[data["catch_gear"]], landed, (key * weight).sum(axis=1))

    middle = (N + left) / 2
    if "indices" in tables:
        year, series = data["indices_year"], data["indices_series"]
        alive = N[year] + data["indices_timing"][:, None] * (left - N)[year]
        index = pt.log((alive * followed("indices")[series]).sum(axis=1))
        noise = data["indices_variance"], p["sigma_indices"][series] ** 2
        observe_series(data, "indices", index, *noise, p["rho_indices"], _ANY_LEVEL)
    if "lengths" in tables:
        at_length = (middle[data["measured_years"]][:, :, None] * key).sum(axis=1)
        caught = at_length[data["lengths_year"]] * by_length[data["lengths_gear"]]
        _observe_means(data, p, "lengths", caught / caught.sum(axis=1, keepdims=True))
    if "ages" in tables:
        caught = middle[data["ages_year"]] * in_numbers[data["ages_gear"]]
        _observe_means(data, p, "ages", caught / caught.sum(axis=1, keepdims=True))
    if "age_at_length" in tables:
        numbers = middle[data["age_at_length_year"]][:, :, None]
        total, fish = ((numbers * x).sum(axis=1) for x in (data["log_age"][:, None] * key, key))
        _observe_means(data, p, "age_at_length", total / fish)
    return {"middle": middle, "key": key, "by_length": by_length}


def _stock(
    data: Tensors, p: Tensors, selected: Tensor, landed: Tensor, weight: Tensor
) -> tuple[Tensor, Tensor]:
    """Return the numbers by year and age, and those that the year's catches leave."""
    age, M, count = data["age"], p["M"], data["age"].shape[0]
    spawning = equations.spawning_weight(age, p, pt)
    unfished = _steady(M + 0 * age)
    SSB0 = (unfished * spawning).sum()

    sd, rho = p["sigma_recruitment"], p["rho_recruitment"]
    scores = pm.Normal("recruitment_score", dims="year_class")
    errors = sd * Recurrence(linear)(scores[0], rho, pt.sqrt(1 - rho**2) * scores[1:])
    strength = pt.exp((errors[data["cohort"]] - sd**2 / 2) * data["cohort_varies"])

    # The parameter is how hard the stock was fished at its hardest, and its size follows from that.
    # The other way round, a depleted stock's posterior is a thin and bent ridge beside a cliff.
    peak_F = M * p["peak_F_over_M"]
    peak, offered = _HARDEST * -pt.expm1(-peak_F / _HARDEST), (unfished * landed).sum(axis=1)
    felt = (unfished * landed * selected).sum(axis=1) / offered**2  # the rate from a unit of catch
    high = (data["high_catch"] * felt).sum()
    fishable = (landed * (data["high_catch"] * felt / offered / high)[:, None]).sum(axis=0)
    push = (data["catch"] * felt).sum(axis=1) / high

    first = pressure(unfished[None], data["first_catch"][None], selected, landed)[0] / high
    start = _steady(M + p["initial_fishing"] * peak_F * first) * strength[:count][::-1]
    given = (start, data["catch"] / high, strength[count:, None], selected, landed)
    life = (spawning[:-1].set(spawning[1:]), (age < 1) * 1.0, (age > count - 2) * 1.0, pt.exp(-M))
    dynamics = (*given, *life, *equations.curve_of(p["steepness"], SSB0))
    size = Root(_room)(1 / peak + 1 / M, push / (_norm(push) * peak), fishable, *dynamics)
    path, R0 = _path(size, *dynamics), pm.Deterministic("R0", size * high)

    N, catch = path[:-1], given[1] / size
    u = pressure(N, catch, selected, landed)
    kept = escaping(u)
    wanted, taken = ((N * x * weight).sum(axis=1) + 1e-12 * SSB0 for x in (u, 1 - kept))
    untaken = pt.log(wanted / taken)
    pm.Potential("catches_supplied", -((untaken / _UNTAKEN) ** 2).sum() / 2)

    # No datum sees the revision.
    revised = pt.exp(p.get("revision", 0.0) * data["revision_share"])
    rates = equations.harvest_rates(N, catch, landed) / revised[:, None]
    SSB = (N * spawning).sum(axis=1) * revised
    by_year = {
        "SSB": R0 * SSB,
        "depletion": SSB / SSB0,
        "F": -pt.log(kept.min(axis=1)) / revised,
        "recruits": R0 * N[:, 0] * revised,
        "biomass": R0 * (N * weight * (age > 0)).sum(axis=1) * revised,
    }
    for name, x in by_year.items():
        pm.Deterministic(name, x, dims="year")
    pm.Deterministic("untaken", -pt.expm1(-untaken.max()))
    recent = pm.Deterministic(
        "recent_rate", (rates * data["recent_share"][:, None]).sum(axis=0), dims="catch_part"
    )
    if "revision" in p:
        F = -pt.log(escaping((recent[:, None] * selected).sum(axis=0)))
        _usual_status(
            data, p, SSB0 / (_steady(M + F) * spawning).sum(), SSB[-1] / revised[-1] / SSB0
        )
    pm.Deterministic("spawning_weight", spawning, dims="age")
    pm.Deterministic("numbers", R0 * path[-1] * revised[-1], dims="age")
    return N, N * kept


def _couple(data: Tensors, p: Tensors) -> None:
    """Declare what `priors.coupling` adds to the independent priors."""
    values = pt.stack([p[x] if x == "t0" else pt.log(p.get(x, 1.0)) for x in COUPLED])
    gears, x = (
        p["L50"].shape[0],
        pt.zeros(data["coupled_centre"].shape[0])[: len(COUPLED)].set(values),
    )
    x = x[len(COUPLED) : -gears].set(pt.log(p["L50"]))
    x = x[-gears:].set(pt.log(p["selection_range"])) - data["coupled_centre"]
    pm.Potential("coupling", -((data["coupled_precision"] * x).sum(axis=1) * x).sum() / 2)


def _usual_status(data: Tensors, p: Tensors, one_over_SPR: Tensor, depletion: Tensor) -> None:
    """Declare what assessed stocks show: Student's t beyond each of three bounds, in logs.

    `1/SPR - 1` is nearly in proportion to F, and its value at MSY nearly follows from steepness.
    """
    steepness = p.get("steepness_ahead", p["steepness"])
    F = (one_over_SPR - 1 + 1e-9) / (2.3 * (steepness / (1 - steepness) / 3) ** 0.7)
    for name, x in {"low_F": F, "high_F": F, "high_depletion": depletion}.items():
        beyond = pt.maximum(pt.log(x / data[name][0]) / data[name][1], 0)
        pm.Potential(f"rarely_{name}", -2.5 * pt.log1p(beyond**2 / 4))


def _path(size: Tensor, start: Tensor, catch: Tensor, *others: Tensor) -> Tensor:
    return VectorRecurrence(equations.next_numbers, 2)(start, catch / size, *others)


def _norm(x: Tensor) -> Tensor:
    return pt.sqrt((x**2).sum())


def _room(size: Tensor, push: Tensor, fishable: Tensor, *dynamics: Tensor) -> Tensor:
    """Return by what share the harvest rates could rise before their peak is the wanted one."""
    return size / _norm(push / (_path(size, *dynamics)[:-1] * fishable).sum(axis=1)) - 1


def _steady(Z: Tensor) -> Tensor:
    alive = pt.exp(Z - pt.cumsum(Z))
    return alive[-1].set(alive[-1] / -pt.expm1(-Z[-1]))


def _observe_means(data: Tensors, p: Tensors, name: str, by_class: Tensor) -> None:
    """Declare the few means to which `samples` reduces each sample."""
    means = (by_class[:, None] * data[f"{name}_basis"]).sum(axis=2).reshape((-1,))
    noise = p[f"clumping_{name}"] * data[f"{name}_variance"]
    drift = p[f"sigma_{name}"][data[f"{name}_source"]] ** 2 * data[f"{name}_share"]
    observe_series(data, name, means, noise, drift, p[f"rho_{name}"], p[f"misfit_{name}"])
