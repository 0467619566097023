"""The public face of the culture-based fishery."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.arguments import number, positive
from bayesfish.classical import culture as classical
from bayesfish.classical.estimates import require
from bayesfish.core.fit import Fit
from bayesfish.core.model import Estimator, Given, Model, Simulated
from bayesfish.core.parameters import as_one_draw, check_priors, gather
from bayesfish.core.parts.groups import of_group
from bayesfish.data.cohorts import Cohorts, arrange
from bayesfish.data.sources import Source
from bayesfish.errors import InputError, require_known, warn
from bayesfish.inference.checks import Check
from bayesfish.inference.priors import Fixed, HalfNormal, LogNormal, Prior, median_of
from bayesfish.inference.program import Arrays, Inputs
from bayesfish.lazy import Dataset, deferred, equations
from bayesfish.models.culture_fishery import checks, guide, program
from bayesfish.models.culture_fishery.columns import COLUMNS, read_stocked
from bayesfish.models.culture_fishery.simulation import simulate
from bayesfish.reporting.display import rounded, stated


class CultureFishery(Model):
    """Stocked cohorts that grow more slowly as their biomass rises, die by size, and are caught.

    In each step the catch is taken first. The rest then grow towards an asymptotic weight of
    `(W_inf^(1/3) - c (B - B_r))^3`, where B is the biomass of all species at the step's start, in
    kg/ha. They die at the rate `M_r (W/W_r)^b`. It assumes that no fish breed or leave, that all of
    the catch is reported, and that none outlive the table's ages. `Stocking` gives advice from it.

    Parameters
    ----------
    data : path or pandas.DataFrame
        Columns `year`, `age`, `catch` in numbers, `weight` in grams at the start of the step, and
        `stocked` on the row where the fish go in. For steps under a year, give decimal years or a
        column `month`. `species` names fish that compete, and `length` may replace `weight`.
    area : float, optional
        In hectares, if the numbers are totals. Otherwise they are per hectare.
    B_r : float, optional
        The biomass at which W_inf holds. By default about the mean of the cohort analysis.
    W_r : float
        The weight at which M_r holds, in grams.
    M_r, b, terminal_F : float or Prior, optional
        b is -0.3 by default. `terminal_F` is the usual F of the oldest age.
    a : float or mapping, optional
        In `weight = a length^3`, for all species or by name. It adds `L_inf` and `g`, the length
        form of W_inf and c; lengths need it.
    priors : mapping, optional
        By the names in the model's `priors`. With `a`, those on `L_inf` and `g` may replace those
        on `W_inf` and `c`. A number is fixed. Species share their priors.
    name, columns, where, missing, accept, ignore_rest, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    Geethalakshmi, V. and Palaniswamy, R. (2019). J. Indian Soc. Agric. Stat. 73, after Lorenzen et
    al. (1997). Without noise, the baseline returns what an independent simulator was given.

    Examples
    --------
    >>> model = bf.CultureFishery(bf.example("culture-fishery").data)  # simulated
    >>> table = model.baseline()  # `model.fit()` gives the posterior, in about a minute
    >>> table.set_index("quantity").loc["K", "estimate"].round(2).item()
    0.47
    """

    input_table = COLUMNS
    glossary = {
        "W_inf": "The weight in grams that fish grow towards, at the biomass B_r",
        "K": "How fast they near it, per year",
        "c": "The fall in the cube root of that weight for each kg/ha more",
        "M_r": "Natural mortality per year at the weight W_r",
        "b": "The power of weight that natural mortality goes with",
        "L_inf": "The length that fish grow towards, at the biomass B_r",
        "g": "The fall in that length for each kg/ha more",
        "L_inf_L": "That length with no competition",
        "B": "The biomass in kg/ha at the last time, before its catch",
        "terminal_F": "The usual fishing mortality of the oldest age",
        "sigma_F": "The sd of log F between steps",
        "sigma_M": "The sd of log natural mortality between cohorts",
        "sigma_growth": "The sd of log W_inf between years, beyond what biomass explains",
        "sigma_catch": "The sd of log catch about the model",
        "sigma_weight": "The sd of log mean weight about the model",
    }
    limits = {
        "b": (-np.inf, np.inf),
        "sigma_catch": "positive or zero",
        "sigma_weight": "positive or zero",
    }
    build, geometry, figures = equations(), deferred("geometry"), deferred("figures")
    main = ("W_inf", "K", "c", "M_r")

    def __init__(
        self,
        data: Source,
        *,
        area: float | None = None,
        B_r: float | None = None,
        W_r: float = 1.0,
        M_r: Prior | float | None = None,
        b: Prior | float | None = None,
        terminal_F: Prior | float | None = None,
        a: float | Mapping[str, float] | None = None,
        priors: Given = None,
        **common: Any,
    ) -> None:
        self.data = read_stocked(self.open_table(data, **common), totals=area not in (None, 1))
        given = gather(priors, M_r=M_r, b=b, terminal_F=terminal_F)
        self.options = {
            "area": None if area is None else positive(area, "area (hectares)"),
            "W_r": positive(W_r, "W_r (grams)"),
            "a": _read_a(a, sorted(set(self.data.get("species", ())))),
        }
        named = set(given)
        self._by_length = bool(
            {"L_inf", "g"} & named or ("length" in self.data and not {"W_inf", "c"} & named)
        )
        if a is None and (self._by_length or "length" in self.data):
            raise InputError("Lengths need a, the coefficient in weight = a length^3, in grams.")
        self._cohorts = cohorts = arrange(self._per_hectare())
        self._usual_B = 1.0  # until the cohort analysis, which needs the other priors
        self.set_priors(given)
        number(median_of(self.priors["b"]), "b, such as -0.3,", -1, 0)
        self._guide = self._analysis(
            median_of(self.priors["terminal_F"]) if "terminal_F" in given else None
        )
        self._B = self._guide.biomass(cohorts)
        self._usual_B = usual = float(f"{self._B.mean():.2g}")
        self.options |= {"B_r": usual if B_r is None else number(B_r, "B_r (kg/ha)", 0)}
        self.set_priors(given)
        if usual > 10_000 and area is None:
            warn(f"The biomass is about {rounded(usual)} kg/ha. If these are totals, give area.")
        if np.nanmax(cohorts["weight"]) < 20:
            warn("No fish weighs 20 g. If the weights are in kg, head the column weight (kg).")

    def _a(self, species: str = "") -> float:
        a = self.options["a"]
        return a[species] if isinstance(a, dict) else a or np.nan

    def _a_by_species(self) -> np.ndarray:
        return np.array([self._a(name) for name in self._cohorts.species or [""]])

    def _a_by_row(self) -> pd.Series | float:
        return self.data["species"].map(self._a) if "species" in self.data else self._a()

    def _per_hectare(self) -> pd.DataFrame:
        frame = self.data
        frame[["catch", "stocked"]] /= self.options["area"] or 1
        if "length" in frame:
            frame["weight"] = self._a_by_row() * frame.pop("length") ** 3
        return frame

    def default_priors(self) -> dict[str, Prior]:
        W = 2 * float(np.nanmax(self._cohorts["weight"]))
        size = float(np.cbrt(W / self._a_by_species().mean() if self._by_length else W))
        # The usual biomass may have taken anything up to about half off the asymptotic length.
        crowding = HalfNormal(sd=0.3 * size / self._usual_B)
        growth: dict[str, Prior] = {"W_inf": LogNormal(median=W, log_sd=1.5), "c": crowding}
        if self._by_length:
            growth = {"L_inf": LogNormal(median=size, log_sd=0.5), "g": crowding}
        return growth | {
            "K": LogNormal(median=0.4, log_sd=1),
            "M_r": LogNormal(median=3 * self.options["W_r"] ** -0.3, log_sd=1),
            "b": Fixed(-0.3),
            "terminal_F": LogNormal.between(0.12, 4),
            "sigma_F": HalfNormal(sd=0.4),
            "sigma_M": HalfNormal(sd=0.2),
            "sigma_growth": LogNormal(median=0.1, log_sd=0.5),
            "sigma_catch": LogNormal(median=0.15, log_sd=0.8),
            "sigma_weight": LogNormal(median=0.06, log_sd=0.8),
        }

    def _analysis(self, terminal_F: float | None) -> classical.Reconstruction:
        solve, W_r = not isinstance(self.priors["M_r"], Fixed), self.options["W_r"]
        M_r, b = median_of(self.priors["M_r"]), median_of(self.priors["b"])
        return classical.cohort_analysis(self._cohorts, M_r, solve, b, W_r, terminal_F)

    def cohort_analysis(self) -> pd.DataFrame:
        """Return the baseline's `N` per hectare, `F`, `M` and `biomass` in kg/ha, by year and age.

        `B` is the biomass of all cohorts at that time. A missing weight is taken as its age's mean,
        and a missing catch as that scaled to the cohort's other catches.
        """
        cohorts = self._cohorts
        keys = cohorts.cells[["year", "age"]]
        if cohorts.species:
            keys = keys.assign(species=np.array(cohorts.species)[cohorts["species"]])
            keys = keys[["species", "year", "age"]]
        table = self._guide.cells.assign(B=self._B[cohorts["time"]])
        return table.set_axis(pd.MultiIndex.from_frame(keys)).sort_index()

    def _least_squares(self, species: int, B_r: float) -> pd.DataFrame:
        a = self._a_by_species()[species] if self.options["a"] else None
        return classical.growth_least_squares(self._cohorts, species, self._B, B_r, a)

    def baselines(self) -> Iterator[tuple[str, Estimator]]:
        def solved(species: int) -> pd.DataFrame:
            found, M_r = self._guide.solved[species], rounded(median_of(self.priors["M_r"]))
            require(found is not None, f"M_r needs the numbers stocked, so {M_r} is assumed.")
            return found

        for species, suffix in enumerate(self._cohorts.suffixes()):
            yield (
                "Least squares",
                of_group(suffix, partial(self._least_squares, species, self.options["B_r"])),
            )
            if not isinstance(self.priors["M_r"], Fixed):
                yield "Cohort analysis", of_group(suffix, partial(solved, species))

    def _graph_data(self) -> Arrays:
        data = program.graph_data(self._cohorts, self._guide)
        data |= {name: np.array(float(self.options[name])) for name in ("B_r", "W_r")}
        a = np.nan_to_num(self._a_by_species(), nan=1)
        data["cbrt_a"] = np.cbrt(a)[self._cohorts["species"]]
        if self._cohorts.species:
            data["group_number"] = self._cohorts["species"]
        return data | (
            {"own_cbrt_a": np.cbrt(a if self._cohorts.species else a[0])}
            if self.options["a"]
            else {}
        )

    def _starting_growth(self) -> Arrays:
        """Return the baseline's growth, with the asymptote that it gives at the mean biomass."""
        size, crowding = ("L_inf", "g") if self._by_length else ("W_inf", "c")
        rows = []
        for species in range(len(self._guide.M_r)):
            row = {name: median_of(self.priors[name]) for name in (size, crowding, "K")}
            with suppress(InputError):
                row |= self._least_squares(species, self._B.mean())["estimate"][list(row)].to_dict()
            rows.append(row)
        table = pd.DataFrame(rows)
        table[crowding] = table[crowding].clip(*self.priors[crowding].quantile([0.02, 0.98]))
        return {name: table[name].to_numpy() for name in table}

    @cached_property
    def _guided(self) -> tuple[Arrays, Arrays]:
        """The graph's data with the guides among them, and the values to start from."""
        cohorts, data, values = self._cohorts, self._graph_data(), self._starting_growth()
        data |= guide.information(cohorts, data, self._guide, self.priors)
        data |= guide.ridge(cohorts, data, self._analysis, self.priors["M_r"])
        return data, values | {"terminal_F": guide.age_pattern(data, self._guide)[0].clip(0.2, 2)}

    def inputs(self) -> Inputs:
        cohorts, (data, values) = self._cohorts, self._guided
        sizes = {"state": "state_cell", "cohort": "w0", "age_class": "age_sd"}
        sizes |= {"catch_row": "caught_cell", "weight_row": "weighed_cell"}
        coords: dict[str, Any] = {dim: range(len(data[name])) for dim, name in sizes.items()}
        coords |= {"year_age": cohorts.labels(), "year": list(cohorts.years)}
        return Inputs(data, coords, partial(guide.start, cohorts, data, values, self.priors))

    def vectors(self) -> dict[str, pd.Index]:
        own = [*(("L_inf", "g") if self._by_length else ("W_inf", "c")), "K", "M_r", "terminal_F"]
        species = pd.Index(self._cohorts.species, name="group")
        return dict.fromkeys(own if len(species) else (), species)

    @property
    def cohorts(self) -> Cohorts:
        return self._cohorts

    def quantities(self, posterior: Dataset) -> list[str]:
        lengths = ["L_inf", "g", "L_inf_L"] if self.options["a"] else []
        return self.with_free("W_inf", "K", "c", "M_r", *lengths, "B")

    def checks(self, fit: Fit) -> Iterator[Check]:
        yield from checks.check_fishery(fit, self._cohorts)
        yield from check_priors(fit)

    def findings(self, fit: Fit) -> list[str]:
        p, B = fit.rows(), fit.draws("B").median(["chain", "draw"]).to_numpy()
        lines = [f"The biomass ran from about {rounded(B.min())} to {rounded(B.max())} kg/ha."]
        B_r = self.options["B_r"]
        for suffix in self._cohorts.suffixes():
            if f"c{suffix}" not in p:  # a summary doesn't label an only species
                suffix = ""
            share = 1 - (1 - 10 * p[f"c{suffix}"] / np.cbrt(p[f"W_inf{suffix}"])) ** 3
            lines.append(
                f"{suffix[1:-1]}: "
                * bool(suffix)
                + f"At {B_r:g} kg/ha, W_inf is {stated(p[f'W_inf{suffix}'], 'g')}. "
                f"Another 10 kg/ha takes {stated(100 * share.clip(max=1), '%')} off it. K is "
                f"{stated(p[f'K{suffix}'])}. At a weight of {self.options['W_r']:g} g, natural "
                f"mortality (M_r) is {stated(p[f'M_r{suffix}'])}."
            )
        return lines

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        noiseless = {"sigma_growth": 0.0} if parameters.get("sigma_growth") == 0 else {}
        truth = self.true_values({k: x for k, x in parameters.items() if k not in noiseless}, rng)
        truth |= noiseless
        values = {name: x[0] for name, x in as_one_draw(truth).items()}
        cells, B = simulate(self._cohorts, self._graph_data(), self._guide, values, rng)
        frame, cells = self.data, cells[self._cohorts["row"] >= 0]
        cells = cells.set_axis(self._cohorts["row"][cells.index]).reindex(frame.index)
        caught = frame["catch"] > 0
        frame["catch"] = frame["catch"].mask(caught, cells["catch"] * (self.options["area"] or 1))
        size = "weight" if "weight" in frame else "length"
        sizes = cells["weight"] if size == "weight" else np.cbrt(cells["weight"] / self._a_by_row())
        frame[size] = sizes.where(frame[size].notna())
        return frame, truth | {"B": B}

    def objection(self, frame: pd.DataFrame) -> str | None:
        """Fish that would wither to a third of the lightest real weight would have starved."""
        size, power = ("weight", 1) if "weight" in frame else ("length", 3)
        if (frame[size].min() / self.data[size].min()) ** power > 1 / 3:
            return None
        return "fish that wither and would starve. Give less crowding or a larger asymptote."

    def describe(self) -> str:
        cohorts = self._cohorts
        species = f" of {len(cohorts.species)} species" if len(cohorts.species) > 1 else ""
        span = f"{cohorts.years[0]:.6g} to {cohorts.years[-1]:.6g}"
        return f"Culture-based fishery, {cohorts.is_first.sum()} cohorts{species}, {span}"


def _read_a(given: object, species: list[str]) -> float | dict[str, float] | None:
    if not isinstance(given, Mapping):
        return None if given is None else positive(given, "a")
    for name in given:
        require_known(name, species, "species in a")
    for name in species or ["the table"]:
        if name not in given:
            raise InputError(f"a has no value for {name}. Give one number, or one for each.")
    return {name: positive(x, "a") for name, x in given.items()}
