"""F_0.1 and F_max for 4,000 draws against a SciPy loop, and the memory of a large isopleth.

python -m tests.benchmarks.per_recruit
"""

import math
import resource
import sys
import time

import numpy as np
from scipy import optimize

import bayesfish as bf

INPUTS = {
    "W_inf": bf.LogNormal(median=286, cv=0.1),
    "K": bf.LogNormal(median=0.37, cv=0.1),
    "t0": bf.Normal(mean=-0.2, sd=0.05),
    "M": bf.LogNormal(median=1.1, cv=0.2),
}
AGES = {"age_first_capture": 1.0, "age_recruitment": 0.4}


def at_once():
    result = bf.YieldPerRecruit(**INPUTS, **AGES)
    return np.array([result.draws(name).to_numpy().ravel() for name in ("F_0.1", "F_max")])


def one_draw(xp, W_inf, K, t0, M):
    """Widodo's (13), a root finder and a minimiser, to the precision that `at_once` has."""
    U, n = np.array([1, -3, 3, -1]), np.arange(4)

    def biomass(F):
        if xp is np:
            total = np.sum(U * np.exp(-n * K * (1 - t0)) / (F + M + n * K))
        else:
            terms = enumerate((1, -3, 3, -1))
            total = sum(u * math.exp(-i * K * (1 - t0)) / (F + M + i * K) for i, u in terms)
        return W_inf * xp.exp(-0.6 * M) * total

    def excess(F):
        slope = ((F + 1e-5) * biomass(F + 1e-5) - (F - 1e-5) * biomass(F - 1e-5)) / 2e-5
        return slope - first / 10

    first = biomass(0)
    peak = optimize.minimize_scalar(
        lambda F: -F * biomass(F), bounds=(0, 1000), options={"xatol": 1e-7}
    )
    return optimize.brentq(excess, 0, 1000, xtol=1e-7), peak.x


def best_of(count, work):
    times = []
    for _ in range(count):
        began, result = time.perf_counter(), work()
        times.append(time.perf_counter() - began)
    return min(times), result


def main():
    result = bf.YieldPerRecruit(**INPUTS, **AGES)
    draws = np.column_stack([result.draws(name).to_numpy().ravel() for name in INPUTS]).tolist()
    ours, found = best_of(10, at_once)
    ratios = []
    for xp in (np, math):
        theirs, looped = best_of(3, lambda xp=xp: np.array([one_draw(xp, *x) for x in draws]).T)
        gap = np.nanmax(np.abs(found / looped - 1)[found < 100])
        ratios.append(theirs / ours)
        print(
            f"{ours * 1e3:.1f} ms against {theirs:.2f} s for a loop with {xp.__name__}: "
            f"{ratios[-1]:.0f} times faster (target: 20). Largest gap: {gap:.0e}",
            flush=True,
        )
    grid = {"F": np.linspace(0, 5, 100), "age_first_capture": np.linspace(0.4, 4, 100)}
    forms = {"closed form": {}, "age classes": {"selection_range": 0.5}}
    for name, more in forms.items():
        result = bf.YieldPerRecruit(**INPUTS, **AGES, **more)
        seconds, _ = best_of(1, lambda result=result: result.isopleth(**grid, draws=4000))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        gigabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e9
        print(
            f"Isopleth, {name}: {gigabytes:.2f} GB (target: under 1), {seconds:.0f} s", flush=True
        )
    return 0 if min(ratios) >= 20 and gigabytes < 1 else 1


if __name__ == "__main__":
    sys.exit(main())
