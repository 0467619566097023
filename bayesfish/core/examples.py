"""The data that ship with bayesfish: a published stock, and a simulated example of each model."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayesfish.core.kinds import MODELS
from bayesfish.core.model import Model
from bayesfish.errors import require_known

_FOLDER = Path(__file__).parents[1] / "data"
# What a simulated example's model can't do without.
_KNOWN: dict[str, dict[str, Any]] = {
    "length-based-spr": {"L_inf": 60, "K": 0.5, "L50_mature": 36},
    "tag-recovery": {"reporting_rate": 1},
    "grouped-tag-recovery": {"reporting_rate": 1},
    "integrated": {"M": 0.25, "L_inf": 60, "K": 0.25, "L50_mature": 34},
    "catch-at-age": {"F_ages": "3-5"},
}


@dataclass(frozen=True)
class Example:
    """A data file, the model for it, and that model's arguments as plain values."""

    path: Path
    model: str
    arguments: dict[str, Any]


def examples() -> dict[str, Example]:
    """Return all of the examples, by name."""
    found = {
        "halibut": Example(
            _FOLDER / "halibut.csv",
            "surplus-production",
            {
                "name": "Pacific halibut, south of Cape Spencer",
                "timing": 0.5,  # catch per skate measures the year's mean biomass
                # Tags gave a yearly rate of 47% in 1926. An earlier reading of them gave 40%, and
                # the cv is our choice, set so that this lies about one standard deviation away.
                "F_estimates": {1926: {"median": -math.log(1 - 0.47), "cv": 0.2}},
            },
        )
    }
    for path in sorted(_FOLDER.glob("simulated/*.csv")):
        arguments = {"name": "Simulated example", **_KNOWN.get(path.stem, {})}
        found[path.stem] = Example(path, path.stem, arguments)
    return found


def find_example(name: str) -> Example:
    """Return an example by name."""
    require_known(name, known := examples(), "example")
    return known[name]


def example(name: str, /, **options: Any) -> Model:
    """Return the model of an example data set. `options` replace the example's own.

    "halibut" is Pacific halibut from 1915 to 1947, from Schaefer (1954), with the tagging estimate
    of F in 1926. A model's name on the command line, such as "catch-curve", gives simulated data.

    Parameters
    ----------
    name : str
        "halibut", or the name of a model on the command line.
    **options
        Any option of that model.

    Returns
    -------
    Model
        It is not fitted yet.

    Examples
    --------
    >>> bf.example("halibut", shape="fox").options["shape"]
    'fox'
    """
    found = find_example(name)
    return MODELS[found.model](found.path, **(found.arguments | options))
