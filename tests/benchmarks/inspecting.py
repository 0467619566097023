"""The time of `inspect` over that of building the model, on simulated files of two sizes."""

import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bayesfish as bf
from bayesfish.core.examples import find_example
from bayesfish.core.kinds import MODELS
from bayesfish.errors import recording, silently
from tests.recovery import needed


def cases(folder):
    for kind in MODELS:
        yield kind, find_example(kind).path
    rng, count = np.random.default_rng(1), 100_000
    age = rng.integers(1, 12, count)
    length = (80 * -np.expm1(-0.3 * age) * rng.lognormal(0, 0.1, count)).round(1)
    fish = pd.DataFrame({"age": age, "length": length, "weight": (length**3 / 100).round()})
    fish["date"] = pd.date_range("2020", periods=12, freq="MS")[rng.integers(0, 12, count)]
    columns = {"growth": "age", "length-weight": "weight", "length-frequency": "date"}
    for kind, column in columns.items():
        fish[[column, "length"]].to_csv(path := folder / f"100000 fish {kind}.csv", index=False)
        yield kind, path
    fish[["age", "length"]].to_excel(path := folder / "100000 fish growth.xlsx", index=False)
    yield "growth", path


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, recording(silently):
        for kind, path in cases(Path(folder)):
            calls = (partial(x, path, **needed(kind)) for x in (MODELS[kind], bf.inspect))
            build, inspect = (min(timeit.repeat(x, number=1, repeat=3)) for x in calls)
            print(f"{path.name:36} {build:7.3f} s {inspect:7.3f} s {inspect / build:5.2f}")
