"""Catch advice for Schaefer's Pacific halibut in 1948, with the diagnostics that a panel asks for.

    python case_studies/halibut_advice.py [OUTPUT_FOLDER]

halibut_advice.md discusses the results.
"""

import sys
from pathlib import Path

import bayesfish as bf


def main(folder: Path, refits: bool = True) -> None:
    """Print the advice under several assumptions, and write the report."""
    fit, fox = (
        bf.example("halibut", shape=x, empirical=False).fit(seed=1) for x in ("schaefer", "fox")
    )
    advice = bf.advise(fit, diagnostics=refits)
    print(advice, advice.checks().tail(8).round(2)[["check", "passed", "value"]], sep="\n\n")
    print(advice.kobe_matrix([20_000, 25_000, 28_000, 30_000]).iloc[:, ::3].round(2))
    print(f"The best constant catch within a 5% risk: {advice.likely_yield()['catch']:,.0f}")
    others = {
        "With structural error": bf.advise(bf.example("halibut").fit(seed=1)),
        "For a vulnerable species": bf.advise(fit, bf.rules.ICES(percentile=15)),
        "After an interim year": bf.advise(fit, interim=bf.rules.StatusQuo("catch")),
        "Fox's curve": bf.advise(fox),
        "Both curves, equally weighted": bf.advise(bf.pool([fit, fox])),
        f"Patterson's {advice.target.name}": bf.advise(fit, advice.target.rule),
    }
    for label, other in others.items():
        print(f"{label}: {other.catch:,.0f} in {other.year}")
    advice.report(folder / "halibut_advice.html")
    advice.plot("risks").savefig(folder / "halibut_risks.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("output"))
