"""The real stocks at age that have an official assessment, each set up as that one is."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import bayesfish as bf
from bayesfish.errors import recording, silently
from tests.reference import reference_folder

# Index files, backups and other runs' inputs.
_NOT_DATA = ("index*", "*_raw.*", "nm_M0*", "ssb*", "F.txt", "N.txt", "*ton.txt", "*CV.dat")


def official():
    """Return the official figures of each stock that has an SSB."""
    table = pd.read_csv(reference_folder("stocks_at_age") / "official.csv", index_col="stock")
    return table.dropna(subset="SSB")


def copied(name, to):
    """Copy a stock's data files to a new folder."""
    source = reference_folder("stocks_at_age") / name
    return shutil.copytree(source, to, ignore=shutil.ignore_patterns(*_NOT_DATA))


def model_of(name, **options):
    with tempfile.TemporaryDirectory() as folder, recording(silently):
        options |= {"F_ages": official()["F_ages"][name], "name": name, "units": "t"}
        model = bf.CatchAtAge(copied(name, Path(folder) / name), **options)
        if name in _AS_ASSESSED:
            return bf.CatchAtAge(_AS_ASSESSED[name](model.data), **options)
        return model


def _with_SSB_survey(data):
    path = reference_folder("stocks_at_age") / "herring_irish_sea" / "ssbII.txt"
    year, _, index = np.loadtxt(path, skiprows=3).T
    return pd.concat([data, pd.DataFrame({"year": year, "index_SSB": index, "timing_SSB": 0.75})])


def _turbot(data):
    """From 1981, with a plus group of 8, and the parts of the surveys that the assessment uses."""
    data = data.drop(columns=data.filter(regex="LPUE_(orig|age)").columns).query("year >= 1981")
    data.loc[(data["year"] < 2004) | (data["age"] > 6), "index_SNS"] = np.nan
    data.loc[data["year"] < 1991, "index_BTS-ISIS"] = np.nan
    old = data[data["age"] >= 8]
    shares = old["catch"].groupby(old["age"]).transform("sum") / old["catch"].sum()
    for name in data.filter(like="weight"):
        data.loc[data["age"] == 8, name] = (old[name] * shares).groupby(old["year"]).sum().values
    data.loc[data["age"] == 8, "catch"] = old.groupby("year")["catch"].sum(min_count=1).values
    return data[~(data["age"] > 8)]


_AS_ASSESSED = {"herring_irish_sea": _with_SSB_survey, "turbot_north_sea": _turbot}
