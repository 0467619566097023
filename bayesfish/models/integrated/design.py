"""The years, ages, lengths and gears of an integrated model, and the graph's arrays."""

from collections.abc import Mapping
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd
import scipy

from bayesfish.equations.growth import length_at_age
from bayesfish.errors import InputError, warn
from bayesfish.inference.program import Arrays
from bayesfish.models.integrated import samples
from bayesfish.models.integrated.samples import KEY_MOMENTS, MOMENTS

SCORES, SPREAD = "recruitment_score", "sigma_recruitment"
OBSERVED = ("indices", "lengths", "ages", "age_at_length")
_MOST_GEARS = 5  # of the fisheries, and again of the surveys
_LENGTHS, _AGES = 32, (10, 50)
_FINE = 20  # steps in each of the model's lengths, to which a sample's classes are rounded
_FIRST, _RECENT, _FADING = 2, 3, 10  # years: at the start, at the end, and of a revision
_ASTRAY, _MOST_ASTRAY = 2.2, 0.1  # a factor on length; and a share of the aged fish


def _lengths_of(age: pd.Series, p: Mapping[str, float]) -> list[pd.Series]:
    """Return the mean lengths at the start and at the end of some years of age."""
    return [length_at_age("von-bertalanffy", age + x, p["L_inf"], p["K"], p["t0"]) for x in (0, 1)]


def _possible(rows: pd.DataFrame, p: Mapping[str, float]) -> pd.DataFrame:
    """Drop fish whose length and age can't go together, as where one is a code for a blank."""
    (least, most), low = _lengths_of(rows["age"], p), rows["length"]
    is_short = (low + rows["width"]) * _ASTRAY < least
    is_long = low > np.maximum(_ASTRAY * most, 0.6 * p["L_inf"])
    astray, total = rows["value"][is_short | is_long].sum(), rows["value"].sum()
    said = f"Of {total:,.0f} aged fish, {astray:,.0f} are far too short or long for their age"
    if astray > _MOST_ASTRAY * total:
        raise InputError(f"{said}. Check L_inf, K and t0, and the units of length and age.")
    if astray > total / 1000:
        warn(f"{said}, and are left out.")
    return rows[~(is_short | is_long)]


