"""The time of North Sea cod over that of the albacore, how a gradient scales, and the memory.

python -m tests.benchmarks.age_speed
"""

import resource
import sys
import time
import timeit
import warnings

import bayesfish as bf
from bayesfish.inference.sampling import prepared
from bayesfish.models.catch_at_age import geometry
from tests.benchmarks.length_speed import albacore_seconds
from tests.reference import sam_case


def gradient_seconds(model):
    """Return the time of a gradient in the sampler's coordinates, and the size of their guide."""
    program, _ = geometry.guided(prepared(model.program(), "nutpie", False), model.design)
    density = prepared(program, "nutpie", False)
    point = density.start(0)
    seconds = min(timeit.repeat(lambda: density(point), number=200, repeat=10)) / 200
    terms = len(program.data["guide_origin"])
    print(f"  {seconds * 1e6:.0f} microseconds with {terms} axes: {model.describe()}", flush=True)
    return seconds


def main():
    warnings.simplefilter("ignore", bf.AssessmentWarning)
    cod, herring = (sam_case(x)[0] for x in ("cod_north_sea", "herring_north_sea"))
    half = bf.CatchAtAge(cod.data.query("year > 1989"), F_ages=(2, 4), empirical=False)
    whole = bf.CatchAtAge(cod.data.query("year > 1963"), F_ages=(2, 4), empirical=False)
    found = {
        "a gradient, 52 years over 26": (gradient_seconds(whole) / gradient_seconds(half), 2.5)
    }
    unit, began = albacore_seconds(), time.perf_counter()
    fit = cod.fit(seed=1, progress=False)
    seconds, ess = time.perf_counter() - began, fit.summary()["ess"][["SSB", "F_bar"]].min()
    print(f"  {seconds:.1f} s, converged {fit.converged}, ESS {ess:.0f}: {cod.describe()}")
    found["the whole fit of cod, in albacore fits"] = (seconds / unit, 60)
    herring.fit(seed=1, progress=False).page()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    found["peak memory with the herring's fit and report, GB"] = (peak, 2)
    for name, (ratio, target) in found.items():
        print(f"{name}: {ratio:.2f} (target {target})")
    return int(ess < 400 or any(ratio > target for ratio, target in found.values()))


if __name__ == "__main__":
    sys.exit(main())
