"""ICES's rules for data-limited stocks, applied to a production model's own index."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesfish import classical
from bayesfish.arguments import positive
from bayesfish.classical.data_limited import CHR_UP_TO, RFB_BELOW, length_ratio
from bayesfish.core.capabilities import SizeStructure, require
from bayesfish.core.fit import Fit
from bayesfish.errors import InputError, require_known
from bayesfish.models.surplus_production.design import STALE, Design
from bayesfish.reporting.display import rounded

_LENGTHS = ("L_mean", "L_c", "L_inf", "K")


@dataclass(frozen=True)
class History:
    """Catches by year, and the index that the rules go by, if one is up to date."""

    catch: pd.Series
    index: pd.Series | None

    @classmethod
    def of(cls, design: Design) -> Self:
        """Take the most recent index that shows a trend, and of several the longest."""
        found = []
        for name, rows in design.observations.groupby("index", sort=False):
            index = pd.Series(np.array(rows["value"] / np.exp(rows["log_creep"])), rows["year"])
            if index.index[-1] >= design.years[-1] - STALE:
                with suppress(InputError):
                    classical.rb(index, 1.0)
                    found.append(index.rename(name))
        best = max(found, key=lambda x: (x.index[-1], len(x)), default=None)
        return cls(pd.Series(design.catch[: len(design.years)], design.years), best)

    def catches(
        self, previous: float, lengths: Mapping[str, Any] | None = None
    ) -> dict[str, float]:
        """Return the catch under rb, and with `lengths` under rfb or chr, by the rule's name."""
        if self.index is None:
            if lengths:
                raise InputError("The rfb and chr rules need a recent index. Leave out lengths.")
            return {}
        found = {"rb rule": classical.rb(self.index, previous)}
        if not lengths:
            return found
        means, fixed = lengths["L_mean"], {name: lengths[name] for name in ("L_c", "L_inf")}
        if lengths["K"] < RFB_BELOW:
            if max(means) < self.index.index[-1] - STALE:
                raise InputError(f"L_mean ends in {max(means)}. The rfb rule needs a recent one.")
            latest = {"L_mean": means[max(means)], "K": lengths["K"]}
            return found | {"rfb rule": classical.rfb(self.index, previous, **fixed, **latest)}
        light = [year for year, mean in means.items() if length_ratio(mean, **fixed) >= 1]
        if not (rate := (self.catch / self.index).reindex(light).mean()) > 0:
            raise InputError(
                "The chr rule needs a year with a catch, an index and an L_mean of at least "
                "0.75 L_c + 0.25 L_inf. Add earlier years to L_mean, or leave out lengths."
            )
        return found | {"chr rule": classical.chr(self.index, previous, harvest_rate=rate)}

    def fallback(self, previous_advice: float | None, units: str) -> dict[str, Any] | None:
        """Return the rb rule's advice, for when the fit can't be used, or None if it has none."""
        previous = self.catch.iloc[-1] if previous_advice is None else previous_advice
        if self.index is None or not previous:
            return None
        catch, last = classical.rb(self.index, previous), int(self.catch.index[-1])
        index = "the index" if self.index.name == "index" else f"the index {self.index.name!r}"
        base = f"the catch of {last}" if previous_advice is None else "the previous advice"
        sentence = (
            f"As a fallback, ICES's rb rule gives {f'{rounded(catch)} {units}'.strip()} for "
            f"{last + 1}. It uses only the trend in {index} and {base}, not the fit. It is "
            "precautionary, and has no target."
        )
        return {"year": last + 1, "catch": catch, "rule": "rb", "sentence": sentence}


def checked_lengths(given: Any) -> dict[str, Any] | None:
    """Return the argument `lengths` of `advise`, validated. Years may be text, as in TOML."""
    if given is None:
        return None
    if isinstance(given, Fit):
        given = require(given, "lengths", SizeStructure).catch_lengths(given)
    example = '{"L_mean": {2022: 31.9}, "L_c": 26.4, "L_inf": 58.5, "K": 0.1}'
    for name in given if isinstance(given, Mapping) else ():
        require_known(name, _LENGTHS, "key of lengths")
    means = given.get("L_mean") if isinstance(given, Mapping) and len(given) == 4 else None
    means = means.dropna().to_dict() if isinstance(means, pd.Series) else means
    if not (isinstance(means, Mapping) and means and all(str(x).isdecimal() for x in means)):
        raise InputError(f"lengths needs the mean length by year and three numbers: {example}.")
    for mean in means.values():
        length_ratio(mean, given["L_c"], given["L_inf"])
    if positive(given["K"], "K") > CHR_UP_TO:
        raise InputError(f"Neither rfb nor chr is for a K over {CHR_UP_TO}. Leave out lengths.")
    return {**given, "L_mean": {int(year): mean for year, mean in means.items()}}
