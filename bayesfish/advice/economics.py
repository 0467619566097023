"""An unregulated fishery, whose effort follows its profit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import scipy

from bayesfish.advice import pairing
from bayesfish.advice.harvest.pool import require_production
from bayesfish.advice.harvest.projection import UNCONVERGED
from bayesfish.advice.pairing import Drawn, Input, Paired, PairingOptions
from bayesfish.classical import effort_response
from bayesfish.classical.estimates import regress
from bayesfish.classical.production import response_line
from bayesfish.core.capabilities import production_of
from bayesfish.core.fit import Fit
from bayesfish.equations import economics, production
from bayesfish.errors import InputError, listing, require_known, warn
from bayesfish.hints import Axes, DataArray, Figure
from bayesfish.inference.checks import Check, at_least, judged
from bayesfish.inference.priors import above_zero, as_prior
from bayesfish.options import AnyPrior, number, positive, whole
from bayesfish.population.search import peak
from bayesfish.reporting import drawing
from bayesfish.reporting.display import Section, percent, rounded
from bayesfish.reporting.drawing import Panel, Plot
from bayesfish.reporting.result import Judged, verdict

_PATHS = 300  # draws in a trajectory
_BIOLOGY = ("r", "K", "q", "m")
_LEAST_CHANGES = 5
_LEVELS = {"B": ("Biomass", "B_MSY"), "effort": ("Effort", "E_MSY"), "catch": ("Catch", "MSY")}


class _Options(PairingOptions):
    r: AnyPrior = None
    K: AnyPrior = None
    q: AnyPrior = None
    m: AnyPrior = None
    k3: AnyPrior = None
    b: AnyPrior = None
    price: AnyPrior = None
    cost: AnyPrior = None
    index: Any = None
    years: Any = None


class UnregulatedFishery(Judged):
    """Where a fishery settles if effort follows profit, and what regulation could gain.

    This is Schaefer's (1954) pair of equations, `dB/dt = g(B) - q B E` and `dE/dt = k3 E (B - b)`,
    worked out draw by draw. Price, cost and catchability are constant, and time is continuous.

    Parameters
    ----------
    fit : Fit, optional
        Of `SurplusProduction`. It gives the biology, and its effort, which is catch over index,
        gives k3 and b.
    r, K, q, m : number or prior, optional
        In its place. m is 2 by default. Schaefer's k1 is r/K.
    k3, b : number or prior, optional
        How fast effort responds, and the biomass at which fishing just pays.
    price, cost : number or prior, optional
        For a unit of catch and of effort. Together they set b.
    index : str, optional
        The fit's index that is catch per effort.
    years : pair of int, optional
        The first and last year in which effort was free. By default all were.
    draws, seed, name : optional
        As for `YieldPerRecruit`.

    References
    ----------
    Schaefer, M. B. (1954). Bull. Inter-Am. Trop. Tuna Comm. 1(2). The tests match his two
    hypothetical fisheries and his sardine.

    Examples
    --------
    >>> fishery = bf.UnregulatedFishery(r=0.4, K=1000, q=0.001, k3=0.001, b=300)
    >>> fishery.summary().loc[["yield_open", "MSY"], "median"].round().to_dict()
    {'yield_open': 84.0, 'MSY': 100.0}
    """

    def __init__(self, fit: Fit | None = None, **options: Any) -> None:
        asked = _Options.of(options, "UnregulatedFishery")
        self._gathered = gather(fit, asked.known())
        self._name = asked.name or (fit.model.name if fit else "Unnamed fishery")
        self._converged, self._p = fit is None or fit.converged, self._gathered.paired.values
        if not self._converged:
            warn(UNCONVERGED)
        for check in self.verdicts:
            if check.key == "effort_response" and not check.passed:
                warn(check.advice)

    def draws(self, name: str) -> DataArray:
        """Return a quantity's draws, with NaN where it doesn't exist."""
        import xarray as xr

        require_known(name, self._quantities, "quantity")
        x = self._quantities[name].reshape(self._gathered.paired.chains, -1).copy()
        return xr.DataArray(x, {"chain": range(len(x)), "draw": range(x.shape[1])}, name=name)

    def summary(self, interval: float = 0.95) -> pd.DataFrame:
        """Describe each quantity where it `exists`.

        `B_open`, `E_open` and `yield_open` are the unregulated equilibrium, and `period` the years
        of a swing about it. `yield_gain` is what holding the stock at B_MSY would add. `B_MEY`,
        `E_MEY`, `F_MEY` and `yield_MEY` give the most profit; with a price that is `profit_MEY`.
        """
        labels = pd.Index(list(self._quantities), name="quantity")
        return pairing.describe_existing(
            np.array(list(self._quantities.values())), labels, interval
        )

    def probabilities(self) -> pd.Series:
        """Return the probability that it `oscillates`, and that `regulation_raises_yield`.

        Both are among the draws that have a k3 and a b.
        """
        found, exists = self._quantities, np.isfinite(self._p["b"] + self._p.get("k3", 0))
        events = {"regulation_raises_yield": found["b"] < found["B_MSY"]}
        events |= {"oscillates": np.isfinite(found["period"])} if "period" in found else {}
        shares = {
            x: event[exists].mean() if exists.any() else np.nan for x, event in events.items()
        }
        return pd.Series(shares, name="probability")

    def baseline(self) -> pd.DataFrame:
        """Return k3 and b by least squares on catch per effort, with q at its median."""
        if (history := self._gathered.history) is None:
            raise InputError("The baseline needs a series of effort. Give a production fit.")
        table = effort_response(history["effort"], history["cpue"] / np.median(self._p["q"]))
        return table.reset_index().assign(method="Least squares")[["method", "quantity", *table]]

    def trajectory(
        self,
        years: float = 50,
        *,
        B: float | None = None,
        effort: float | None = None,
        interval: float = 0.95,
    ) -> pd.DataFrame:
        """Describe `B`, `effort` and `catch` over time, from a starting biomass and effort.

        By default the fishery is new: B is K, and F a tenth of r.
        """
        times, paths = self._paths(years, B, effort)
        labels = pd.Index(times, name="time")
        tables = {name: pairing.describe_existing(x, labels, interval) for name, x in paths.items()}
        return pd.concat(tables, names=["quantity"]).drop(columns="exists")

    def plot(
        self, years: float = 50, *, B: float | None = None, effort: float | None = None
    ) -> Figure:
        """Return a matplotlib figure of a `trajectory` and its phase plane."""
        times, paths = self._paths(years, B, effort)

        def over_time(name: str, axes: Axes) -> None:
            text, level = _LEVELS[name]
            drawing.band(axes, times, paths[name].T)
            axes.axhline(
                np.median(self._quantities[level]), color=drawing.INK, linestyle="--", lw=0.9
            )
            axes.set_ylim(bottom=0)
            drawing.label(axes, "Years", text)

        panels = [Panel("Phase plane", partial(_phase_plane, self, paths))]
        panels += [
            Panel(f"{x}, against {y}", partial(over_time, name)) for name, (x, y) in _LEVELS.items()
        ]
        figure = Plot("Unregulated fishery", "", lambda: panels)
        return drawing.compose({"paths": figure}, None, self._name, self._converged)

    @cached_property
    def _quantities(self) -> dict[str, np.ndarray]:
        p = self._p
        r, K, m, b, q = (p[name] for name in "rKmbq")
        points, settled = production.reference_points(r, K, m), np.minimum(b, K)
        F = economics.steady_F(settled, r, K, m)
        found: dict[str, np.ndarray] = {name: p[name] for name in ("k3", "b") if name in p}
        found |= {"B_open": settled, "E_open": F / q, "yield_open": F * settled}
        if "k3" in p:
            squared = economics.frequency_squared(r, K, m, p["k3"], b)
            found["period"] = 2 * np.pi / np.sqrt(np.where(squared > 0, squared, np.nan))
        found |= {"MSY": points["MSY"], "B_MSY": points["B_MSY"], "E_MSY": points["F_MSY"] / q}
        found["yield_gain"] = (points["MSY"] - F * settled) * (b < points["B_MSY"])
        grid = settled + (K - settled) * np.linspace(0, 1, 5)[:, None]
        best = np.where(b >= K, K, peak(lambda B: economics.rent(B, r, K, m, b), grid))
        F = economics.steady_F(best, r, K, m)
        found |= {"B_MEY": best, "E_MEY": F / q, "F_MEY": F, "yield_MEY": F * best}
        if "price" in p:
            found["profit_MEY"] = p["price"] * np.abs(economics.rent(best, r, K, m, b))
        return found

    def _paths(
        self, years: float, B: float | None, effort: float | None
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Return some times, and each quantity by time and draw."""
        if not len(usable := np.flatnonzero(np.isfinite(self._p.get("k3", np.nan) + self._p["b"]))):
            raise InputError("A trajectory needs k3, how fast effort responds. Give it.")
        count = min(len(usable), _PATHS)
        kept = usable[pairing.evenly(count, len(usable))]
        p = {name: self._p[name][kept] for name in ("r", "K", "m", "k3", "b")}
        q, years = self._p["q"][kept], number(positive(years, "years"), "years", 0, 5000)
        first_B = p["K"] if B is None else np.full(count, positive(B, "B"))
        first_F = p["r"] / 10 if effort is None else q * positive(effort, "effort")

        def slopes(_: float, logs: np.ndarray) -> np.ndarray:
            return np.ravel(economics.rates(*np.exp(logs.clip(-200, 200)).reshape(2, -1), **p))

        times, start = np.linspace(0, years, 501), np.log([first_B, first_F]).ravel()
        solved = scipy.integrate.solve_ivp(
            slopes, (0, years), start, t_eval=times, rtol=1e-8, atol=1e-9
        )
        biomass, F = np.exp(solved.y).reshape(2, count, -1).transpose(0, 2, 1)
        return times, {"B": biomass, "effort": F / q, "catch": F * biomass}

    @cached_property
    def verdicts(self) -> Sequence[Check]:
        """The checks, as objects."""
        found = list(pairing.check_fits(self._gathered.paired))
        if self._gathered.estimated:
            share = float(np.isfinite(self._p["k3"]).mean())
            advice = (
                f"Only {share:.0%} of the draws have effort growing on a large stock and falling "
                "on a small one, and the results describe those alone. Keep to the years without "
                "regulation (years=), or give k3 with price and cost."
            )
            found.append(
                judged(
                    "effort_response",
                    "Effort follows the stock",
                    at_least(share, 0.9),
                    advice,
                    "The share of draws with effort rising on a large stock, falling on a small.",
                )
            )
        return found

    def sections(self) -> list[Section]:
        """Return the paragraphs and tables that are printed."""
        table, chances = self.summary(), self.probabilities().dropna()
        lines = [f"{self._name}: the unregulated fishery", *[UNCONVERGED] * (not self._converged)]
        if table["exists"].get("k3", 1) < 0.5:
            lines.append("This effort series does not tell where the fishery would settle.")
            chances = chances[:0]
        else:
            medians = table["median"].map(rounded)
            lines.append(
                f"Left alone, it settles at a yield of {medians['yield_open']}, against an MSY of "
                f"{medians['MSY']}. The most profit comes with a yield of {medians['yield_MEY']}."
            )
        statements = {
            "oscillates": "It oscillates",
            "regulation_raises_yield": "Regulation raises the yield",
        }
        for name, chance in chances.items():
            sure = "yes" if chance else "no"
            answer = f"probability {percent(chance)}" if len(self._p["b"]) > 1 else sure
            lines.append(f"{statements[name]}: {answer}.")
        return ["\n".join(lines), table, *[verdict(self.verdicts)] * bool(self.verdicts)]


