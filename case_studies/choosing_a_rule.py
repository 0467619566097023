"""Choose a harvest rule for a simulated stock at age, by its risk and its yield in closed loop.

    python case_studies/choosing_a_rule.py [OUTPUT_FOLDER]

choosing_a_rule.md discusses the results.
"""

import sys
from pathlib import Path

import pandas as pd

import bayesfish as bf
from bayesfish import rules

TRIED = {
    "Default advice": rules.Capped(rules.MSYApproach(), 0.2, down=1),
    "Without its cap": rules.MSYApproach(),
    "Cuts capped too": rules.Capped(rules.MSYApproach(), 0.2),
    "Constant F_MSY": rules.ConstantF("F_MSY"),
    "rb": rules.RB(),
    "No fishing": rules.ConstantCatch(0),
}
SCENARIOS = {
    "As fitted": {},
    "Recruits -30%": {"recruitment_factor": 0.7},
    "M +20%": {"M_factor": 1.2},
    "Catch +25%": {"catch_factor": 1.25},
}
MOST_RISK = 0.05


def main(folder: Path, simulations: int = 1000) -> str:
    """Print the scores, and return the rule with the greatest yield among the precautionary."""
    fit = bf.example("catch-at-age").fit(seed=1)
    loops = {
        name: bf.closed_loop(fit, TRIED, simulations=simulations, seed=1, **changes)
        for name, changes in SCENARIOS.items()
    }
    table = loops["As fitted"].summary()[["yield", "variation", "closed", "risk_late"]]
    risks = pd.DataFrame({name: loop.summary()["risk_late"] for name, loop in loops.items()})
    print(f"As fitted\n{table.round(3).to_string()}")
    print(f"\nThe long-term risk in each scenario\n{risks.round(3).to_string()}")
    chosen = table[table["risk_late"] <= max(MOST_RISK, table["risk_late"].min())]["yield"].idxmax()
    print(f"\nThe greatest yield at a risk of {MOST_RISK:.0%} or less: {chosen}")
    folder.mkdir(parents=True, exist_ok=True)
    loops["As fitted"].plot().savefig(folder / "choosing_a_rule.png", dpi=120)
    return str(chosen)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("output"))
