"""Schaefer's (1954) two hypothetical unregulated fisheries, his sardine, and the early halibut.

    python case_studies/unregulated.py [OUTPUT_FOLDER]

unregulated.md discusses the results.
"""

import sys
from pathlib import Path

import bayesfish as bf


def main(folder: Path) -> None:
    """Print each fishery's figures, and draw the paths."""
    folder.mkdir(parents=True, exist_ok=True)
    for times, years in {1: 30, 15: 120}.items():
        name = f"k1 = {times} k3"
        fishery = bf.UnregulatedFishery(r=1, K=1, q=1, k3=1 / times, b=0.3, name=name)
        path = fishery.trajectory(years, B=1, effort=0.1)["median"]
        peak = path["catch"].max() / fishery.summary()["median"]["MSY"]
        swings = "oscillates" if fishery.probabilities()["oscillates"] else "does not oscillate"
        print(f"{name} {swings}. Least biomass {path['B'].min():.3f}; peak catch {peak:.2f} MSY.")
        fishery.plot(years, B=1, effort=0.1).savefig(folder / f"unregulated_{times}.png", dpi=120)

    # His curve is 1.253 U (1385 - U) tons, and U = 692 tons a boat-month is 1,520,000 tons of fish.
    q = 692 / 1_520_000
    for U in (600, 150):
        sardine = bf.UnregulatedFishery(r=1.253 * 1385 * q, K=1385 / q, q=q, b=U / q)
        x = sardine.summary()["median"]
        print(
            f"Sardine: MSY {x['MSY']:,.0f} tons at U = {x['B_MSY'] * q:.1f} and {x['E_MSY']:.0f} "
            f"boat-months. If U = {U} just pays, it settles at {x['yield_open']:,.0f} tons and "
            f"{x['E_open']:,.0f} boat-months; the most profit is at {x['E_MEY']:.0f}."
        )

    print(
        bf.UnregulatedFishery(
            bf.example("halibut", empirical=False).fit(seed=1), years=(1915, 1931)
        )
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("output"))
