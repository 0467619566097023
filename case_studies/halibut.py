"""Schaefer's Pacific halibut: his estimate of 1954 beside the posterior.

    python case_studies/halibut.py [OUTPUT_FOLDER]

The data are Table 1 of Schaefer (1954). halibut.md discusses the results.
"""

import sys
from pathlib import Path

import pandas as pd

import bayesfish as bf

PRINTED_MSY = 28_250  # thousand pounds


def main(folder: Path) -> None:
    """Print the comparison, and write the report and two of its figures."""
    model = bf.example("halibut")
    data = model.data
    q = bf.classical.catchability_from_tags(rate=0.47, effort=494.078)  # thousand skates
    rows = {}
    his_way = {"class_width": 10, "leave_out": data["year"] == 1916}
    for label, options in {
        "Schaefer's method, as he applied it": his_way,
        "The same, unfished catch rate held at 275": his_way | {"cpue_unfished": 275},
        "Schaefer's method, every yearly point": {},
    }.items():
        table = bf.classical.schaefer_1954(data["catch"], data["index"], q, **options)
        rows[label] = [
            *table.loc["MSY", ["estimate", "lower", "upper"]],
            *table["estimate"][["B_MSY", "F_MSY"]],
        ]

    fits = {
        "Posterior": bf.example("halibut", empirical=False).fit(seed=1),
        "Posterior without the tags": bf.example("halibut", empirical=False, F_estimates=None).fit(
            seed=1
        ),
        "With structural error": model.fit(seed=1),
    }
    fit, default = fits["Posterior"], fits["With structural error"]
    for label, result in fits.items():
        table = result.summary()
        rows[label] = [
            *table.loc["MSY", ["median", "lower", "upper"]],
            *table["median"][["B_MSY", "F_MSY"]],
        ]
    comparison = pd.DataFrame(rows, ["MSY", "lower", "upper", "B_MSY", "F_MSY"]).T
    comparison.iloc[:, :4] /= 1000
    print(f"Million pounds. Schaefer printed an MSY of {PRINTED_MSY / 1000}.")
    print(comparison.round(2).to_string())
    print(f"P(MSY > 36.9 million pounds): {float((fit.draws('MSY') > 36_900).mean()):.3f}")
    for year in (1930, 1947):
        below = [float((x.draws("B_over_B_MSY").sel(year=year) < 1).mean()) for x in (fit, default)]
        print(f"P(overfished in {year}): {below[0]:.3f}; with structural error, {below[1]:.3f}")

    default.report(folder / "halibut.html")
    default.plot("kobe").savefig(folder / "halibut_kobe.png", dpi=90)  # the README's figure
    figure = fit.plot("production")
    axes = figure.axes[0]
    axes.axhline(PRINTED_MSY, color="#c55a11", linestyle="--", label="Schaefer's MSY")
    axes.legend(loc="upper left", frameon=False)
    figure.savefig(folder / "halibut_production.png", dpi=150)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("output"))
