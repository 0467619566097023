"""Simulation-based calibration of every model, on its example's design and default priors.

python -m tests.benchmarks.calibration FOLDER [COUNT] [MODEL ...]

FOLDER keeps each finished data set and each model's report, so the run can be stopped and resumed.
"""

import sys
import time
from pathlib import Path

import bayesfish as bf
from bayesfish.core.kinds import MODELS


def main(folder, count=200, *kinds):
    missed = False
    for kind in kinds or [x for x in MODELS if x != "integrated"]:
        began, out = time.perf_counter(), Path(folder) / kind
        result = bf.calibrate(bf.example(kind), int(count), out=out, progress=False)
        table = result._main(result.summary())
        missed |= result.converged < 0.95 or not table["coverage"].between(0.85, 0.95).all()
        print(f"{kind}, {time.perf_counter() - began:.0f} s\n{result}\n", flush=True)
        lost = result.fits().query("outcome != 'converged'")
        print(lost.assign(message=lost["message"].str[:90]).to_string(), "\n", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
