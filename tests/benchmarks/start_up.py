"""The cost of a new process, against importing PyMC and nutpie.

python -m tests.benchmarks.start_up
"""

import itertools
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from tests.simulators import fished_stock

REPEATS = 5
FIT = (
    "import sys, bayesfish as bf; "
    "bf.SurplusProduction(sys.argv[1], empirical=False).fit(seed=1).summary()"
)


def run(arguments, cache_folder):
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, *map(str, arguments)],
        env=os.environ | {"BAYESFISH_CACHE_DIR": str(cache_folder)},
        check=True,
        capture_output=True,
    )
    return time.perf_counter() - began


def main():
    with tempfile.TemporaryDirectory() as name:
        folder, lengths = Path(name), itertools.count(30)
        warm = folder / "warm"

        def new_stock():
            years = next(lengths)
            fished_stock(years, years=years)[0].to_csv(folder / f"{years}.csv", index=False)
            return folder / f"{years}.csv"

        def assess(cache_folder):
            return run(
                [
                    "-m",
                    "bayesfish",
                    "assess",
                    "--no-empirical",
                    new_stock(),
                    "-o",
                    folder,
                    "--seed",
                    1,
                ],
                cache_folder,
            )

        baseline = ["-m", "bayesfish", "fit", "surplus-production", "--baseline-only"]
        measures = {
            "import pymc, nutpie": (1, lambda: run(["-c", "import pymc, nutpie"], warm)),
            "fit() and summary(), warm cache": (2.5, lambda: run(["-c", FIT, new_stock()], warm)),
            "assess, warm cache": (4, lambda: assess(warm)),
            "assess, empty cache": (4, lambda: assess(tempfile.mkdtemp(dir=folder))),
            "--baseline-only": (0.5, lambda: run([*baseline, new_stock()], warm)),
        }
        assess(warm)
        rounds = [{name: call() for name, (_, call) in measures.items()} for _ in range(REPEATS)]
        seconds = {name: statistics.median(one[name] for one in rounds) for name in measures}
        rows = [
            (
                f"{name} ({seconds[name]:.1f} s)",
                seconds[name] / seconds["import pymc, nutpie"],
                most,
            )
            for name, (most, _) in measures.items()
        ]
    table = pd.DataFrame(rows, columns=["measure", "found", "at most"])
    print(table.round(2).to_string(index=False))
    return 0 if (table["found"] <= table["at most"]).all() else 1


if __name__ == "__main__":
    sys.exit(main())