@dataclass(frozen=True)
class Gathered:
    """The draws; and from a fit, each year's `effort` and `cpue` for those years that were used."""

    paired: Paired
    history: pd.DataFrame | None
    estimated: bool  # whether k3 came from that history


def gather(fit: Fit | None, given: dict[str, Any]) -> Gathered:
    """Return r, K, q, m, b, and any k3, price and cost, by draw. A k3 or b that is lost is NaN."""
    seed, history = given["seed"], None
    inputs: dict[str, Input] = {}
    if fit is None:
        given.setdefault("m", 2)
        if missing := [name for name in _BIOLOGY if name not in given]:
            raise InputError(f"{missing[0]} is missing. Give r, K and q, or a production fit.")
        if unused := [name for name in ("index", "years") if name in given]:
            raise InputError(f"{unused[0]} picks from a fit's data. Give a fit, or leave it out.")
    else:
        if twice := [name for name in _BIOLOGY if name in given]:
            raise InputError(f"The fit gives {twice[0]}. Give one or the other.")
        inputs, history = _from_fit(require_production(fit, "UnregulatedFishery"), given)
    for name in (*_BIOLOGY, "k3", "b", "price", "cost"):
        if name in given:
            inputs[name] = above_zero(as_prior(given[name], name), name)
    if "cost" in given and ("b" in given or "price" not in given):
        raise InputError("cost sets b, which is cost/(price q). Give it with price, and without b.")
    has_b = "b" in given or "cost" in given
    if fit is None and not has_b:
        raise InputError("b is missing. Give the biomass at which fishing pays, or price and cost.")
    if "k3" in given and not has_b:
        raise InputError("k3 and b are estimated together. Give b too, or price and cost.")
    paired = pairing.pair(inputs, given.get("draws"), seed)
    p = paired.values
    if "cost" in p:
        p["b"] = p["cost"] / (p["price"] * p["q"])
    estimated = fit is not None and history is not None and "k3" not in given
    if estimated:
        assert fit is not None
        p |= _response(fit, history, p, pairing.generator(seed, "effort"))
    return Gathered(paired, history, estimated)


