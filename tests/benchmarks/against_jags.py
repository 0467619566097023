"""The same Schaefer model in bayesfish and in JAGS: do they agree, and how fast is each?

    python -m tests.benchmarks.against_jags [JAGS_ITERATIONS_PER_CHAIN]

Needs `jags` on the path and BAYESFISH_REFERENCE_DIR. JAGS runs one chain on each of two cores.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

import bayesfish as bf
from tests.reference import reference_case

STOCKS = ("albacore_south_atlantic", "swordfish_south_atlantic")
QUANTITIES = ("r", "K", "depletion", "sigma_process")
LEVELS = (0.025, 0.5, 0.975)
FITS, THIN = 10, 20


def jags_data(path, priors):
    table = pd.read_csv(path)
    indices = [column for column in table if column.startswith("index")]
    seen = [(i, t) for i, column in enumerate(indices) for t in table.index[table[column].notna()]]
    se = table.reindex(columns=[name.replace("index", "se", 1) for name in indices]).fillna(0)
    data = {
        "n_years": len(table),
        "n_indices": len(indices),
        "n_observations": len(seen),
        "C": table["catch"],
        "which": [i + 1 for i, _ in seen],
        "year": [t + 1 for _, t in seen],
        "y": [np.log(table[indices[i]][t]) for i, t in seen],
        "se": [se.iloc[t, i] for i, t in seen],
    }
    for name in ("r", "K", "initial_depletion", "sigma_process", "q", "sigma_index"):
        chosen = [prior for key, prior in priors.items() if key.startswith(name)]
        data[f"{name}_mu"] = [np.log(prior.median) for prior in chosen]
        data[f"{name}_sd"] = [prior.log_sd for prior in chosen]
    return data


def r_dump(values):
    lines = (f'"{k}" <- c({", ".join(map(str, np.ravel(v)))})\n' for k, v in values.items())
    return "".join(lines)


def run_jags(data, iterations):
    """Return draws by chain, and the seconds taken, of which a twentieth is burn-in."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "data.R").write_text(r_dump(data))
        began, processes = time.perf_counter(), []
        for chain in (1, 2):
            start = {"x": np.full(data["n_years"] + 1, -0.3), "log_K": data["K_mu"][0] + 0.5}
            rng = f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {chain}\n'
            (folder / f"start{chain}.R").write_text(r_dump(start) + rng)
            script = [
                f'model in "{Path(__file__).with_name("schaefer.jags")}"',
                'data in "data.R"',
                "compile, nchains(1)",
                f'parameters in "start{chain}.R"',
                "initialize",
                f"update {iterations // 20}",
                *(f"monitor {quantity}, thin({THIN})" for quantity in QUANTITIES),
                f"update {iterations}",
                f'coda *, stem("out{chain}")',
                "exit\n",
            ]
            (folder / f"{chain}.cmd").write_text("\n".join(script))
            command = ["jags", f"{chain}.cmd"]
            processes.append(subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL))
        if any([process.wait() for process in processes]):  # noqa: C419
            raise SystemExit("JAGS failed.")
        seconds = time.perf_counter() - began
        chains = np.array([np.loadtxt(folder / f"out{i}chain1.txt")[:, 1] for i in (1, 2)])
        index = [line.split() for line in (folder / "out1index.txt").read_text().splitlines()]
    return {name: chains[:, int(first) - 1 : int(last)] for name, first, last in index}, seconds


def least_ess(draws):
    return min(float(array_stats.ess(draws[name])) for name in QUANTITIES[:3])


def run_bayesfish(model):
    """Return the draws of several fits, their least ESS in all, and the seconds in all."""
    model.fit(seed=0, progress=False)
    fits, seconds = [], 0.0
    for seed in range(1, FITS + 1):
        began = time.perf_counter()
        fit = model.fit(seed=seed, progress=False)
        seconds += time.perf_counter() - began
        fits.append({name: np.atleast_3d(fit.draws(name))[..., -1] for name in QUANTITIES})
    pooled = {name: np.concatenate([draws[name] for draws in fits]) for name in QUANTITIES}
    return pooled, sum(map(least_ess, fits)), seconds


def agreement(ours, theirs):
    rows = {}
    for name in QUANTITIES:
        for level in LEVELS:
            pair = ours[name], theirs[name]
            values = [np.quantile(draws, level) for draws in pair]
            errors = [array_stats.mcse(draws, method="quantile", prob=level) for draws in pair]
            rows[name, level] = [*values, float((values[0] - values[1]) / np.hypot(*errors))]
    return pd.DataFrame(rows, ["bayesfish", "the other", "difference/error"]).T


def main(iterations=400_000):
    met = True
    for stock in STOCKS:
        path, _ = reference_case("production", stock)
        model = bf.SurplusProduction(path, empirical=False)
        ours, ess, seconds = run_bayesfish(model)
        theirs, jags_seconds = run_jags(jags_data(path, model.priors), iterations)
        table = agreement(ours, theirs)
        ratio = (ess / seconds) / (least_ess(theirs) / jags_seconds)
        worst = table["difference/error"].abs().max()
        print(f"\n{stock}\n{table.round(3)}")
        print(f"bayesfish: ESS {ess / FITS:.0f} in {seconds / FITS:.2f} s (mean of {FITS} fits)")
        print(f"JAGS: ESS {least_ess(theirs):.0f} in {jags_seconds:.1f} s")
        print(f"Ratio of ESS per second: {ratio:.0f} (target: 300 or more)")
        print(f"Largest difference: {worst:.1f} Monte Carlo errors (target: under 3.5)", flush=True)
        met &= ratio >= 300 and worst < 3.5
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
