"""Our reference points and advice for the real stocks at age, beside the official ones.

python -m tests.benchmarks.official_advice FOLDER [SEED]

It also projects each stock for 300 years at F_MSY and at F_p05, times the advice with its report,
and advises on 20 simulated stocks that are lightly fished. FOLDER keeps the fits.
"""

import re
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

import bayesfish as bf
from tests.aged_simulator import lightly_fished
from tests.benchmarks.length_speed import albacore_seconds
from tests.official_stocks import model_of, official

SAVED = Path(__file__).parents[1] / "saved_fits" / "format_2"


def kept(path, make, **sampling):
    if not path.exists():
        make().fit(progress=False, **sampling).save(path)
    return bf.load(path)


def long_run(fit, points, seed):
    """Return the mean yield at F_MSY over MSY, and the risk at F_p05, in the last 200 years."""
    best, safe = (
        bf.project(fit, bf.rules.ConstantF(x), 300, seed=seed) for x in ("F_MSY", "F_p05")
    )
    yields = best.draws("landings" if "landings" in best.summary().index else "catch")
    risk = safe.probabilities()["below_limit"].iloc[100:].mean()
    return {
        "yield/MSY": float(yields[..., 100:].mean()) / points["mean"]["MSY"],
        "risk at F_p05": risk if points["median"]["F_p05"] else np.nan,
    }


def cost(path):
    """Return the seconds of the advice with its report, and the peak GB of this whole process."""
    warnings.simplefilter("ignore", bf.AssessmentWarning)
    bf.load(SAVED / "growth.nc").page()  # for the imports
    fit, began = bf.load(path), time.perf_counter()
    bf.advise(fit, allow_unconverged=True).page()
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    return time.perf_counter() - began, int(peak) / 1e6


def real(fit, theirs, seed):
    advice = bf.advise(fit, allow_unconverged=True)
    points = advice.reference_points()
    ours, agreed = points["median"], theirs[["F_MSY", "B_lim", "B_trigger"]].dropna().to_dict()
    row = {"converged": fit.converged, "SSB": fit.summary("SSB")["median"][theirs["year"]]}
    row |= {"their SSB": theirs["SSB"], "B_lim": ours["B_lim"], "their B_lim": theirs["B_lim"]}
    row |= {"B_trigger": ours["B_trigger"], "their B_trigger": theirs["B_trigger"]}
    row |= {**ours[["F_MSY", "F_p05", "F_40%", "F_target"]], "their F_MSY": theirs["F_MSY"]}
    row |= {"F_target/theirs": ours["F_target"] / theirs["F_MSY"], "advice": advice.catch}
    row |= {"with their points": bf.advise(fit, allow_unconverged=True, **agreed).catch}
    row |= {"their advice": theirs["advice"]}
    if "F_MSY" in agreed:
        rules = bf.rules.MSYApproach(), bf.rules.ConstantF(agreed["F_MSY"])
        uncapped, at_theirs = (bf.advise(fit, x, allow_unconverged=True).catch for x in rules)
        row["uncapped/catch at their F_MSY"] = uncapped / at_theirs
    return row | long_run(fit, points, seed), advice.status


def simulated(folder, seed):
    table, truth = lightly_fished(seed)
    make = partial(bf.CatchAtAge, table, F_ages=truth["F_ages"])
    fit = kept(folder / f"light {seed}.nc", make, seed=seed, chains=2, draws=199)
    advice = bf.advise(fit, allow_unconverged=True)
    return {"status": advice.status, "change": advice.options()["change"]["Advice"]}


def main(folder, seed=1):
    warnings.simplefilter("ignore", bf.AssessmentWarning)
    folder, seed, rows = Path(folder), int(seed), {}
    unit = albacore_seconds()
    for name, theirs in official().iterrows():
        fit = kept(path := folder / f"{name} {seed}.nc", partial(model_of, name), seed=seed)
        rows[name], status = real(fit, theirs, seed)
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            seconds, peak = fresh.submit(cost, path).result()
        rows[name] |= {"albacore fits": seconds / unit, "GB": peak}
        print(f"{name}: {status}", flush=True)
    table = pd.DataFrame(rows).T.astype(float)
    print(table.to_string(float_format=lambda x: f"{x:,.0f}" if x >= 100 else f"{x:.3f}"))
    print(pd.DataFrame([simulated(folder, 100 * seed + i) for i in range(20)]).round(2).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
