"""The time of the length models over that of the albacore, with a warm cache.

python -m tests.benchmarks.length_speed

The albacore is the textbook model with JABBA's priors, the quickest form of it. Reading is apart.
"""

import statistics
import sys
import time
import warnings

import bayesfish as bf
from tests.length_simulator import Stock, length_samples
from tests.reference import JABBAS_PROCESS_ERROR, jabba_case, reference_case


def seconds(model, repeats):
    """Return the median time to fit, after a short fit that fills the cache."""
    model.fit(seed=0, progress=False, draws=10, chains=1)
    times = []
    for seed in range(1, 1 + repeats):
        began = time.perf_counter()
        fit = model.fit(seed=seed, progress=False)
        times.append(time.perf_counter() - began)
        runs = len(fit.settings["runs"])
        print(
            f"  {times[-1]:.1f} s, {runs} runs, converged {fit.converged}: {model.describe()}",
            flush=True,
        )
    return statistics.median(times)


def albacore():
    path, shape, priors, _ = jabba_case("albacore_south_atlantic")
    priors["sigma_process"] = JABBAS_PROCESS_ERROR
    return bf.SurplusProduction(path, shape=shape, priors=priors, empirical=False)


def albacore_seconds():
    return seconds(albacore(), 3)


def main():
    warnings.simplefilter("ignore", bf.AssessmentWarning)
    seasonal = bf.LengthFrequency(reference_case("length_frequency", "simulated_seasonal")[0])
    life = {"L_inf": 100, "M_over_K": 1.5, "L50_mature": 66, "L95_mature": 70}
    six = bf.LengthBasedSPR(reference_case("spawning_potential", "example_six_years")[0], **life)
    unit = albacore_seconds()
    found = {"simulated_seasonal": (seconds(seasonal, 1) / unit, 40)}
    found["six years of SPR"] = (seconds(six, 3) / unit, 3)
    few, many = (length_samples(Stock(), 1, fish=n // 12) for n in (1000, 1_000_000))
    life = {"L_inf": bf.LogNormal(median=60, cv=0.05), "L50_mature": 36}
    for kind, options, repeats in ((bf.LengthFrequency, {}, 1), (bf.LengthBasedSPR, life, 1)):
        small, large = (seconds(kind(x, units="cm", **options), repeats) for x in (few, many))
        found[f"{kind.__name__}, a million fish over a thousand"] = (large / small, 2)
    for name, (ratio, target) in found.items():
        print(f"{name}: {ratio:.2f} (target {target})")
    return int(any(ratio > target for ratio, target in found.values()))


if __name__ == "__main__":
    sys.exit(main())
