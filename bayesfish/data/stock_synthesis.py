"""Read a data file of Stock Synthesis 3.30 as tidy tables. Sexes, seasons and areas are pooled."""

import re
from collections import deque

import numpy as np
import pandas as pd

from bayesfish.data.request import Request
from bayesfish.errors import InputError, listing

_END = -9999
_FISHERY, _BYCATCH = 1, 2
_DISCARDED = 1  # a sample's partition
_INDEX_KINDS = {0: "numbers", 1: "biomass"}
_SAMPLE = ["year", "month", "fleet", "sex", "part"]
_START = re.compile(r"\s*(\d{1,4})\s+(\d{1,4})\s+\d{1,2}\s+[\d.]+\s+[\d.]+\s+[\d.]+\s")


def _without_comments(text: str) -> str:
    return re.sub(r"#.*", "", text)


def is_stock_synthesis(text: str) -> bool:
    """Whether a text begins as a data file does, and has a list that ends as its lists do."""
    start = _START.match(_without_comments(text[:20_000]))
    return bool(start and int(start[1]) < int(start[2]) and f"{_END} " in text.expandtabs())


class StockSynthesis:
    """The `tables` of one file. What it has beyond them is named in the request, or asked about."""

    def __init__(self, text: str, source: str, request: Request) -> None:
        self._source, self._request = source, request
        self._lines = deque(
            (number, deque(words))
            for number, line in enumerate(_without_comments(text).splitlines(), 1)
            if (words := line.split())
        )
        self._line = 0
        self.tables: dict[str, pd.DataFrame] = {}
        self._first, self._last, seasons = self._whole(), self._whole(), self._whole()
        self._numbers(seasons + 2)
        self._sexes, self._ages, areas = abs(self._whole()), self._whole(), self._whole()
        self._passed_over(areas > 1, f"{areas} areas", "fleet", "They are taken as one stock.")
        self._catch()
        self._indices()
        self._discards_and_weights()
        self._lengths()
        self._aged()
        self._rest()

    def _word(self) -> str:
        if not self._lines:
            raise InputError(f"{self._source} ends early. Give a whole data file of version 3.30.")
        self._line, words = self._lines[0]
        if len(words) == 1:
            self._lines.popleft()
        return words.popleft()

    def _numbers(self, count: int) -> list[float]:
        words = [self._word() for _ in range(count)]
        try:
            return list(map(float, words))
        except ValueError:
            raise self._misfit() from None

    def _misfit(self) -> InputError:
        return InputError(
            f"{self._source}, line {self._line}: this is not laid out as a data file of Stock "
            "Synthesis 3.30. Give the data_echo.ss_new that it writes, or tidy tables."
        )

    def _whole(self) -> int:
        if not (value := self._numbers(1)[0]).is_integer():
            raise self._misfit()
        return int(value)

    def _matrix(self, rows: int, columns: int) -> np.ndarray:
        return np.reshape(self._numbers(rows * columns), (rows, columns))

    def _rows(self, names: list[str], more: int = 0) -> pd.DataFrame:
        """Read a list to its end. Rows outside the years, or of a negative fleet, are unused."""
        rows = []
        while (first := self._numbers(1))[0] != _END:
            rows.append(first + self._numbers(len(names) + more - 1))
        if self._lines and self._lines[0][0] == self._line:
            self._lines.popleft()
        table = pd.DataFrame(rows, columns=[*names, *range(more)], dtype=float)
        table = table[table["year"].between(self._first, self._last) & (table["fleet"] > 0)]
        return table.astype({"year": int, "fleet": int})

    def _passed_over(self, has: object, what: str, role: str = "", effect: str = "") -> None:
        """Name what is not modelled. With a `role` it could change the answer, so we ask."""
        said = f"{self._source} has {what}, which bayesfish does not model. {effect}".strip()
        if has:
            self._request.steps.append(said)
        if has and role:
            self._request.ask(said, role)

    def _catch(self) -> None:
        fleets = [(*self._numbers(5), self._word()) for _ in range(self._whole())]
        columns = ["type", "timing", "area", "unit", "multiplier", "name"]
        self._fleets = pd.DataFrame(fleets, range(1, len(fleets) + 1), columns)
        bycatch = self._fleets["name"][self._fleets["type"] == _BYCATCH]
        self._matrix(len(bycatch), 6)
        effect = "Dead fish that are not in the catch make F too low. Add them to it."
        self._passed_over(len(bycatch), f"the bycatch of {listing(bycatch)}", "catch", effect)
        effect = "The catches are taken as they stand."
        self._passed_over(self._fleets["multiplier"].any(), "catch multipliers", "catch", effect)
        rows = self._rows(["year", "season", "fleet", "catch", "se"])
        rows = rows[rows["fleet"].map(self._fleets["type"]) == _FISHERY]
        rows = rows.groupby(["year", "fleet"], as_index=False)["catch"].sum()
        units = self._fleets["unit"].map({1: "tonnes", 2: "thousands"})
        self.tables["catch"] = rows.assign(unit=rows["fleet"].map(units))

    def _indices(self) -> None:
        about = pd.DataFrame(self._matrix(len(self._fleets), 4)).set_index(0)
        rows = self._rows(["year", "month", "fleet", "index", "se"])
        rows["kind"] = rows["fleet"].map(about[1]).map(_INDEX_KINDS)
        special = self._fleets["name"][rows["fleet"][rows["kind"].isna()].unique()]
        what = f"indices of effort, recruits or another special kind ({listing(special)})"
        self._passed_over(len(special), what, "index", "They are left out.")
        is_normal = rows["fleet"].map(about[2]) == -1
        rows["se"] /= rows["index"].where(is_normal, 1)
        self.tables["indices"] = rows.dropna().assign(month=rows["month"].abs())

    def _discards_and_weights(self) -> None:
        if count := self._whole():
            self._matrix(count, 3)
            has = len(self._rows(["year", "month", "fleet", "value", "se"]))
            effect = "Dead fish that are not in the catch make F too low. Add them to it."
            self._passed_over(has, "discards", "catch", effect)
        if self._whole():
            self._numbers(1)
            has = len(self._rows(["year", "month", "fleet", "part", "type", "value", "se"]))
            self._passed_over(has, "mean weights or lengths")

    def _shares(self, rows: pd.DataFrame, classes: list[float], name: str) -> pd.DataFrame:
        """Return the `fish` of each sample and class. Samples of discards are left out."""
        rows = rows[(rows["part"] != _DISCARDED) & (rows["size"] > 0)]
        size, sex = len(classes), rows["sex"].to_numpy()[:, None]
        values = rows[list(range(size * self._sexes))].to_numpy()
        if self._sexes == 2:  # 0 is unsexed, 1 females, 2 males, and 3 both
            values = values[:, :size] * (sex != 2) + values[:, size:] * (sex >= 2)
        total = values.sum(axis=1, keepdims=True)
        fish = rows[["size"]].to_numpy() * values / np.where(total > 0, total, 1)
        keys = pd.MultiIndex.from_frame(rows[[x for x in ("year", "fleet", "length") if x in rows]])
        found = pd.DataFrame(fish, keys, pd.Index(classes, name=name)).stack().rename("fish")
        return found.groupby(found.index.names).sum().loc[lambda x: x > 0].reset_index()

    def _composition(self, rows: pd.DataFrame, classes: list[float], name: str) -> pd.DataFrame:
        table = self._shares(rows, classes, name)
        total = table.groupby(["year", "fleet"])["fish"].transform("sum")
        return table.assign(share=table.pop("fish") / total, sample_size=total)

    def _lengths(self) -> None:
        method, self._own_bins, self._bins = self._whole(), list[float](), list[float]()
        if method == 2:
            width, least, most = self._numbers(3)
            self._own_bins = list(np.arange(least, most + width / 2, width))
        elif method == 3:
            self._own_bins = self._numbers(self._whole())
        if (form := self._whole()) > 1:
            raise self._misfit()
        if form:
            self._matrix(len(self._fleets), 7)
            self._bins = bins = self._numbers(self._whole())
            rows = self._rows([*_SAMPLE, "size"], len(bins) * self._sexes)
            table = self._composition(rows, bins, "length")
            widths = dict(zip(bins, [*np.diff(bins), bins[-1] - bins[-2]], strict=True))
            self.tables["lengths"] = table.assign(width=table["length"].map(widths))

    def _aged(self) -> None:
        self._age_bins = ages = self._numbers(self._whole())
        if not ages:
            return
        self._matrix(2 * self._whole(), self._ages + 1)
        self._matrix(len(self._fleets), 7)
        method = self._whole()
        rows = self._rows([*_SAMPLE, "error", "low", "high", "size"], len(ages) * self._sexes)
        bins = self._own_bins or self._bins if method == 1 else self._bins
        for end in ("low", "high") * (method != 3):
            rows[end] = rows[end].map(dict(enumerate(bins, 1))).fillna(-1)
        # A sample is of a length class if that is a small part of all lengths.
        span = np.ptp(self._bins or self._own_bins or [0])
        is_class = (rows["low"] > 0) & (rows["high"] - rows["low"]).between(0, span / 4)
        self.tables["ages"] = self._composition(rows[~is_class], ages, "age")
        keys = self._shares(rows[is_class].rename(columns={"low": "length"}), ages, "age")
        self.tables["age_at_length"] = keys.rename(columns={"fish": "count"})

    def _rest(self) -> None:
        if self._whole():
            rows = self._rows([*_SAMPLE, "error", "unused"], 2 * len(self._age_bins) * self._sexes)
            self._passed_over(len(rows), "mean sizes at age")
        if self._whole():
            self._rows(["year", "fleet", "value"])
            self._passed_over(True, "environmental series")
        for what in ("size frequencies in classes of their own", "tags", "stock compositions"):
            if self._lines and self._whole():
                self._passed_over(True, what, "share", "They, and all that follows, are left out.")
                break
