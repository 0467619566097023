"""What five peels and a Kobe matrix cost, against one refit.

python -m tests.benchmarks.advice
"""

import sys
import time
import warnings
from functools import partial
from unittest import mock

import numpy as np

import bayesfish as bf
from bayesfish.inference.backends import cache
from tests.simulators import fished_stock


def seconds(call):
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def measure(model):
    """Return means over three seeds, since a fit that needs a second run takes far longer."""
    model.fit(seed=0, progress=False)
    times = []
    with mock.patch.object(cache, "_from_disk_or_new", side_effect=AssertionError("a compile")):
        for seed in (1, 2, 3):
            began = time.perf_counter()
            fit = model.fit(seed=seed, progress=False)
            refit = time.perf_counter() - began
            peels = seconds(partial(fit.retrospective, 5, progress=False))
            catches = np.linspace(0, 1.5, 20) * fit.summary()["median"]["MSY"]
            matrix = seconds(lambda fit=fit, x=catches: bf.advise(fit).kobe_matrix(x, years=20))
            times.append([refit, peels, matrix])
    return np.mean(times, axis=0)


def main():
    warnings.simplefilter("ignore", bf.AssessmentWarning)
    table = fished_stock(1)[0]
    late = {table["year"].iloc[-1]: bf.LogNormal(median=0.03, cv=0.3)}
    models = {
        "Halibut": bf.example("halibut", empirical=False),
        "Simulated, 50 years": bf.SurplusProduction(table, empirical=False),
        "The same, with a last F that is peeled": bf.SurplusProduction(
            table, F_estimates=late, empirical=False
        ),
    }
    met = True
    for name, model in models.items():
        refit, peels, matrix = measure(model)
        print(f"{name}: a refit takes {refit:.2f} s.", end=" ")
        print(f"Five peels: {peels / refit:.1f} (target 6). Kobe: {matrix / refit:.2f} (target 1).")
        met &= peels <= 6 * refit and matrix < refit
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
