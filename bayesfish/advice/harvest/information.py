"""Which new measurement would narrow a stock's advice most."""

import numpy as np
import pandas as pd

from bayesfish.population.base import Population

CV = 0.3  # of each new measurement
_WORTH = 0.1  # the least narrowing that is worth naming
_BIOMASS = "An absolute biomass from a survey, or F from tags or ages"
_DEPLETION = "Depletion (B/K), from lengths or ages"
_RATE = "r, from the life history"


def worth(stock: Population) -> pd.DataFrame:
    """Return the share by which each measurement would narrow two intervals, best single first.

    The intervals are of the log of the catch at F_MSY, and of log B/B_MSY. The draws are taken as
    normal in logs, so the answer does not depend on the value that would be measured. The catch
    is known, so F and biomass tell the same.
    """
    B, K, F_MSY, B_MSY = np.log([stock.B, *map(stock.point, ("K", "F_MSY", "B_MSY"))])
    measured = {
        _BIOMASS: [B],
        _DEPLETION: [B - K],
        _RATE: [F_MSY],
        "Biomass or F, and r as well": [B, F_MSY],
    }
    rows = {}
    for name, values in measured.items():
        covariance = np.cov([B + F_MSY, B - B_MSY, *values])
        own, shared = np.diag(covariance)[:2], covariance[2:, :2]
        seen = covariance[2:, 2:] + np.log1p(CV**2) * np.eye(len(values))
        explained = (shared * np.linalg.solve(seen, shared)).sum(axis=0) / own.clip(1e-12)
        rows[name] = 1 - np.sqrt(1 - explained)
    table = pd.DataFrame.from_dict(rows, "index", columns=["catch_at_F_MSY", "B_over_B_MSY"])
    singles = table[:3].sum(axis=1).sort_values(ascending=False, kind="stable").index
    return table.loc[[*singles, table.index[3]]].rename_axis("measurement")


def sentence(table: pd.DataFrame) -> str:
    """Name the single measurement that would help most."""
    name, (catch, status) = table.index[0], table.iloc[0]
    if max(catch, status) < _WORTH:
        return f"No single new measurement with an error of {CV:.0%} would narrow the results much."
    return (
        f"The new information that would help most: {name[0].lower()}{name[1:]}. With an error of "
        f"{CV:.0%}, it would narrow the interval of the catch at F_MSY by about {catch:.0%}, and "
        f"that of B/B_MSY by {status:.0%}."
    )
