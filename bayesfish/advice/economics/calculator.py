"""The public face of the unregulated fishery."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from bayesfish.advice.economics.inputs import gather
from bayesfish.advice.harvest.projection import UNCONVERGED
from bayesfish.advice.pairing import check_fits, describe_existing, evenly
from bayesfish.arguments import number, positive, refusing_unknown_options
from bayesfish.classical import effort_response
from bayesfish.core.fit import Fit
from bayesfish.equations import economics, production
from bayesfish.errors import InputError, require_known, warn
from bayesfish.inference.checks import Check, at_least, judged
from bayesfish.inference.priors import Prior
from bayesfish.lazy import DataArray, Figure
from bayesfish.population.search import peak
from bayesfish.reporting.display import Section, percent, rounded
from bayesfish.reporting.result import Judged, verdict

Value = float | Prior | None
_PATHS = 300  # draws in a trajectory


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

    @refusing_unknown_options
    def __init__(
        self,
        fit: Fit | None = None,
        *,
        r: Value = None,
        K: Value = None,
        q: Value = None,
        m: Value = None,
        k3: Value = None,
        b: Value = None,
        price: Value = None,
        cost: Value = None,
        index: str | None = None,
        years: tuple[int, int] | None = None,
        draws: int | None = None,
        seed: int = 0,
        name: str | None = None,
    ) -> None:
        self._gathered = gather(fit, dict(locals()))
        self._name = str(name or (fit.model.name if fit else "Unnamed fishery"))
        self._converged, self._p = fit is None or fit.converged, self._gathered.paired.values
        if not self._converged:
            warn(UNCONVERGED)
        if self._gathered.estimated and not self.verdicts[-1].passed:
            warn(self.verdicts[-1].advice)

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
        return describe_existing(np.array(list(self._quantities.values())), labels, interval)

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
        tables = {name: describe_existing(x, labels, interval) for name, x in paths.items()}
        return pd.concat(tables, names=["quantity"]).drop(columns="exists")

    def plot(
        self, years: float = 50, *, B: float | None = None, effort: float | None = None
    ) -> Figure:
        """Return a matplotlib figure of a `trajectory` and its phase plane."""
        from bayesfish.advice.economics.figures import plot

        return plot(self, *self._paths(years, B, effort))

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
        from scipy.integrate import solve_ivp

        if not len(usable := np.flatnonzero(np.isfinite(self._p.get("k3", np.nan) + self._p["b"]))):
            raise InputError("A trajectory needs k3, how fast effort responds. Give it.")
        count = min(len(usable), _PATHS)
        kept = usable[evenly(count, len(usable))]
        p = {name: self._p[name][kept] for name in ("r", "K", "m", "k3", "b")}
        q, years = self._p["q"][kept], number(positive(years, "years"), "years", 0, 5000)
        first_B = p["K"] if B is None else np.full(count, positive(B, "B"))
        first_F = p["r"] / 10 if effort is None else q * positive(effort, "effort")

        def slopes(_: float, logs: np.ndarray) -> np.ndarray:
            return np.ravel(economics.rates(*np.exp(logs.clip(-200, 200)).reshape(2, -1), **p))

        times, start = np.linspace(0, years, 501), np.log([first_B, first_F]).ravel()
        solved = solve_ivp(slopes, (0, years), start, t_eval=times, rtol=1e-8, atol=1e-9)
        biomass, F = np.exp(solved.y).reshape(2, count, -1).transpose(0, 2, 1)
        return times, {"B": biomass, "effort": F / q, "catch": F * biomass}

    @cached_property
    def verdicts(self) -> Sequence[Check]:
        """The checks, as objects."""
        found = list(check_fits(self._gathered.paired))
        if self._gathered.estimated:
            share = float(np.isfinite(self._p["k3"]).mean())
            advice = (
                f"Only {share:.0%} of the draws have effort growing on a large stock and falling "
                "on a small one, and the results describe those alone. Keep to the years without "
                "regulation (years=), or give k3 with price and cost."
            )
            found.append(
                judged(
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
