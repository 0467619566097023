"""Models of the example data."""

from typing import Any

from bayesfish.core.kinds import MODELS
from bayesfish.core.model import Model
from bayesfish.data.examples import find_example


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
