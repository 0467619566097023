"""From monthly lengths to advice on the mesh: the classical chain beside the posterior.

    python case_studies/lengths.py [--out FOLDER]

The lengths are the simulated example of LengthFrequency. lengths.md discusses the results.
"""

import argparse
from pathlib import Path

import pandas as pd

import bayesfish as bf

M, MATURE, MESH = bf.LogNormal(median=0.75, cv=0.2), 36, 50
TRUTH = {"L_inf": 60, "K": 0.5, "Z": 1.5, "length_first_capture": 20, "selection_range": 4.5}
SHOWN = ["L_inf", "K", "Z", "F_over_F_0.1", "spawning_share_at_F", "best_length_first_capture"]


def per_recruit(**inputs: object) -> bf.YieldPerRecruit:
    """Return yield per recruit, with all but the given inputs the same for each chain."""
    return bf.YieldPerRecruit(t0=0, length_maturity=MATURE, mesh_size=MESH, **inputs)


def classical(model: bf.LengthFrequency) -> bf.YieldPerRecruit:
    """Pass ELEFAN's growth to a catch curve, and both on, as point estimates."""
    table = model.baseline().query("method != 'Powell-Wetherall'")
    found = table.set_index("quantity")["estimate"].rename({"L50": "length_first_capture"})
    return per_recruit(M=M.median, **found[["L_inf", "K", "Z", "length_first_capture"]])


def main(folder: Path, draws: int = 1000) -> None:
    """Run both chains, and write the report of the Bayesian one."""
    model = bf.example("length-frequency")
    growth = model.fit(seed=1, draws=draws)
    result = per_recruit(growth=growth, selectivity=growth, Z=growth, M=M, name=model.name)
    chains = {"Truth": per_recruit(M=M.median, **TRUTH), "Classical": classical(model)}
    table = pd.concat(result.summary(name) for name in SHOWN)[["median", "lower", "upper"]]
    for label, chain in chains.items():
        table[label] = [chain.summary(name)["median"].item() for name in SHOWN]
    print(f"{table.round(2).to_string()}\n\n{result}\n\n{result.options().round(2).to_string()}")
    spawning = bf.LengthBasedSPR(model.data, growth=growth, M=M, L50_mature=MATURE, units="cm")
    print(spawning.fit(seed=1, draws=draws).sections()[0])
    folder.mkdir(parents=True, exist_ok=True)
    result.report(folder / "lengths.html")
    growth.plot().savefig(folder / "lengths_growth.png", dpi=110)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path(__file__).with_name("output"))
    main(parser.parse_args().out)
