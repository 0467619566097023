"""The same Schaefer model in bayesfish and in Stan: do they agree, and how fast is each?

    python -m tests.benchmarks.against_stan

Needs CmdStan's folder in CMDSTAN, and BAYESFISH_REFERENCE_DIR. As in bayesfish, Stan runs four
chains of 1,000 draws on two cores, and aims to accept 95% of its steps. Its compile is not timed.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import bayesfish as bf
from tests.benchmarks import against_jags as shared
from tests.reference import reference_case

TARGET = 10


def compiled(folder):
    shutil.copy(Path(__file__).with_name("schaefer.stan"), folder)
    command = ["make", "STAN_NO_RANGE_CHECKS=true", str(folder / "schaefer")]
    subprocess.run(command, cwd=os.environ["CMDSTAN"], check=True, stdout=subprocess.DEVNULL)
    return folder / "schaefer"


def run_stan(program, data, metric):
    """Return the draws of several fits, and their least ESS, seconds and divergences in all."""
    folder = program.parent
    start = {x: data[f"{x.removeprefix('log_')}_mu"][0] for x in ("log_r", "log_sigma_process")}
    start |= {"x": np.full(data["n_years"] + 1, -0.3), "log_K": data["K_mu"][0] + 0.5}
    start |= {"log_qK": np.add(data["q_mu"], start["log_K"])}
    for name, values in {"data": data, "start": start}.items():
        (folder / f"{name}.json").write_text(json.dumps(values, default=lambda x: x.tolist()))

    def chain(seed):
        command = (
            f"sample adapt delta=0.95 algorithm=hmc metric={metric} data file=data.json "
            f"init=start.json random seed={seed} output file={seed}.csv refresh=0"
        )
        subprocess.run([program, *command.split()], cwd=folder, check=True, capture_output=True)

    fits, seconds = [], 0.0
    for seeds in np.arange(1, 1 + 4 * shared.FITS).reshape(-1, 4):
        began = time.perf_counter()
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(chain, seeds))
        seconds += time.perf_counter() - began
        tables = [pd.read_csv(folder / f"{seed}.csv", comment="#") for seed in seeds]
        names = (*shared.QUANTITIES, "divergent__")
        fits.append({name: np.array([x[name] for x in tables]) for name in names})
    pooled = {name: np.concatenate([draws[name] for draws in fits]) for name in names}
    return pooled, sum(map(shared.least_ess, fits)), seconds


def main():
    met = True
    with tempfile.TemporaryDirectory() as folder:
        program = compiled(Path(folder))
        for stock in shared.STOCKS:
            path, _ = reference_case("production", stock)
            model = bf.SurplusProduction(path, empirical=False)
            ours, ess, seconds = shared.run_bayesfish(model)
            print(f"{stock}, in {shared.FITS} fits\nbayesfish: ESS {ess:.0f} in {seconds:.1f} s")
            for metric in ("diag_e", "dense_e"):
                theirs, *rate = run_stan(program, shared.jags_data(path, model.priors), metric)
                ratio = (ess / seconds) / (rate[0] / rate[1])
                worst = shared.agreement(ours, theirs)["difference/error"].abs().max()
                print(
                    f"Stan, {metric}: ESS {rate[0]:.0f} in {rate[1]:.1f} s, with "
                    f"{theirs['divergent__'].sum()} divergences. Ratio {ratio:.1f} (target "
                    f"{TARGET}). Largest difference: {worst:.1f} Monte Carlo errors",
                    flush=True,
                )
                met &= ratio >= TARGET
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
