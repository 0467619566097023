"""Variants of an integrated model for diagnostics: without its last years, or an index."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from bayesfish.core.model import Model
from bayesfish.errors import recording, silently

_LEAST_YEARS = 5  # of data beside the catch


class Variants:
    """Makes the variants of one `model`, as models of the `kind` whose equations it has."""

    followed = ("SSB", "F_over_F_MSY", "recruits")

    def __init__(self, model: Any, kind: Callable[..., Model]) -> None:
        self._model, self._kind, self._frame = model, kind, model.data
        self._is_index = self._frame["table"] == "indices"
        self.indices = list(self._frame["fleet"][self._is_index].unique())

    def most_peels(self) -> int:
        """Return how many years can be taken off."""
        years = sorted(set(self._frame["year"][self._frame["table"] != "catch"]))[_LEAST_YEARS:]
        return int(self._frame["year"].max() - years[0]) if years else 0

    def peeled(self, peel: int) -> Model:
        """Return the model as it would have been some years earlier."""
        return self._variant(self._frame[self._frame["year"] <= self._frame["year"].max() - peel])

    def without_index(self, name: str) -> Model:
        """Return the model without one of its indices."""
        return self._variant(self._frame[~(self._is_index & (self._frame["fleet"] == name))])

    def _variant(self, frame: pd.DataFrame) -> Model:
        options = self._model.options | {"accept": ["catch", "fleet"]}
        with recording(silently):
            return self._kind(frame, priors=self._model.given_priors, **options)
