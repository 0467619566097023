"""The assessed stocks as a production model would get them, with each assessment's answer."""

import zlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tests.reference import reference_folder

KINDS = ("observed", "simulated", "catches alone")
FOLDS = 10


@dataclass
class Stock:
    name: str
    about: pd.Series
    series: pd.DataFrame  # by year
    indices: pd.DataFrame
    fold: int  # all stocks of a species are in one

    @property
    def catch(self):
        return self.series["catch"].to_numpy()

    def rng(self, seed, purpose):
        return np.random.default_rng([seed, zlib.crc32(f"{self.name} {purpose}".encode())])

    def table(self, kind, seed):
        """Return the catches, with the observed indices, a simulated one, or none."""
        table = self.series[["catch"]]
        if kind == "observed":
            wide = self.indices.pivot_table(index="year", columns="index", values="value")
            table = table.join(wide.add_prefix("index_"))
        elif kind == "simulated":
            rng, biomass = self.rng(seed, "index"), self.series["biomass"]
            if biomass.iloc[-10:].isna().any():
                biomass = self.series["B_over_B_MSY"]
            noisy = biomass * rng.lognormal(0, rng.uniform(0.15, 0.4), len(biomass))
            table = table.assign(index=noisy.iloc[-rng.integers(15, 36) :])
        return table.reset_index()

    @cached_property
    def truth(self):
        """The assessment's logs: status in the last year, and its usual MSY and F_MSY.

        F_MSY is catch over total biomass, as the production model has it.
        """
        x = self.series
        fished = x[(x["catch"] > 0.1 * x["catch"].max()) & (x["F_over_F_MSY"] > 0)].iloc[-20:]
        at_F_MSY = fished["catch"] / fished["F_over_F_MSY"]
        total = x["biomass"].where(x["biomass_kind"] == "total")
        found = {
            "B": x["B_over_B_MSY"].iloc[-1],
            "F": x["F_over_F_MSY"].iloc[-1],
            "MSY": (at_F_MSY / fished["B_over_B_MSY"]).dropna().median(),
            "F_MSY": (at_F_MSY / total).dropna().median(),
            "biomass": total.iloc[-1],
        }
        return np.log(pd.Series(found, dtype=float))


def stocks():
    folder = reference_folder("assessed_stocks")
    about, series, indices = (
        pd.read_csv(folder / f"{x}.csv") for x in ("stocks", "series", "indices")
    )
    about = about.set_index("stock_id")
    species = about["species"].fillna("Sebastes or other complex")
    order = np.random.default_rng(0).permutation(np.unique(species))
    folds = species.map({name: i % FOLDS for i, name in enumerate(order)})
    return [
        Stock(
            name,
            about.loc[name],
            x.set_index("year"),
            indices.query("stock_id == @name"),
            folds[name],
        )
        for name, x in series.groupby("stock_id", sort=False)
    ]


def kinds_of(stock):
    return KINDS if stock.about["longest_index"] >= 10 else KINDS[1:]
