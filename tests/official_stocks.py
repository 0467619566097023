"""The real stocks at age that have an official assessment, each set up as that one is."""

import numpy as np
import pandas as pd

import bayesfish as bf
from bayesfish.errors import recording, silently
from tests.reference import reference_folder

_AS_ASSESSED = {
    "herring_irish_sea": {"columns": {"ignore": "ssb_o.txt"}, "timing": {"SSBAC": 0.75}},
    "turbot_north_sea": {"columns": {"ignore": ["NL_LPUE_orig", "NL_LPUE_age"]}},
}


def official():
    """Return the official figures of each stock that has an SSB."""
    table = pd.read_csv(reference_folder("stocks_at_age") / "official.csv", index_col="stock")
    return table.dropna(subset="SSB")


def folder_of(name):
    return reference_folder("stocks_at_age") / name


def model_of(name, **options):
    with recording(silently):
        options |= {"F_ages": official()["F_ages"][name], "name": name, "units": "t"}
        model = bf.CatchAtAge(folder_of(name), **_AS_ASSESSED.get(name, {}), **options)
        is_turbot = name == "turbot_north_sea"
        return bf.CatchAtAge(_turbot(model.data), **options) if is_turbot else model


def _turbot(data):
    """From 1981, with a plus group of 8, and the parts of the surveys that the assessment uses."""
    data = data.query("year >= 1981")
    data.loc[(data["year"] < 2004) | (data["age"] > 6), "index_SNS"] = np.nan
    data.loc[data["year"] < 1991, "index_BTS-ISIS"] = np.nan
    old = data[data["age"] >= 8]
    shares = old["catch"].groupby(old["age"]).transform("sum") / old["catch"].sum()
    for name in data.filter(like="weight"):
        data.loc[data["age"] == 8, name] = (old[name] * shares).groupby(old["year"]).sum().values
    data.loc[data["age"] == 8, "catch"] = old.groupby("year")["catch"].sum(min_count=1).values
    return data[~(data["age"] > 8)]
