"""The real stocks at age that have an official assessment, each set up as that one is."""

import pandas as pd

import bayesfish as bf
from bayesfish.errors import recording, silently
from tests.reference import reference_folder

# The choices of data that the working groups make, and then those of the model, from their scripts.
_AS_ASSESSED = {
    "herring_irish_sea": {"columns": {"ignore": "ssb_o.txt"}},
    "turbot_north_sea": {
        "columns": {"ignore": ["NL_LPUE_orig", "NL_LPUE_age"]},
        "where": {"year": (1981, 2017)},
        "plus_group": 8,
        "survey_ages": {"SNS": (1, 6)},
        "survey_years": {"SNS": (2004, 2017), "BTS-ISIS": (1991, 2017)},
    },
}
_ACOUSTIC = (
    "FLT01: Northern Ireland acoustic surveys age disaggregated Catch: Thousands Effort: Unknown"
)
CONFIGURED = {
    "saithe_north_sea": {"correlated_errors": True},
    # The official run estimates neither the q nor the sd of the SSB survey, and its script does not
    # give them. Here that survey, which is in 1,000 t, is taken as absolute, with an sd of 0.4.
    "herring_irish_sea": {
        "where": {"year": (1980, 2022)},
        "shared_q": (4, 8),
        "shared_sigma": {
            "F": [(1, 2), (3, 5), (7, 8)],
            "catch": [(2, 4), (5, 8)],
            _ACOUSTIC: [(2, 5), (6, 8)],
        },
        "priors": {"q_SSBAC": 0.001, "sigma_index_SSBAC": 0.4},
    },
    "turbot_north_sea": {
        "shared_q": {"SNS": [(1, 2), (4, 6)], "BTS-ISIS": [(1, 2), (3, 4), (5, 7)]},
        "shared_sigma": {
            "F": [(3, 4), (5, 8)],
            "catch": [(3, 4), (5, 6), (7, 8)],
            "SNS": [(1, 2), (4, 6)],
            "BTS-ISIS": [(1, 3), (5, 7)],
        },
        "correlated_errors": "SNS",
        "unknown_catch": (2000, 2002),
    },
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
        return bf.CatchAtAge(folder_of(name), **_AS_ASSESSED.get(name, {}) | options)