def _from_fit(fit: Fit, given: Mapping[str, Any]) -> tuple[dict[str, Input], pd.DataFrame]:
    design = production_of(fit).design
    if not design.names:
        raise InputError("This fit has only catches. The fishery's economics need effort or CPUE.")
    if "index" not in given and len(design.names) > 1:
        raise InputError(
            f"Say which index is catch per effort, with index=: {listing(design.names)}."
        )
    require_known(index := given.get("index", design.names[0]), design.names, "index")
    rows = design.observations[design.observations["index"] == index].set_index("year")
    # With creep, effort is measured in that of the last year, as q is.
    cpue = (rows["value"] / np.exp(rows["log_creep"])).reindex(design.years)
    history = pd.DataFrame({"cpue": cpue, "effort": design.catch[: len(cpue)] / cpue})
    if "years" in given:
        span = given["years"]
        if np.shape(span) != (2,):
            raise InputError("years is the first and last year without regulation: (1915, 1931).")
        history = history.loc[whole(span[0], "The first year") : whole(span[1], "The last year")]
    draws = {name: fit.draws(name).to_numpy() for name in "rKm"}
    draws["q"] = fit.draws("q").sel(index=index).to_numpy()
    draws["place"] = np.arange(draws["q"].size).reshape(draws["q"].shape)
    return {name: Drawn(fit, x) for name, x in draws.items()}, history


