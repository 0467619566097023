"""How long a fit that can't converge takes to say so, for some models' examples.

    python -m tests.benchmarks.hopeless [MODEL ...]

Every run is made to count as badly mixed and divergent, so the fit takes all the runs that it may.
"""

import sys
import time
import warnings
from unittest import mock

import bayesfish as bf
from bayesfish.inference.convergence import Convergence
from tests.benchmarks.length_speed import albacore_seconds

KINDS = ("surplus-production", "growth", "culture-fishery", "length-frequency", "catch-at-age")


def main(*kinds):
    warnings.simplefilter("ignore", bf.AssessmentWarning)
    unit, failed = albacore_seconds(), Convergence(1.1, "r", 150, "r", 5)
    for kind in kinds or KINDS:
        model = bf.example(kind)
        model.fit(seed=0, draws=10, chains=1, progress=False)
        with mock.patch.object(Convergence, "measure", return_value=failed):
            began = time.perf_counter()
            runs = model.fit(seed=1, progress=False).settings["runs"]
        seconds = time.perf_counter() - began
        print(
            f"{kind}: {seconds:.0f} s, or {seconds / unit:.0f} albacore fits; {len(runs)} runs and "
            f"{sum(run['gradients'] for run in runs):,} gradients",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
