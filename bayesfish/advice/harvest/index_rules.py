"""ICES's rules for data-limited stocks, applied to a production model's own index."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from bayesfish import classical
from bayesfish.classical import data_limited
from bayesfish.core.capabilities import SizeStructure, require
from bayesfish.core.fit import Fit
from bayesfish.errors import InputError, require_known
from bayesfish.options import positive
from bayesfish.reporting.display import rounded

_LENGTHS = ("L_mean", "L_c", "L_inf", "K")
_NO_INDEX = "need a production fit with a recent index."


@dataclass(frozen=True)
class IndexRules:
    """Catches by year; the index that the rules go by, if one is up to date; and what is fixed."""

    catch: pd.Series
    index: pd.Series | None
    trigger: float | None = None
    harvest_rate: float | None = None
    is_fixed: bool = False  # whether the user gave the trigger

    @classmethod
    def of(
        cls,
        catch: pd.Series,
        indices: Mapping[str, pd.Series],
        index_trigger: float | None = None,
        harvest_rate: float | None = None,
    ) -> Self:
        """Take the most recent index that shows a trend, and of several the longest."""
        found = []
        for index in indices.values():
            with suppress(InputError):
                classical.rb(data_limited.without_zeros(index), 1.0)
                found.append(index)
        best = max(found, key=lambda x: (x.index[-1], len(x)), default=None)
        if best is None:
            if index_trigger is not None or harvest_rate is not None:
                raise InputError(f"index_trigger and harvest_rate {_NO_INDEX} Leave them out.")
            return cls(catch, None)
        if index_trigger is None:
            return cls(
                catch,
                data_limited.without_zeros(best),
                data_limited.usual_trigger(best),
                harvest_rate,
            )
        if not data_limited.without_zeros(best).min() / 100 < index_trigger < 100 * best.max():
            raise InputError(
                f"index_trigger is {index_trigger:g}, and {_called(best)} runs from "
                f"{rounded(best.min())} to {rounded(best.max())}. Give it in that index's units."
            )
        return cls(catch, data_limited.without_zeros(best), index_trigger, harvest_rate, True)

    def catches(
        self, previous: float, lengths: Mapping[str, Any] | None = None
    ) -> dict[str, float]:
        """Return the catch under rb, and under any rfb and chr, by the rule's name."""
        if (index := self.index) is None:
            if lengths:
                raise InputError(f"The rfb and chr rules {_NO_INDEX} Leave out lengths.")
            return {}
        found = {"rb rule": classical.rb(index, previous, trigger=self.trigger)}
        if lengths and lengths["K"] < data_limited.RFB_BELOW:
            if (last := max(lengths["L_mean"])) < index.index[-1] - data_limited.STALE:
                raise InputError(f"L_mean ends in {last}. The rfb rule needs a recent one.")
            latest = {**lengths, "L_mean": lengths["L_mean"][last]}
            found["rfb rule"] = classical.rfb(index, previous, trigger=self.trigger, **latest)
        if rate := self._rate(lengths):
            found["chr rule"] = classical.chr(
                index, previous, harvest_rate=rate, trigger=self.trigger
            )
        return found

    def _rate(self, lengths: Mapping[str, Any] | None) -> float | None:
        """Return chr's harvest rate, if it is fixed or the lengths call for that rule."""
        if self.harvest_rate or not lengths or lengths["K"] < data_limited.RFB_BELOW:
            return self.harvest_rate
        fixed = {name: lengths[name] for name in ("L_c", "L_inf")}
        light = [
            year
            for year, x in lengths["L_mean"].items()
            if data_limited.length_ratio(x, **fixed) >= 1
        ]
        if not (rate := (self.catch / self.index).reindex(light).mean()) > 0:
            raise InputError(
                "The chr rule needs a year with a catch, an index and an L_mean of at least "
                "0.75 L_c + 0.25 L_inf. Add earlier years to L_mean, or give harvest_rate."
            )
        return float(rate)

    def terms(self, lengths: Mapping[str, Any] | None = None) -> str:
        """Say how long these rules' advice holds, and what to keep fixed."""
        assert self.index is not None
        rate = f" and a harvest_rate of {rounded(x)}" if (x := self._rate(lengths)) else ""
        return (
            "Advice by the rb or rfb rule holds for two years. These rules use "
            f"{_called(self.index)}, with an index_trigger of {rounded(self.trigger)}{rate}: give "
            "the same in later years."
        )

    def fallback(self, previous_advice: float | None, units: str) -> dict[str, Any] | None:
        """Return the rb rule's advice, for when the fit can't be used, or None if it has none."""
        previous = self.catch.iloc[-1] if previous_advice is None else previous_advice
        if self.index is None or not previous:
            return None
        catch, last = self.catches(previous)["rb rule"], int(self.catch.index[-1])
        base = f"the catch of {last}" if previous_advice is None else "the previous advice"
        sentence = (
            f"As a fallback, ICES's rb rule gives {f'{rounded(catch)} {units}'.strip()} for "
            f"{last + 1}. It uses only the trend in {_called(self.index)} and {base}, not the fit. "
            f"It is precautionary, and has no target. It holds for two years. Its index_trigger is "
            f"{rounded(self.trigger)}: give the same in later years."
        )
        return {"year": last + 1, "catch": catch, "rule": "rb", "sentence": sentence}


def _called(index: pd.Series) -> str:
    return "the index" if index.name == "index" else f"the index {index.name!r}"


def checked_lengths(given: Any) -> dict[str, Any]:
    """Return the argument `lengths` of `advise`, validated. Years may be text, as in TOML."""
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
        data_limited.length_ratio(mean, given["L_c"], given["L_inf"])
    if positive(given["K"], "K") > data_limited.CHR_UP_TO:
        raise InputError(
            f"Neither rfb nor chr is for a K over {data_limited.CHR_UP_TO}. Leave out lengths."
        )
    return {**given, "L_mean": {int(year): mean for year, mean in means.items()}}
