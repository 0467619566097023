"""The public face of the model of tag recoveries counted by period."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesfish import classical
from bayesfish.arguments import choice, number, positive
from bayesfish.core.fit import Fit
from bayesfish.core.model import Estimator, Given, Model, Simulated
from bayesfish.core.parameters import check_priors
from bayesfish.core.parts import fates, rates, tagging
from bayesfish.core.parts.count_checks import cells, predictive_fit, two_sided
from bayesfish.data.sources import Source
from bayesfish.errors import InputError
from bayesfish.inference.checks import Check, at_least, judged
from bayesfish.inference.guides import SumAndShare
from bayesfish.inference.priors import Fixed, LogNormal, Prior
from bayesfish.inference.program import Inputs, Start
from bayesfish.lazy import DataArray, Dataset, deferred, equations
from bayesfish.models.grouped_tag_recovery.columns import COLUMNS, read_tag_counts

_RATES = {"period": "F_typical", "effort": "q", "constant": "F"}
_INSTANT = 1e-9  # the length of a simulated pulse, as a share of its period


class GroupedTagRecovery(Model):
    """Fishing and natural mortality from tags counted by release and recovery period.

    Fish are released at the start of a period, mix at once, and are killed when caught. M is the
    same throughout. Rates are per year.

    Parameters
    ----------
    data : path or pandas.DataFrame
        Columns `release_year`, `recovery_year`, `released`, `recovered` and perhaps `effort`; or
        `release_year`, `released`, and a column for each recovery year, headed by that year.
    reporting_rate, tagging_survival, shedding, M : float or Prior, optional
        As for `TagRecovery`.
    F_by : {"period", "effort", "constant"}, optional
        Each period has its own F, lognormal around `F_typical` with log sd `sigma_F`; or F is q
        times effort; or it never changes. By default "effort" if that is given, else "period".
    effort : sequence or mapping, optional
        Each recovery period's effort per year, in place of the column.
    fishing : {"continuous", "pulse"}
        Fishing runs through each period, or takes `1 - exp(-F)` of the fish at one moment.
    timing : float
        When a pulse falls, as a fraction of the period.
    period_length : float
        In years. Shorter periods are numbered 1, 2, 3... in the columns of years.
    priors : mapping, optional
        For `M`, and for `F_typical` (or `F`) and `sigma_F`, or `q`. A number is fixed.
    name, columns, where, missing, accept, ignore_rest, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    Chapman, D. G. (1961). Proc. 4th Berkeley Symp. 4, section 2. The tests match fishmethods'
    `irm_h` on Table 4 of Hoenig et al. (1998).

    Examples
    --------
    >>> data = bf.example("grouped-tag-recovery").data  # simulated
    >>> fit = bf.GroupedTagRecovery(data, reporting_rate=1).fit(seed=1)
    >>> fit.summary().loc[["M"], "median"].round(2).to_dict()
    {'M': 0.25}
    """

    input_table = COLUMNS
    glossary = rates.GLOSSARY
    limits = tagging.LIMITS
    build, geometry, figures = equations(), deferred("geometry"), deferred("figures")
    main = ("F", "M")

    def __init__(
        self,
        data: Source,
        *,
        reporting_rate: Prior | float | None = None,
        tagging_survival: Prior | float | None = None,
        shedding: Prior | float | None = None,
        M: Prior | float | None = None,
        F_by: str | None = None,
        effort: Sequence[float] | Mapping[int, float] | None = None,
        fishing: str = "continuous",
        timing: float = 0.0,
        period_length: float = 1.0,
        priors: Given = None,
        **common: Any,
    ) -> None:
        self.data = read_tag_counts(self.open_table(data, **common), effort)
        has_effort = "effort" in self.data
        form = choice(F_by or ("effort" if has_effort else "period"), _RATES, "F_by")
        self.options = {
            "F_by": form,
            "fishing": choice(fishing, ["continuous", "pulse"], "fishing"),
            "timing": number(timing, "timing (a fraction of the period)", 0, 1),
            "period_length": positive(period_length, "period_length"),
        }
        if form == "effort" and not has_effort:
            raise InputError('F_by="effort" needs effort. Give it as a column or as the option.')
        if timing and self.options["fishing"] != "pulse":
            raise InputError('timing is that of a pulse. Say fishing="pulse", or drop it.')
        self.set_priors(
            priors,
            reporting_rate=reporting_rate,
            tagging_survival=tagging_survival,
            shedding=shedding,
            M=M,
        )

    def default_priors(self) -> dict[str, Prior]:
        form = self.options["F_by"]
        defaults: dict[str, Prior] = {
            _RATES[form]: rates.fishing_prior(self._effort.mean()),
            "M": rates.M_PRIOR,
        }
        if form == "period":
            defaults["sigma_F"] = LogNormal.between(0.1, 1.5)
        return defaults | tagging.NO_LOSSES

    @property
    def _effort(self) -> pd.Series:
        """What multiplies the fishing parameter in each period. A closed period always has 0."""
        table = self.data if "effort" in self.data else self.data.assign(effort=1.0)
        effort = table.groupby("recovery_year")["effort"].first()
        return effort if self.options["F_by"] == "effort" else (effort > 0).astype(float)

    @property
    def _fished(self) -> pd.DataFrame:
        """The rows in which a tag could come back."""
        return self.data[self.data["recovery_year"].map(self._effort) > 0]

    def baselines(self) -> Iterator[tuple[str, Estimator]]:
        table, options, effort = self.data, self.options, self._effort
        form = options["F_by"]
        closed = form == "constant" and not effort.all()  # constant when open
        names = {f"F[{i}]": f"F[{year}]" for i, year in enumerate(effort.index)} | tagging.apparent(
            self
        )
        yield (
            "Maximum likelihood",
            lambda: classical.grouped_tags_fit(
                table.pivot(index="release_year", columns="recovery_year", values="recovered"),
                table.groupby("release_year")["released"].first(),
                F_by="effort" if closed else form,
                effort=effort if closed or form == "effort" else None,
                reporting_rate=tagging.reported(self),
                pulse_timing=options["timing"] if options["fishing"] == "pulse" else None,
                period_length=options["period_length"],
            ).rename(names | ({"q": "F"} if closed else {})),
        )

    def structure(self) -> dict[str, Any]:
        return {"rate": _RATES[self.options["F_by"]], "pulse": self.options["fishing"] == "pulse"}

    def inputs(self) -> Inputs:
        rows, effort, rate = self._fished, self._effort, _RATES[self.options["F_by"]]
        by_release, first = rows.groupby("release_year"), effort.index[0]
        released, recovered = by_release["released"].first(), by_release["recovered"].sum()
        information = self.data.groupby("recovery_year")["recovered"].sum().to_numpy(float)
        pair = {name: self.priors[name] for name in (rate, "M")}
        # With a known reporting rate these data fix F more closely than Z, and no ridge is bent.
        known = isinstance(self.priors["reporting_rate"], Fixed)
        guide = SumAndShare(pair, effort.mean(), np.inf if known else recovered.sum() ** -0.5)
        data = {
            "effort": effort,
            "length": self.options["period_length"],
            "timing": self.options["timing"],
            "period": rows["recovery_year"] - first,
            "release": rows["release_year"] - first,
            "cell_group": np.append(by_release.ngroup(), range(len(released))),
            "group_total": released,
            "observed_recovered": np.append(rows["recovered"], released - recovered),
            "guide_information": information,
        }

        def start(rng: np.random.Generator) -> Start:
            scores = {"F_score": rng.normal(0, 0.3, len(effort))} if rate == "F_typical" else {}
            return Start(coordinates=guide.start(rng) | scores)

        coords = {"year": list(effort.index), "step": range(len(effort))}
        return Inputs(
            data | guide.data(), coords | {"cell": range(len(rows) + len(released))}, start
        )

    def yearly_F(self, fit: Fit) -> DataArray:
        F, length = fit.draws("F"), self.options["period_length"]
        if "year" not in F.dims:
            is_dated = length == 1 and self._effort.index[-1] >= 1000
            return F.expand_dims(year=self._effort.index.to_numpy(), axis=2) if is_dated else F
        if length == 1:
            return F
        years = (np.arange(F.sizes["year"]) + 0.5) * length // 1
        return F.assign_coords(year=years.astype(int)).groupby("year").mean()

    def current_F(self, fit: Fit) -> DataArray:
        """Return the mean F of the periods that make up the study's last year."""
        F, count = fit.draws("F"), max(round(1 / self.options["period_length"]), 1)
        if "year" in F.dims:
            return F.isel(year=slice(-count, None)).mean("year")
        return F * self._effort.iloc[-count:].mean()

    def quantities(self, posterior: Dataset) -> list[str]:
        return self.with_free("F", "M", "Z", *{"q"} & set(self.priors), "S")

    def checks(self, fit: Fit) -> Iterator[Check]:
        yield rates.told_apart(
            fit.draws("F"),
            fit.draws("M"),
            "more periods of recoveries, a known reporting rate",
        )
        yield from tagging.check_reporting(self)
        yield predictive_fit(
            fit,
            "recovered",
            "The counts scatter more than chance allows, so the intervals are too narrow. Look for "
            'a release or a period that stands out, and try F_by="period".',
        )
        rows = self._fished
        new = np.flatnonzero(rows["recovery_year"] == rows["release_year"])
        if 0 < len(new) < len(rows):
            observed, _, predicted = cells(fit, "recovered")
            gap = predicted[:, new].sum(axis=1) - observed[new].sum()
            yield judged(
                "Tagged fish mixed at once",
                at_least(two_sided(gap), 0.05),
                f"{'Fewer' if gap.mean() > 0 else 'More'} tags came back in the period of release "
                "than fits the rest, which biases F and M. The fish may have been slow to mix, or "
                "released late in the period. With dates, use TagRecovery and a mixing_delay.",
                "The two-sided p for the number of tags that came back in the period of release.",
            )
        yield from check_priors(fit, "F", "F_typical", "q", "M")

    def findings(self, fit: Fit) -> list[str]:
        posterior = fit.posterior
        if "year" not in posterior["F"].dims:
            return rates.findings(posterior)
        return rates.findings(posterior.isel(year=-1), f" in {self._effort.index[-1]}")

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        effort, form, length = self._effort, self.options["F_by"], self.options["period_length"]
        given = parameters.pop("F", None) if form == "period" else None
        truth = self.true_values(parameters, rng)
        F = (
            truth[_RATES[form]]
            * effort
            * np.exp(rng.normal(0, truth.get("sigma_F", 0), len(effort)))
        )
        if given is not None:
            if np.shape(given) not in ((), effort.shape):
                raise InputError(f"F must be one number, or one for each of {len(effort)} periods.")
            F = effort * [number(x, "F", 0) for x in np.broadcast_to(given, effort.shape)]
            del truth["F_typical"], truth["sigma_F"]
        open_for = _INSTANT if self.options["fishing"] == "pulse" else 1.0
        table = self.data.copy()
        for _, rows in table.groupby("release_year"):
            starts = (np.arange(len(rows)) + self.options["timing"]) * length
            steps = zip(
                starts,
                [open_for * length] * len(rows),
                F[rows["recovery_year"]] / open_for,
                strict=True,
            )
            period, _ = fates.tag_returns(rng, int(rows["released"].iloc[0]), steps, truth)
            table.loc[rows.index, "recovered"] = np.bincount(period, minlength=len(rows))
        truth.setdefault("F", F.to_numpy())
        return table, truth | {"Z": truth["F"] + truth["M"]}

    def describe(self) -> str:
        years, table = self._effort.index, self.data
        N = table.groupby("release_year")["released"].first().sum()
        return (
            f"Grouped tag recovery model, {table['recovered'].sum():,} back of {N:,} tagged, "
            f"{years[0]} to {years[-1]}, {self.options['fishing']} fishing"
        )
