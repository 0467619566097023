"""Widodo's threadfin bream: the paper's figures, and then the same with M uncertain.

python case_studies/threadfin_bream.py
"""

from pathlib import Path

import pandas as pd

import bayesfish as bf

# Nemipterus marginatus off North Borneo, in grams and years (Pauly 1984, as given by Widodo).
BREAM = {"W_inf": 286, "K": 0.37, "t0": -0.2, "age_first_capture": 1, "age_recruitment": 0.4}
SHOWN = ["F_0.1", "F_max", "yield_at_F_0.1", "yield_at_F_max"]
COLUMNS = ["median", "lower", "upper", "exists"]


def main(folder: Path) -> None:
    """Print the comparisons, and write the report with M uncertain."""
    paper = bf.YieldPerRecruit(**BREAM, M=1.1)
    print("With M = 1.1", paper.curve(F=[1, 1.5])["median"].round(4), sep="\n")
    print(paper.summary()["median"][SHOWN].round(4))

    # The paper gives no error for M. This is that of predicting it from maximum age.
    M = bf.LogNormal(median=1.1, log_sd=0.31)
    unsure = bf.YieldPerRecruit(**BREAM, M=M, F=2.3, name="Threadfin bream, fished at F = 2.3")
    print("\nWith M uncertain", unsure.summary().loc[SHOWN, COLUMNS].round(3), sep="\n")
    print(unsure.probabilities().round(2))
    lighter = unsure.gain(effort=paper.draws("F_0.1").item() / 2.3)
    print("\nFrom F = 2.3 down to the paper's F_0.1", lighter[[*COLUMNS, "probability"]], sep="\n")
    unsure.report(folder / "threadfin_bream.html")
    unsure.plot("curves").savefig(folder / "threadfin_bream_curves.png")


if __name__ == "__main__":
    pd.set_option("display.precision", 4)
    main(Path(__file__).with_name("output"))
