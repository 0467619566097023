"""Time per stock and peak memory of `bayesfish batch`, for 20 stocks and for 200.

python -m tests.benchmarks.many_stocks [FLAG ...]

The larger batch is the same 20 simulated stocks ten times, so that both are equally hard. The flags
go to the command. Memory is the sum over the command's process and its workers.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from tests.simulators import fished_stock


def resident(process):
    total = 0
    with suppress(psutil.Error):
        for member in [process, *process.children(recursive=True)]:
            total += member.memory_info().rss
    return total


def measure(count, flags):
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch, "stocks")).mkdir()
        for i in range(count):
            fished_stock(i % 20, years=30)[0].to_csv(folder / f"stock_{i}.csv", index=False)
        command = [
            sys.executable,
            "-m",
            "bayesfish",
            "batch",
            folder,
            "--quiet",
            "--set",
            "empirical=false",
            *flags,
        ]
        began, peak = time.perf_counter(), 0
        process = psutil.Popen([*command, "--out", Path(scratch, "out")], stdout=subprocess.DEVNULL)
        while process.poll() is None:
            peak = max(peak, resident(process))
            time.sleep(0.2)
        assert len(list(Path(scratch).glob("out/stocks/*/fit.nc"))) == count
        return (time.perf_counter() - began) / count, peak / 1e9


def main(*flags):
    measure(1, flags)  # compiles
    few, many = measure(20, flags), measure(200, flags)
    for name, x, y in zip(("Seconds per stock", "Peak GB"), few, many, strict=True):
        print(f"{name}: {x:.2f} for 20, {y:.2f} for 200, a ratio of {y / x:.2f}")
    return int(any(y > 1.25 * x for x, y in zip(few, many, strict=True)))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
