"""The default advice in closed loop, on the real stocks at age.

python -m tests.benchmarks.official_loop FOLDER [SEED]

Each stock gets one short run, which FOLDER keeps. Risks are the greatest yearly ones in the later
15 of 30 years. The last two columns are the mean risk at F_p05 in the long run: as it is defined,
and with EqSim's trigger and advice error.
"""

import sys
import time
import warnings
from functools import partial
from pathlib import Path

import pandas as pd

import bayesfish as bf
from bayesfish import rules
from tests.benchmarks.length_speed import albacore_seconds
from tests.benchmarks.official_advice import kept
from tests.official_stocks import model_of, official

TRIED = {
    "default": rules.Capped(rules.MSYApproach(), 0.2, down=1),
    "F_MSY": rules.ConstantF("F_MSY"),
    "no fishing": rules.ConstantCatch(0),
}
EQSIM = {"assessment_sd": 0.234, "assessment_rho": 0.423, "implementation_cv": 0}


def long_run_risk(fit, rule, **errors):
    loop = bf.closed_loop(fit, {"": rule}, 100, **errors)
    return loop.projection("").probabilities()["below_limit"].iloc[50:].mean()


def risks_at_F_p05(fit, seed):
    plain = EQSIM | {"assessment_sd": 0}
    return {
        "F_p05": long_run_risk(fit, rules.ConstantF("F_p05"), seed=seed, **plain),
        "as EqSim": long_run_risk(fit, rules.MSYApproach("F_p05", limit=None), seed=seed, **EQSIM),
    }


def main(folder, seed=1):
    warnings.simplefilter("ignore", bf.AssessmentWarning)
    folder, seed, unit, rows = Path(folder), int(seed), albacore_seconds(), {}
    for name in official().index:
        make = partial(model_of, name)
        fit = kept(folder / f"{name} short.nc", make, seed=1, chains=2, draws=199)
        began = time.perf_counter()
        bf.closed_loop(fit, TRIED, seed=seed).summary()
        row = {"albacore fits": (time.perf_counter() - began) / unit}
        table = bf.closed_loop(fit, TRIED, simulations=4000, seed=seed).summary()
        row |= {f"risk, {x}": y for x, y in table["risk_late"].items()}
        row |= table.loc["default", ["yield_over_MSY", "variation", "closed"]].to_dict()
        rows[name] = row | risks_at_F_p05(fit, seed)
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
