"""The culture-based fishery."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property, partial
from typing import Annotated, Any

import numpy as np
import pandas as pd

from bayesfish.classical import culture as classical
from bayesfish.classical.culture import Reconstruction
from bayesfish.classical.estimates import require
from bayesfish.core.fit import Fit
from bayesfish.core.model import Baselines, Model, ModelOptions, PriorOption, Simulated
from bayesfish.core.parameters import as_one_draw
from bayesfish.data.cohorts import Cohorts, arrange
from bayesfish.data.sources import Source
from bayesfish.equations import culture
from bayesfish.errors import InputError, require_known
from bayesfish.hints import Dataset
from bayesfish.inference.checks import Check
from bayesfish.inference.declare import Tensors, Workspace
from bayesfish.inference.priors import Fixed, HalfNormal, LogNormal, Prior, median_of
from bayesfish.inference.program import Arrays, Inputs
from bayesfish.models.common.groups import of_group
from bayesfish.models.culture_fishery import checks, dynamics, guide
from bayesfish.models.culture_fishery.columns import COLUMNS, read_stocked
from bayesfish.models.culture_fishery.dynamics import Dynamics, log_sd
from bayesfish.models.culture_fishery.figures import figures
from bayesfish.models.culture_fishery.guide import age_pattern, first_weights
from bayesfish.options import checked, number, positive
from bayesfish.reporting.display import rounded, stated
from bayesfish.reporting.drawing import Plot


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
    main = ("W_inf", "K", "c", "M_r")

    class Options(ModelOptions):
        area: Annotated[float | None, checked(positive, hint="hectares")] = None
        B_r: Annotated[float | None, checked(number, 0, hint="kg/ha")] = None
        W_r: Annotated[float, checked(positive, hint="grams")] = 1.0
        a: Any = None
        M_r: PriorOption = None
        b: PriorOption = None
        terminal_F: PriorOption = None

    def __init__(self, data: Source, **options: Any) -> None:
        table, asked = self.open_table(data, **options), self.in_force
        self.data = read_stocked(table, totals=asked.area not in (None, 1))
        self.settle_options(a=_read_a(asked.a, sorted(set(self.data.get("species", ())))))
        named, has_lengths = set(asked.gathered()), "length" in self.data
        self._by_length = bool(
            {"L_inf", "g"} & named or (has_lengths and not {"W_inf", "c"} & named)
        )
        if asked.a is None and (self._by_length or has_lengths):
            raise InputError("Lengths need a, the coefficient in weight = a length^3, in grams.")
        self._cohorts = cohorts = arrange(self._per_hectare())
        self._usual_B = 1.0  # until the cohort analysis, which needs the other priors
        self.set_priors()
        number(median_of(self.priors["b"]), "b, such as -0.3,", -1, 0)
        terminal_F = median_of(self.priors["terminal_F"]) if "terminal_F" in named else None
        self._guide = self._analysis(terminal_F)
        self._B = self._guide.biomass(cohorts)
        self._usual_B = usual = float(f"{self._B.mean():.2g}")
        self.settle_options(B_r=usual if asked.B_r is None else asked.B_r)
        self.set_priors()
        if usual > 10_000 and asked.area is None:
            said = f"The biomass would be {rounded(usual)} kg/ha. If these are totals, give area."
            table.request.ask(said, "catch")
        if np.nanmax(cohorts["weight"]) < 20:
            said = "No fish weighs 20 g. If the weights are in kg, head the column weight (kg)."
            table.request.ask(said, "weight")
        fished = cohorts.cells[cohorts["catch"] > 0].groupby("species")["age_class"].nunique()
        if fished.min() < 3 and not {"terminal_F", "M_r"} & named:
            table.request.ask(
                "Fewer than three ages are fished, so the catches can't tell the fish that died "
                "from those that were left. Give terminal_F, the F of the oldest age, as in "
                'terminal_F="0.8..1.5" (--set terminal_F=0.8..1.5); or give M_r.'
            )

    def _a(self, species: str = "") -> float:
        a = self.in_force.a
        return a[species] if isinstance(a, dict) else a or np.nan

    def _a_by_species(self) -> np.ndarray:
        return np.array([self._a(name) for name in self._cohorts.species or [""]])

    def _a_by_row(self) -> pd.Series | float:
        return self.data["species"].map(self._a) if "species" in self.data else self._a()

    def _per_hectare(self) -> pd.DataFrame:
        frame = self.data
        frame[["catch", "stocked"]] /= self.in_force.area or 1
        if "length" in frame:
            frame["weight"] = self._a_by_row() * frame.pop("length") ** 3
        return frame

    def build(self, data: Tensors, prior: Tensors) -> None:
        from bayesfish.models.culture_fishery import graph

        graph.build(data, prior, **self.structure())

    def geometry(self, sampler: Workspace) -> None:
        from bayesfish.models.culture_fishery import geometry

        geometry.geometry(sampler)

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
            "M_r": LogNormal(median=3 * self.in_force.W_r**-0.3, log_sd=1),
            "b": Fixed(-0.3),
            "terminal_F": LogNormal.between(0.12, 4),
            "sigma_F": HalfNormal(sd=0.4),
            "sigma_M": HalfNormal(sd=0.2),
            "sigma_growth": LogNormal(median=0.1, log_sd=0.5),
            "sigma_catch": LogNormal(median=0.15, log_sd=0.8),
            "sigma_weight": LogNormal(median=0.06, log_sd=0.8),
        }

    def _analysis(self, terminal_F: float | None) -> classical.Reconstruction:
        solve, W_r = not isinstance(self.priors["M_r"], Fixed), self.in_force.W_r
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
        a = self._a_by_species()[species] if self.in_force.a else None
        return classical.growth_least_squares(self._cohorts, species, self._B, B_r, a)

    def baselines(self) -> Baselines:
        def solved(species: int) -> pd.DataFrame:
            found, M_r = self._guide.solved[species], rounded(median_of(self.priors["M_r"]))
            require(found is not None, f"M_r needs the numbers stocked, so {M_r} is assumed.")
            return found

        for species, suffix in enumerate(self._cohorts.suffixes()):
            yield (
                "Least squares",
                of_group(suffix, partial(self._least_squares, species, self.in_force.B_r)),
            )
            if not isinstance(self.priors["M_r"], Fixed):
                yield "Cohort analysis", of_group(suffix, partial(solved, species))

    def _graph_data(self) -> Arrays:
        data = dynamics.graph_data(self._cohorts, self._guide)
        data |= {"B_r": np.array(self.in_force.B_r), "W_r": np.array(self.in_force.W_r)}
        a = np.nan_to_num(self._a_by_species(), nan=1)
        data["cbrt_a"] = np.cbrt(a)[self._cohorts["species"]]
        if self._cohorts.species:
            data["group_number"] = self._cohorts["species"]
        return data | (
            {"own_cbrt_a": np.cbrt(a if self._cohorts.species else a[0])} if self.in_force.a else {}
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
        lengths = ["L_inf", "g", "L_inf_L"] if self.in_force.a else []
        return self.with_free("W_inf", "K", "c", "M_r", *lengths, "B")

    def checks(self, fit: Fit) -> Iterator[Check]:
        yield from checks.check_fishery(fit, self._cohorts)
        yield from self.check_priors(fit)

    def findings(self, fit: Fit) -> list[str]:
        p, B = fit.rows(), fit.draws("B").median(["chain", "draw"]).to_numpy()
        lines = [f"The biomass ran from about {rounded(B.min())} to {rounded(B.max())} kg/ha."]
        B_r = self.in_force.B_r
        for suffix in self._cohorts.suffixes():
            if f"c{suffix}" not in p:  # a summary doesn't label an only species
                suffix = ""
            share = 1 - (1 - 10 * p[f"c{suffix}"] / np.cbrt(p[f"W_inf{suffix}"])) ** 3
            lines.append(
                f"{suffix[1:-1]}: "
                * bool(suffix)
                + f"At {B_r:g} kg/ha, W_inf is {stated(p[f'W_inf{suffix}'], 'g')}. "
                f"Another 10 kg/ha takes {stated(100 * share.clip(max=1), '%')} off it. K is "
                f"{stated(p[f'K{suffix}'])}. At a weight of {self.in_force.W_r:g} g, natural "
                f"mortality (M_r) is {stated(p[f'M_r{suffix}'])}."
            )
        return lines

    def figures(self, fit: Fit) -> dict[str, Plot]:
        return figures(fit, self._cohorts, self._B)

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        noiseless = {"sigma_growth": 0.0} if parameters.get("sigma_growth") == 0 else {}
        truth = self.true_values({k: x for k, x in parameters.items() if k not in noiseless}, rng)
        truth |= noiseless
        values = {name: x[0] for name, x in as_one_draw(truth).items()}
        cells, B = simulate(self._cohorts, self._graph_data(), self._guide, values, rng)
        frame, cells = self.data, cells[self._cohorts["row"] >= 0]
        cells = cells.set_axis(self._cohorts["row"][cells.index]).reindex(frame.index)
        caught = frame["catch"] > 0
        frame["catch"] = frame["catch"].mask(caught, cells["catch"] * (self.in_force.area or 1))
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


def simulate(
    cohorts: Cohorts, data: Arrays, guide: Reconstruction, values: Arrays, rng: np.random.Generator
) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the observed `catch` and `weight` of each cell, and the true B at each time.

    Each cohort's first numbers and weight, and the pattern of F by age, are those of the data.
    An error whose sigma is 0 is left out altogether.
    """
    x = {k: v[cohorts["species"] % len(v)] for k, v in values.items() if not k.startswith("sigma")}
    x |= {name: v[0] for name, v in values.items() if name.startswith("sigma")}
    states, lives = len(data["state_cell"]), len(data["w0"])
    x |= {"F_score": rng.standard_normal(states), "M_score": rng.standard_normal(lives)}
    x |= {"age_score": age_pattern(data, guide)[1], "N0_score": np.zeros(lives)}
    x["W0_score"] = first_weights(cohorts, data)
    dynamics = Dynamics(data.__getitem__)
    p, noise = dynamics.rates(x), rng.normal(0, x["sigma_growth"] * data["state_scale"])
    w, N, B = dynamics.lives(p, dynamics.settled(p, noise))
    true = {"catch": N * culture.share_caught(p.F, cohorts.step), "weight": w**3}
    errors = {name: log_sd(x[f"sigma_{name}"]) * (x[f"sigma_{name}"] > 0) for name in true}
    seen = {name: y * rng.lognormal(0, errors[name], len(y)) for name, y in true.items()}
    return pd.DataFrame(seen), B
