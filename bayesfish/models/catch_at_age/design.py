"""The stock's arrays by year and age, its observations, and the groups that share parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.data.age_parts import surveys_of
from bayesfish.equations.catch_at_age import alive, log_recruits, selected_share, survivors
from bayesfish.equations.mortality import log_chance_of_capture
from bayesfish.inference.program import Arrays
from bayesfish.models.catch_at_age.options import groups


class Design:
    """All that follows from a model's data and options.

    Attributes
    ----------
    by_cell : dict
        Each column of the data, by year and age.
    coming : pandas.DataFrame
        The rows of any year after the last observation, which give its biology.
    catches, indices : pandas.DataFrame
        The observations above zero: `fleet`, `year`, `age`, `value`, the `variance` of its log
        that its own cv gives, and the places of their
        parameters. `cell` counts along the ages, year after year.
    all_catches, all_indices : pandas.DataFrame
        The same, and after them any that `is_zero` and counts. Its `value` is the least of its age.
    terms : pandas.DataFrame
        The cells whose weighted survivors add up to each `row` of `all_indices`.
    labels : dict
        Those of each parameter that is a vector.
    """

    def __init__(self, frame: pd.DataFrame, options: Mapping[str, Any]) -> None:
        self._options, aged = options, frame.dropna(subset="age").astype({"age": int})
        seen = frame.filter(regex="^catch$|^index_").notna().any(axis=1)
        is_coming = aged["year"] > frame["year"][seen].max()
        aged, self.coming = aged[~is_coming], aged[is_coming]
        self.years, self.ages = (np.unique(aged[name]) for name in ("year", "age"))
        self.shape = (len(self.years), len(self.ages))
        self.by_cell = {name: x.to_numpy(float).reshape(self.shape) for name, x in aged.items()}
        self.last_catch = int(aged["year"][aged["catch"].notna()].max())
        self.is_fished = (self.by_cell["catch"] > 0).any(axis=0)
        self.in_mean = np.isin(self.ages, np.arange(options["F_ages"][0], options["F_ages"][1] + 1))
        self._plus_group = (self.ages[1:] == self.ages[-1]) * float(options["plus_group"])
        self._parents = np.maximum(np.arange(1, len(self.years)) - options["recruit_lag"], 0)
        self.labels: dict[str, list[Any]] = {}
        self._group_F()
        names = surveys_of(frame)
        surveys = [self._observations(frame, f"index_{x}", x, "sigma_index") for x in names]
        every = (self._observations(frame, "catch", "catch", "sigma_catch"), pd.concat(surveys))
        self.all_catches, self.all_indices = (
            x.sort_values("is_zero", kind="stable", ignore_index=True) for x in every
        )
        self.catches, self.indices = (
            x[~x["is_zero"]] for x in (self.all_catches, self.all_indices)
        )
        self.terms = pd.concat([self._terms(x) for _, x in self.all_indices.groupby("fleet")])
        if tied := options["correlated_errors"]:
            self.labels["rho_index"] = tied
        if unreported := options["unreported_catch"]:
            self.labels["catch_multiplier"] = list(range(unreported[0], unreported[1] + 1))

    def _group_F(self) -> None:
        fished = self.ages[self.is_fished]
        numbers, labels = groups(fished, self._options["shared_F"])
        self.F_group = np.zeros(len(self.ages), int)
        self.F_group[self.is_fished] = numbers
        leaders = fished[np.unique(numbers, return_index=True)[1]]
        if self._options["separable"]:  # one state: the F of the oldest ages
            self.labels["selectivity"] = labels[:-1]
            labels, leaders = labels[-1:], leaders[-1:]
        self.F_states = labels
        own, names = groups(fished, self._options["shared_sigma"]["F"])
        used, self.sigma_of_F = np.unique(own[np.isin(fished, leaders)], return_inverse=True)
        self.labels["sigma_F"] = [names[number] for number in used]

    def _observations(self, frame: pd.DataFrame, column: str, fleet: str, sd: str) -> pd.DataFrame:
        values = frame[column]
        least = values.where(values > 0).groupby(frame["age"], dropna=False).transform("min")
        # A survey that is zero at all ages was not made.
        is_made = (values > 0).groupby(frame["year"]).transform("any") | (fleet == "catch")
        is_zero = (values == 0) & (least > 0) & is_made & self._options["empirical"]
        seen = frame[(values > 0) | is_zero]
        rows = seen[["year", "age"]].assign(fleet=fleet, value=values.mask(is_zero, least))
        rows["is_zero"] = is_zero
        ages = rows["age"].fillna(self.ages[0]).to_numpy(int)
        rows["cell"] = (rows["year"] - self.years[0]) * len(self.ages) + ages - self.ages[0]
        cv = seen.get(f"cv_{fleet}", 0 * seen[column])
        rows["variance"] = np.log1p(cv.fillna(cv.median()).fillna(0) ** 2)
        shared = {sd: self._options["shared_sigma"].get(fleet, [])}
        if sd == "sigma_index":
            rows["timing"], rows["plus"] = seen[f"timing_{fleet}"], seen.get(f"plus_{fleet}", 0)
            shared["q"] = self._options["shared_q"].get(fleet, [])
        for name, ranges in shared.items():
            numbers, labels = groups(ages, ranges)
            if sd == "sigma_index":
                labels = [f"{fleet}_{x}" for x in labels] if len(labels) > 1 else [fleet]
            known = self.labels.setdefault(name, [])
            rows[name.partition("_")[0]] = numbers + len(known)
            known += labels
        return rows.reset_index(drop=True)

    def _terms(self, rows: pd.DataFrame) -> pd.DataFrame:
        """An index adds up one age, those of a plus group, or all that have its biomass."""
        fleet, options, is_aged = rows["fleet"].iloc[0], self._options, rows["age"].notna().all()
        counts = np.where(rows["plus"] > 0, self.ages[-1] - rows["age"] + 1, 1).astype(int)
        rows = rows.loc[rows.index.repeat(counts if is_aged else len(self.ages))]
        cells, timing = rows["cell"] + rows.groupby(level=0).cumcount(), rows["timing"]
        terms = pd.DataFrame({"cell": cells, "row": rows.index, "weight": 1.0, "is_fishable": 0.0})
        terms = terms.assign(F_share=timing, M_share=timing)
        if is_aged:
            return terms
        at = {name: x.ravel()[cells] for name, x in self.by_cell.items()}
        terms["weight"] = at["stock_weight"]
        if fleet in options["fishable_biomass"]:
            terms = terms.assign(weight=at["catch_weight"], is_fishable=1.0)
        elif fleet in options["spawning_biomass"]:
            terms["weight"] *= at["maturity"]
            terms = terms.assign(F_share=at["F_before_spawning"], M_share=at["M_before_spawning"])
        first, last = options["survey_ages"].get(fleet, self.ages[[0, -1]])
        return terms[(first <= at["age"]) & (at["age"] <= last)]

    @staticmethod
    def sd_of(rows: pd.DataFrame, sigma: np.ndarray) -> np.ndarray:
        """Return the log sd of some observations, given that parameter."""
        return np.sqrt(sigma[rows["sigma"]] ** 2 + rows["variance"].to_numpy())

    def F_at_age(self, log_F: np.ndarray, selectivity: np.ndarray | None) -> np.ndarray:
        """Return F by age, from its states and any separable selectivity, on the last axes."""
        F = np.exp(log_F)
        if selectivity is not None:
            oldest = np.ones_like(selectivity[..., :1])
            F = F * np.concatenate([selectivity, oldest], axis=-1)[..., None, :]
        return F[..., self.F_group] * self.is_fished

    def spawners(self, N: np.ndarray, F: np.ndarray, M: np.ndarray) -> np.ndarray:
        """Return SSB by year."""
        x = self.by_cell
        left = alive(N, F, M, (x["F_before_spawning"], x["M_before_spawning"]))
        return (left * x["stock_weight"] * x["maturity"]).sum(axis=-1)

    def abundance(self, N: np.ndarray, F: np.ndarray, M: np.ndarray) -> np.ndarray:
        """Return what each row of `indices` would be with a catchability of 1."""
        terms, at = self.terms, self.terms["cell"]
        shares = (terms["F_share"], terms["M_share"])
        left = alive(N.ravel()[at], F.ravel()[at], M.ravel()[at], shares)
        selected = selected_share(F, at, terms["is_fishable"])
        return np.bincount(terms["row"], left * selected * terms["weight"])[: len(self.indices)]

    def expected(self, x: Arrays) -> tuple[np.ndarray, np.ndarray]:
        """Return the medians of `catches` and `indices`, for one value of each variable."""
        N, F = np.exp(x["log_N"]), self.F_at_age(x["log_F"], x.get("selectivity"))
        M, cell, count = (
            self.by_cell["M"] * x["M_multiplier"],
            self.catches["cell"],
            len(self.catches),
        )
        catch = N.flat[cell] * np.exp(log_chance_of_capture(F.flat[cell], M.flat[cell], 1, 0))
        catch /= np.append(1, x.get("catch_multiplier", []))[self._multiplied()[:count]]
        index = x["q"][self.indices["q"]] * self.abundance(N, F, M)
        return catch, index

    def survival_errors(self, x: Arrays) -> np.ndarray:
        """Return those of the variables' values, from the second year and age on."""
        F = self.F_at_age(x["log_F"], x.get("selectivity"))
        Z = F + self.by_cell["M"] * np.asarray(x["M_multiplier"])[..., None, None]
        expected = survivors(x["log_N"][..., :-1, :], Z[..., :-1, :], self._plus_group)
        return x["log_N"][..., 1:, 1:] - expected

    def following(self, x: Arrays, F: np.ndarray) -> np.ndarray:
        """Return the log N to which each year leads without errors, for one value of each."""
        log_N, M = x["log_N"], self.by_cell["M"] * x["M_multiplier"]
        recruits = log_N[:-1, 0]
        if (curve := self._options["recruitment"]) != "random-walk":
            SSB = self.spawners(np.exp(log_N), F, M)[self._parents]
            recruits = log_recruits(curve, SSB, x["a"], x["b"])
        return np.c_[recruits, survivors(log_N[:-1], (F + M)[:-1], self._plus_group)]

    def _multiplied(self) -> np.ndarray:
        years = pd.Index(self.labels.get("catch_multiplier", []))
        return years.get_indexer(self.all_catches["year"]) + 1

    def _neighbours(self) -> Arrays:
        """Return what ties each survey value to that of the age before."""
        rows, tied = self.indices, pd.Index(self._options["correlated_errors"])
        gaps = rows.groupby(["fleet", "year"])["age"].diff().fillna(0) * rows["fleet"].isin(tied)
        return {
            "index_before": np.arange(len(gaps)) - (gaps > 0),
            "index_gap": np.maximum(gaps, 1),
            "index_is_tied": (gaps > 0).astype(float),
            "index_rho": tied.get_indexer(rows["fleet"]).clip(0),
        }

    def arrays(self) -> Arrays:
        """Return the data of the graph."""
        x = self.by_cell
        found = {
            "M": x["M"],
            "F_before_spawning": x["F_before_spawning"],
            "M_before_spawning": x["M_before_spawning"],
            "spawning_weight": x["stock_weight"] * x["maturity"],
            "plus_group": self._plus_group,
            "parents": self._parents,
            "is_fished": self.is_fished.astype(float),
            "mean_weights": self.in_mean / self.in_mean.sum(),
            "F_group": self.F_group,
            "F_place": np.arange(len(self.F_states), dtype=float),
            "age_place": np.arange(len(self.ages), dtype=float),
            "sigma_of_F": self.sigma_of_F,
            "catch_multiplied": self._multiplied(),
            "observed_log_catch": np.log(self.catches["value"]),
            "observed_log_index": np.log(self.indices["value"]),
            **{f"catch_{name}": self.all_catches[name] for name in ("cell", "sigma", "variance")},
            **{f"index_{name}": self.all_indices[name] for name in ("q", "sigma", "variance")},
            **{f"term_{name}": column for name, column in self.terms.items()},
        }
        for name, rows in (("catch", self.all_catches), ("index", self.all_indices)):
            found[f"{name}_least"] = np.log(rows["value"])
            found[f"{name}_is_zero"] = rows["is_zero"].astype(float)
            found[f"{name}_seen"] = np.flatnonzero(~rows["is_zero"])
        found |= self._neighbours()
        return {name: np.asarray(values) for name, values in found.items()}