def _response(
    fit: Fit, history: pd.DataFrame, p: Mapping[str, np.ndarray], rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Regress on each draw's biomass, and draw from that line's posterior under flat priors."""
    effort = history["effort"].where(history["effort"] > 0).to_numpy()
    usable = np.isfinite(change := np.diff(np.log(effort)))
    if usable.sum() < _LEAST_CHANGES:
        raise InputError(
            f"k3 takes {_LEAST_CHANGES} pairs of neighbouring years with effort, and there are "
            f"{usable.sum()}. Widen years, or give k3 and b."
        )
    biomass = fit.draws("B").sel(year=history.index[1:]).to_numpy()
    biomass = biomass.reshape(-1, len(change))[p["place"]]
    drawn = []
    for i, between in enumerate(biomass):
        if "b" in p:
            line = regress(change[usable], between[usable] - p["b"][i])
        else:
            line = response_line(effort, between)
        error = np.linalg.cholesky(line.covariance) @ rng.standard_normal(len(line.values))
        drawn.append(line.values + error * np.sqrt(line.freedom / rng.chisquare(line.freedom)))
    values = np.array(drawn)
    values[(values <= 0).any(axis=1)] = np.nan
    return {"k3": values[:, -1], **({} if "b" in p else {"b": values[:, 0] / values[:, 1]})}


def _phase_plane(fishery: UnregulatedFishery, paths: dict[str, np.ndarray], axes: Axes) -> None:
    p, step = fishery._p, max(paths["B"].shape[1] // 20, 1)
    B, effort = paths["B"][:, ::step], paths["effort"][:, ::step]
    axes.plot(B, effort, color=drawing.BLUE, linewidth=1.4 if B.shape[1] == 1 else 0.6, alpha=0.7)
    biomass = np.linspace(0.01, 1, 60)[:, None] * np.median(p["K"])
    steady = np.median(economics.steady_F(biomass, p["r"], p["K"], p["m"]) / p["q"], axis=1)
    axes.plot(biomass, steady, "--", color=drawing.INK, linewidth=0.9, label="Stock steady")
    axes.axvline(np.nanmedian(p["b"]), color=drawing.ORANGE, linestyle=":", label="Effort steady")
    if (seen := fishery._gathered.history) is not None:
        biomass = seen["cpue"] / np.median(p["q"])
        axes.plot(
            biomass, seen["effort"], "-o", color=drawing.INK, lw=0.5, markersize=2.5, label="Seen"
        )
    axes.set(xlim=(0, None), ylim=(0, None))
    axes.legend(fontsize=8, frameon=False)
    drawing.label(axes, "Biomass", "Effort")
    drawing.amounts_on_x(axes)
