"""Every model's example with our compiler and without it.

python -m tests.benchmarks.back_ends [MODEL ...]
"""

import os
import sys
import time

import numpy as np

import bayesfish as bf
from bayesfish.core.kinds import MODELS
from bayesfish.errors import recording, silently

LIMIT = 4  # Monte Carlo errors


def summary(kind, backend):
    os.environ["BAYESFISH_BACKEND"], began = backend, time.perf_counter()
    with recording(silently):
        fit = bf.example(kind).fit(seed=1, progress=False)
    assert fit.settings["runs"][-1]["backend"] == backend
    return fit.summary().query("sd > 0"), time.perf_counter() - began


def main(*kinds):
    worst = 0
    for kind in kinds or MODELS:
        (fast, short), (slow, long) = (summary(kind, x) for x in ("compiled", "pytensor"))
        errors = fast["sd"] * np.hypot(fast["ess"] ** -0.5, slow["ess"] ** -0.5)
        worst = max(worst, gap := (abs(fast["mean"] - slow["mean"]) / errors).max())
        print(f"{kind}: within {gap:.1f} errors; {long / short:.0f} times as long", flush=True)
    return int(worst > LIMIT)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
