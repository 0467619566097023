"""Hardy's cod: why fishing less can land more.

python case_studies/hardy.py
"""

from pathlib import Path

import numpy as np
import pandas as pd

import bayesfish as bf

# A hypothetical stock of Hardy (1958), from Table 1 of Widodo. No fish die but by fishing.
COD = pd.DataFrame({"age": range(2, 7), "weight": [82, 175, 283, 400, 523], "selectivity": 1})
PRINTED = {0.8: [800, 160, 32, 6, 2], 0.5: [500, 250, 125, 62, 31]}


def main(folder: Path) -> None:
    """Print the table beside the model, then see what natural deaths do to its lesson."""
    cod = bf.YieldPerRecruit.at_age(COD, M=0, plus_group=False)
    for rate, printed in PRINTED.items():
        caught = 1000 * cod.catch_at_age(-np.log(1 - rate))["median"]
        table = pd.DataFrame({"printed": printed, "model": caught})
        table.loc["yield"] = COD["weight"].to_numpy() @ table
        print(f"Fishing {rate:.0%} a year", table.round(2), "", sep="\n")
    heavy = {"plus_group": False, "F": -np.log(0.2), "name": "Hardy's cod, fished at 80% a year"}
    for M in (0, bf.LogNormal(median=0.2, log_sd=0.31)):
        cod = bf.YieldPerRecruit.at_age(COD, M=M, **heavy)
        changes = {
            "50% a year": cod.gain(effort=np.log(0.5) / np.log(0.2)),
            "first capture at 3": cod.gain(age_first_capture=3),
        }
        gains = pd.DataFrame({name: table.loc["yield"] for name, table in changes.items()}).T
        print(f"M = {M}", gains[["median", "lower", "upper", "probability"]].round(2), "", sep="\n")
    cod.report(folder / "hardy.html")
    cod.plot("curves").savefig(folder / "hardy_curves.png")


if __name__ == "__main__":
    main(Path(__file__).with_name("output"))
