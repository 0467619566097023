"""The time and memory of a default fit, and of a whole assessment, for each real stock at age.

python -m tests.benchmarks.whole_assessments FOLDER SEED [STOCK ...]

Times are in fits of the albacore. FOLDER keeps the results, and fits for `official_advice`.
"""

import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import bayesfish as bf
from tests.benchmarks.length_speed import albacore_seconds
from tests.official_stocks import folder_of, model_of, official


def measure(name, folder, seed):
    warnings.simplefilter("ignore", bf.AssessmentWarning)
    unit, began, ends = albacore_seconds(), time.perf_counter(), []
    model = model_of(name) if name in official().index else bf.CatchAtAge(folder_of(name))
    fitting = bf.CatchAtAge.fit

    def timed(*given, **settings):
        fit = fitting(*given, **settings)
        ends.append((time.perf_counter() - began, fit.converged))
        return fit

    bf.CatchAtAge.fit = timed
    result = bf.assess(model, seed=seed, progress=False)
    result.write(folder / name, replace=True)
    whole, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    result.fit.save(folder / f"{name} {seed}.nc")
    return (
        f"{name}: the fit {ends[0][0] / unit:.0f}, converged {result.converged}; the whole "
        f"{whole / unit:.0f} ({whole:.0f} s), with {sum(x for _, x in ends[1:])} of "
        f"{len(ends) - 1} refits converged; {peak / 1e6:.2f} GB"
    )


def main(folder, seed, *stocks):
    for name in stocks or sorted(x.name for x in folder_of("").iterdir() if x.is_dir()):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            print(fresh.submit(measure, name, Path(folder), int(seed)).result(), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