class Design:
    """What follows from the long table, and from the `usual` values of the life history."""

    def __init__(self, frame: pd.DataFrame, usual: Mapping[str, float], age_cv: float) -> None:
        self.tables = {str(name): rows for name, rows in frame[frame["value"] > 0].groupby("table")}
        if "age_at_length" in self.tables:
            self.tables["age_at_length"] = _possible(self.tables["age_at_length"], usual)
        self.observed = [name for name in OBSERVED if name in self.tables]
        self.usual, self._age_cv, catch = usual, age_cv, self.tables["catch"]
        self.years = np.arange(catch["year"].min(), frame["year"].max() + 1)
        is_aged = bool({"ages", "age_at_length"} & set(self.tables))
        oldest = max(min(3.5 / usual["K"], 4.5 / usual["M"]), 3.5 / usual["M"] * is_aged)
        self.ages = np.arange(int(np.clip(oldest, *_AGES)) + 1)
        self._step = 1.45 * usual["L_inf"] / _LENGTHS
        self.lengths = (np.arange(_LENGTHS) + 0.5) * self._step
        self._fine = (np.arange(_LENGTHS * _FINE) + 0.5) * self._step / _FINE
        self.gear_of = self._gears()
        self.gears = list(dict.fromkeys(self.gear_of.values()))

    def _spread(self, rows: pd.DataFrame) -> np.ndarray:
        """Return each row's shares on the fine steps of length."""
        low, high = rows["length"].to_numpy(), (rows["length"] + rows["width"]).to_numpy()
        inside = (self._fine >= low[:, None]) & (self._fine < high[:, None])
        inside[
            np.arange(len(rows)), np.abs(self._fine - (low + high)[:, None] / 2).argmin(axis=1)
        ] = True
        return inside / inside.sum(axis=1, keepdims=True)

    @cached_property
    def sizes(self) -> dict[str, np.ndarray]:
        """Each sampled fleet's shares on the fine steps of length, from its ages if need be."""
        found, p = {}, self.usual
        for name in (x for x in ("ages", "lengths") if x in self.tables):
            rows = self.tables[name]
            if name == "ages":
                low, high = _lengths_of(rows["age"], p)
                rows = rows.assign(length=low, width=high - low)
            for fleet, own in rows.groupby("fleet"):
                pooled = own.groupby(["length", "width"])["value"].sum().reset_index()
                found[str(fleet)] = (
                    pooled["value"].to_numpy() @ self._spread(pooled) / pooled["value"].sum()
                )
        return found

    @cached_property
    def weights(self) -> pd.DataFrame:
        """The catch in weight, by year and fleet. Numbers have the mean weight of their samples."""
        rows, p = self.tables["catch"], self.usual
        each = {x: y @ (p["a"] * self._fine ** p["b"]) for x, y in self.sizes.items()}
        usual = np.median(list(each.values()) or p["a"] * (0.7 * p["L_inf"]) ** p["b"])
        weight = (
            rows["fleet"]
            .map(each)
            .astype(float)
            .fillna(usual)
            .where(rows["unit"] == "thousands", 1)
        )
        return (
            (rows["value"] * weight)
            .groupby([rows["year"], rows["fleet"]])
            .sum()
            .unstack(fill_value=0)
        )

    @cached_property
    def recent_years(self) -> np.ndarray:
        """The last years with a catch. Their mix of gears stands for the future."""
        return self.weights.index[-_RECENT:].to_numpy()

    def fleet_shares(self) -> pd.Series:
        """Return each fleet's share of the last years' catch."""
        recent = self.weights.loc[self.recent_years].sum()
        return (recent / recent.sum()).loc[lambda x: x > 0]

    def large_lengths(self) -> list[float]:
        """Return the length of a large fish in each table that has lengths."""
        tables = (self.tables[x] for x in ("lengths", "age_at_length") if x in self.tables)
        return [
            np.quantile(x["length"], 0.98, weights=x["value"], method="inverted_cdf")
            for x in tables
        ]

    def require_weights(self, has_weights: bool) -> None:
        """Refuse a catch in numbers that can't be weighed."""
        p = self.usual
        if (self.tables["catch"]["unit"] == "thousands").any():
            kilograms = p["a"] * p["L_inf"] ** p["b"]
            if not (has_weights and 1e-6 < kilograms / p["L_inf"] ** 3 < 1e-4):
                raise InputError(
                    "A catch in numbers needs the weight of a fish. Give a and b, for kg and cm, "
                    "as in a=1e-5, b=3; and give all lengths in cm."
                )

    def _gears(self) -> dict[str, str]:
        """Give each fleet a gear. One without samples takes that of the largest sampled fishery."""
        rows, catch = self.tables["catch"], self.weights.sum().sort_values(ascending=False)
        fisheries = {x: float(y) for x, y in catch.items() if x in self.sizes and y > 0}
        surveys = {x: 1.0 for x in self.sizes if x not in fisheries}
        found = self._merged(fisheries) | self._merged(surveys)
        main = found[next(iter(fisheries))] if fisheries else "fishery"
        others = [*catch.index, *self.tables.get("indices", rows)["fleet"].unique()]
        return {x: found.get(x, main) for x in [*others, *found]}

    def _merged(self, weights: dict[str, float]) -> dict[str, str]:
        """Join the fleets whose lengths are most alike, by Ward's criterion, until few are left."""
        groups: dict[tuple[str, ...], tuple[float, np.ndarray]]
        groups = {(x,): (y, self.sizes[x].cumsum()) for x, y in weights.items()}

        def cost(pair: tuple[tuple[str, ...], ...]) -> float:
            (one, ours), (other, theirs) = (groups[x] for x in pair)
            return one * other / (one + other) * float(((ours - theirs) ** 2).sum())

        while len(groups) > _MOST_GEARS:
            first, second = min(combinations(groups, 2), key=cost)
            (one, ours), (other, theirs) = groups.pop(first), groups.pop(second)
            groups[first + second] = one + other, (one * ours + other * theirs) / (one + other)
        return {x: " + ".join(fleets) for fleets in groups for x in fleets}

    def small_length(self, gear: str) -> float:
        """Return the length that a fifth of a gear's fish are under; or else that at maturity."""
        own = [y for x, y in self.sizes.items() if self.gear_of[x] == gear]
        return (
            float(np.interp(0.2, np.mean(own, axis=0).cumsum(), self._fine))
            if own
            else self.usual["L50_mature"]
        )

    def _numbers_of(self, fleets: pd.Series) -> pd.Series:
        return fleets.map({x: self.gears.index(y) for x, y in self.gear_of.items()}).rename("gear")

    @cached_property
    def catches(self) -> pd.DataFrame:
        """The catch by year, with a column for each gear's number and unit."""
        rows = self.tables["catch"]
        by = [rows["year"], self._numbers_of(rows["fleet"]), rows["unit"]]
        table = rows["value"].groupby(by).sum().unstack(["gear", "unit"])
        return table.reindex(self.years).fillna(0).loc[:, lambda x: x.sum() > 0]

    @cached_property
    def indices(self) -> pd.DataFrame:
        """The rows of the indices, by fleet and year."""
        return self.tables["indices"].sort_values(["fleet", "year", "month"])

    def compositions(self, name: str) -> tuple[pd.DataFrame, pd.Series]:
        """Return the shares by gear and year, on the fine lengths or by age; and the fish."""
        rows = self.tables[name]
        rows = rows.assign(
            gear=self._numbers_of(rows["fleet"]), fish=rows["value"] * rows["precision"]
        )
        classes = ["age"] if name == "ages" else ["length", "width"]
        fish = rows.pivot_table("fish", ["gear", "year"], classes, "sum", fill_value=0)
        if name == "ages":
            spread = np.eye(len(self.ages))[np.minimum(fish.columns, self.ages[-1]).astype(int)]
        else:
            spread = self._spread(fish.columns.to_frame())
        total = fish.sum(axis=1)
        return pd.DataFrame(fish.to_numpy() @ spread, fish.index).div(total, axis=0), total

    def rows(self, name: str) -> pd.DataFrame:
        """Return the `fleet`, `year` and `degree` of each value that a table is fitted by."""
        if name == "indices":
            return self.indices[["fleet", "year"]].assign(degree=0).reset_index(drop=True)
        own, is_key = self.tables[name], name == "age_at_length"
        keys = pd.DataFrame(
            {"gear": 0 if is_key else self._numbers_of(own["fleet"]), "year": own["year"]}
        )
        degrees = pd.Series(range(KEY_MOMENTS if is_key else MOMENTS), name="degree")
        rows = keys.drop_duplicates().sort_values(["gear", "year"]).merge(degrees, how="cross")
        return rows.assign(fleet="all" if is_key else np.array(self.gears)[rows.pop("gear")])

    def recent_lengths(self) -> dict[str, pd.Series]:
        """Return each gear's fish by length, in its last three years with samples."""
        if "lengths" not in self.tables:
            return {}
        shares, fish = self.compositions("lengths")
        last = shares.mul(fish, axis=0).groupby("gear").tail(_RECENT).groupby("gear").sum()
        counts = last.to_numpy().reshape(len(last), _LENGTHS, _FINE).sum(axis=2).round()
        return {
            self.gears[x]: pd.Series(y, self.lengths)
            for x, y in zip(last.index, counts, strict=True)
        }

    @cached_property
    def misread(self) -> np.ndarray:
        """The chance of each age that is read, for each true one."""
        ends = np.append(self.ages[:-1] + 0.5, np.inf)
        below = scipy.special.ndtr(
            (ends - self.ages[:, None]) / (self._age_cv * self.ages[:, None] + 1e-9)
        )
        found = np.diff(below, prepend=0)
        found[-1] = np.eye(len(self.ages))[-1]  # most of the plus group is far older
        return found

    def _of_samples(self, name: str) -> Arrays:
        shares, fish = self.compositions(name)
        gear, year = (shares.index.get_level_values(x).to_numpy() for x in ("gear", "year"))
        weights = np.sqrt(fish.to_numpy())
        pooled = {x: np.average(shares[gear == x], 0, weights[gear == x]) for x in set(gear)}
        bases = {x: samples.basis(y, MOMENTS + 1)[1:] for x, y in pooled.items()}
        basis = np.array([bases[x] for x in gear])
        means = np.where(basis.any(axis=2), np.einsum("skc,sc->sk", basis, shares), np.nan)
        found = samples.of_means(name, means, fish.to_numpy(), year, pd.factorize(gear)[0])
        found |= {f"{name}_gear": gear, "ages_year": year - self.years[0]} if name == "ages" else {}
        if name == "ages":
            return found | {"ages_basis": basis @ self.misread.T}
        place, measured = pd.factorize(year - self.years[0])
        coarse = basis.reshape(len(basis), MOMENTS, _LENGTHS, _FINE).mean(axis=3)
        return found | {
            "lengths_gear": gear,
            "lengths_year": place,
            "measured_years": measured,
            "lengths_basis": coarse,
        }

    def nearest(self, rows: pd.DataFrame) -> np.ndarray:
        """Return how much each row's fish count towards the two nearest of the model's lengths."""
        place = ((rows["length"] + rows["width"] / 2) / self._step - 0.5).clip(0, _LENGTHS - 1.001)
        return np.maximum(1 - np.abs(place.to_numpy()[:, None] - np.arange(_LENGTHS)), 0)

    def _of_keys(self) -> Arrays:
        """Reduce each year's ages at length to the level, slope and bend of mean log age."""
        rows = self.tables["age_at_length"]
        log_age = np.log1p(
            self.ages.clip(rows["age"].min(), rows["age"].max())
        )  # the ends are open
        near = self.nearest(rows)
        fish, own = (
            rows["value"].to_numpy(),
            log_age[rows["age"].clip(upper=self.ages[-1]).to_numpy(int)],
        )
        counts = near * fish[:, None]
        usual = (own @ counts) / (counts.sum(axis=0) + 1e-12)
        sd = np.sqrt(np.average((own - near @ usual) ** 2, weights=fish)) + 0.02
        year, years = pd.factorize(rows["year"], sort=True)
        in_year = np.eye(len(years))[year].T
        total = in_year @ fish
        basis = samples.basis(counts.sum(axis=0) / fish.sum(), KEY_MOMENTS) / sd
        means = (in_year * own) @ counts @ basis.T / total[:, None]
        means[:, ~basis.any(axis=1)] = np.nan
        found = samples.of_means(
            "age_at_length", means, total, years.to_numpy(), 0 * years.to_numpy()
        )
        return found | {
            "age_at_length_year": years.to_numpy() - self.years[0],
            "age_at_length_basis": (in_year @ counts / total[:, None])[:, None] * basis,
            "log_age": self.misread @ log_age,
        }

    def _of_indices(self) -> Arrays:
        rows = self.indices
        logs = np.log(rows["value"])
        logs -= logs.groupby(rows["fleet"]).transform("mean")
        each = rows.groupby("fleet")["unit"].first()
        table = rows.assign(series=rows["fleet"], value=logs, variance=rows["precision"] ** 2)
        return samples.series("indices", table) | {
            "indices_year": rows["year"].to_numpy() - self.years[0],
            "indices_timing": ((rows["month"] - 1) / 12).to_numpy(),
            "indices_gear": self._numbers_of(each.index.to_series()).to_numpy(),
            "indices_counts": (each == "numbers").to_numpy(float),
        }

    @cached_property
    def year_classes(self) -> np.ndarray:
        """Those that have a strength of their own: all that the data or the last years can show."""
        first = min((self.tables[x]["year"].min() for x in self.observed), default=self.years[-1])
        reach = min(round(1.5 / self.usual["M"]), self.ages[-1], 20)
        born = max(min(first, self.years[-1] - 20) - reach, self.years[0] - self.ages[-1])
        return np.arange(born, self.years[-1] + 2)

    @cached_property
    def arrays(self) -> Arrays:
        """The graph's data."""
        catch = self.catches
        gear, unit = (catch.columns.get_level_values(x).to_numpy() for x in ("gear", "unit"))
        cohort = np.arange(self.years[0] - self.ages[-1], self.years[-1] + 2) - self.year_classes[0]
        weights = self.weights.sum(axis=1).reindex(self.years, fill_value=0) ** 2
        found = {
            "age": self.ages.astype(float),
            "lengths": self.lengths,
            "catch": catch.to_numpy(float),
            "catch_gear": gear,
            "catch_counts": (unit == "thousands").astype(float),
            "high_catch": np.average(catch, 0, weights),
            "revision_share": np.clip(1 - (self.years[-1] - self.years) / _FADING, 0, 1),
            "recent_share": np.isin(self.years, self.recent_years) / _RECENT,
            "first_catch": catch.iloc[:_FIRST].mean().to_numpy(),
            "cohort": cohort.clip(0),
            "cohort_varies": (cohort >= 0).astype(float),
        }
        for name in self.observed:
            of_table = {"indices": self._of_indices, "age_at_length": self._of_keys}.get(name)
            found |= of_table() if of_table else self._of_samples(name)
        return found
