"""Find the reference data: public data sets with the answers of established R packages."""

import json
import os
from pathlib import Path

import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.errors import recording, silently

STOCKS = [
    "albacore_south_atlantic",
    "hake_namibia",
    "yellowfin_eastern_pacific",
    "swordfish_south_atlantic",
    "bigeye_atlantic",
]
JABBAS_PROCESS_ERROR = bf.LogNormal.between(0.034, 0.096)  # the 95% range of its prior


def reference_folder(topic):
    root = os.environ.get("BAYESFISH_REFERENCE_DIR")
    if not root:
        pytest.skip("BAYESFISH_REFERENCE_DIR is not set, so there are no reference data")
    return Path(root) / topic


def reference_case(topic, name):
    """Return a case's data file and its fits by id."""
    folder = reference_folder(topic)
    cases = json.loads((folder / "expected.json").read_text())
    (case,) = (case for case in cases if case["name"] == name)
    return folder / (case.get("data_file") or ""), {fit["id"]: fit for fit in case["fits"]}


def jabba_case(name):
    """Return a stock's file, JABBA's shape, its priors on r, K and depletion, and its results."""
    path, fits = reference_case("production", name)
    settings = fits["jabba"]["settings"]
    priors = {x: bf.LogNormal(**settings[f"{x}_prior"]) for x in ("r", "K", "initial_depletion")}
    return path, settings["shape"], priors, fits["jabba"]["results"]


# The options that give SAM's configured fits.
SAM_CONFIGURED = {
    "cod_north_sea": {
        "shared_F": [],
        "shared_q": [],
        "shared_sigma": {
            "F": (2, 6),
            "catch": (3, 6),
            "IBTS_Q1_gam": (2, 5),
            "IBTS_Q3_gam": (2, 4),
        },
        "unreported_catch": (1993, 2005),
    },
    "herring_north_sea": {"F_correlation": "constant", "shared_q": []},
    "cod_greenland_inshore": {"F_correlation": "none", "shared_q": []},
}


def sam_case(name, configuration="default"):
    """Return our model of one of SAM's fits, its results, and its tables by year and of states."""
    folder, fits = reference_case("catch_at_age", name)
    fit, options = fits[configuration], SAM_CONFIGURED[name] if configuration != "default" else {}
    with recording(silently):  # of zeros and missing values
        model = bf.CatchAtAge(
            folder / name, F_ages=fit["settings"]["fbar_ages"], empirical=False, **options
        )
    tables = (pd.read_csv(folder / fit[x], index_col=0) for x in ("results_file", "states_file"))
    return model, fit["results"], *tables
