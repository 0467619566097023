"""Patterson's (1992) warning against a constant catch of MSY, in closed loop on the halibut.

    python case_studies/constant_catch.py [OUTPUT_FOLDER]

The futures are simulated. constant_catch.md discusses the results.
"""

import sys
from pathlib import Path

import bayesfish as bf
from bayesfish import rules


def main(folder: Path, simulations: int = 1000) -> None:
    """Print each rule's scores, with fresh and with year-old data, and draw the trade-offs."""
    fit = bf.example("halibut", empirical=False).fit(seed=1)
    tried = {
        "Constant catch of MSY": rules.ConstantCatch(fit.summary()["median"]["MSY"]),
        "F_MSY": rules.ConstantF("F_MSY"),
        "F_0.1": rules.ConstantF("F_0.1"),
        "Escapement of B_MSY": rules.ConstantEscapement(amount="B_MSY"),
        "ICES": rules.ICES(),
        "ICES, capped at 10%": rules.Capped(rules.ICES(), 0.1),
        "Constant effort": rules.ConstantEffort(),
        "Kiefer-Wolfowitz": rules.KieferWolfowitz(),
    }
    loop = bf.closed_loop(fit, tried, 50, simulations=simulations, seed=1)
    print(loop)
    print("\nWith data a year older:")
    print(bf.closed_loop(fit, tried, 50, simulations=simulations, delay=1, seed=1))
    folder.mkdir(parents=True, exist_ok=True)
    loop.plot().savefig(folder / "constant_catch_trade_offs.png", dpi=120)
    loop.plot("biomass").savefig(folder / "constant_catch_biomass.png", dpi=120)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("output"))
