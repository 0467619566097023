"""A simulated stock, from a folder of Lowestoft files to the tables of an advice sheet.

python case_studies/advice_sheet.py
"""

import argparse
import runpy
from pathlib import Path
from typing import Any

import pandas as pd

import bayesfish as bf

SIMULATOR = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "aged_simulator.py"))
SEED = 1
FILES = {"cn": "catch", "cw": "catch_weight", "sw": "stock_weight", "mo": "maturity", "nm": "M"}
LANDED = {1: 0, 2: 0, 3: 0.1, 4: 0.3, 5: 0.6, 6: 0.9}  # the share of each age. Older fish all are.


def write_files(table: pd.DataFrame, folder: Path) -> None:
    """Write the catches, the biology and the surveys as a working group keeps them."""

    def block(column: str, between: str, effort: bool = False) -> str:
        x = table.pivot(index="year", columns="age", values=column).dropna()
        years, ages = (f"{axis[0]} {axis[-1]}\n" for axis in (x.index, x.columns))
        if effort:
            x.insert(0, "effort", 1)
        rows = x.to_csv(sep=" ", header=False, index=False, float_format="%.5g")
        return years + (between + ages if effort else ages + between) + rows

    table = table.assign(landed=table["age"].map(LANDED).fillna(1))
    folder.mkdir(parents=True, exist_ok=True)
    for name, column in (FILES | {"lf": "landed"}).items():
        (folder / f"{name}.dat").write_text("Simulated stock\n1 2\n" + block(column, "1\n"))
    times = table.filter(like="timing_").max().rename(lambda x: x.removeprefix("timing_"))
    surveys = [f"{x}\n" + block(f"index_{x}", f"1 1 {y} {y}\n", True) for x, y in times.items()]
    (folder / "survey.dat").write_text(f"Simulated\n{100 + len(surveys)}\n" + "".join(surveys))


def main(folder: Path, **settings: Any) -> pd.DataFrame:
    """Assess the files, print the sheet, and return the last year beside the truth."""
    table, truth = SIMULATOR["stock_at_age"](SEED)
    write_files(table, files := folder / "lowestoft_files")
    last_catch = table.eval("catch * catch_weight").groupby(table["year"]).sum().iloc[-1]
    result = bf.assess(
        files,
        name="Simulated stock",
        F_ages=truth["F_ages"],
        previous_advice=float(f"{0.9 * last_catch:.2g}"),
        seed=SEED,
        progress=False,
        **settings,
    )
    result.write(folder / "advice_sheet", replace=True)
    result.plot("status").savefig(folder / "advice_sheet.png")
    fit, advice = result.fit, result.advice
    known = fit.summary(["SSB", "F_bar"])[["median", "lower", "upper"]].assign(
        truth=pd.Series(truth)
    )
    tables = {
        "The last five years": fit.stock_summary().tail(),
        "The intermediate year": advice.intermediate_year(),
        f"Catch scenarios for {advice.year}": advice.catch_scenarios(),
        "One-step-ahead residuals": fit.residuals()
        .groupby("fleet")["residual"]
        .agg(["mean", "std"]),
        "The last year, and the truth": known,
    }
    opening, _, checks = advice.sections()
    print(f"{opening}\n\n{checks}")
    for title, x in tables.items():
        shown = x.to_string(float_format=lambda y: f"{y:.0f}" if abs(y) > 10 else f"{y:.2f}")
        print(f"\n{title}\n{shown}")
    return known


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path(__file__).with_name("output"))
    main(parser.parse_args().out)
