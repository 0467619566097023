"""Stocking advice in plain sentences, and the checks on it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesfish.advice.pairing import check_fits
from bayesfish.advice.stocking import search
from bayesfish.advice.stocking.inputs import Setting
from bayesfish.advice.stocking.search import Terms
from bayesfish.advice.stocking.water import Regime, Values
from bayesfish.inference.checks import Check, at_least, at_most, below, judged, none
from bayesfish.reporting.display import percent, rounded, stated

_MOST_BIOMASS_RATIO = 2
_BIOMASS_MEANING = "The best regime's biomass, divided by the most seen, or by B_r without a fit."


def _edges(edges: dict[str, str]) -> str:
    return " and ".join(f"{name} is the {end} tried" for name, end in edges.items())


def advice(
    best: Regime, steady: Values, tried: pd.DataFrame, terms: Terms, edges: dict[str, str]
) -> list[str]:
    """State the best regime and what it would bring."""
    row = tried.loc[best]
    lines = [
        f"Advice: Stock {best.density:,g} fish per hectare each year, at {best.seed_weight:,g} g. "
        f"Fish them from {best.harvest_weight:,g} g, at an F of {best.F:g} per year.",
        f"In the long run that yields {stated(steady['yield'], ' kg/ha a year')}, from fish of "
        f"{stated(steady['mean_weight'], ' g')}. Of those stocked, "
        f"{stated(100 * steady['recapture_rate'], '%')} are caught.",
    ]
    if terms.marketable_weight and len(steady["yield"]) > 1:
        lines.append(
            f"The probability that their mean weight reaches {terms.marketable_weight:,g} g is "
            f"{percent(row['marketable'])}."
        )
    if "profit" in steady:
        lines.append(f"Profit is {stated(steady['profit'], ' per hectare a year')}.")
        if len(steady["profit"]) > 1:
            lines[-1] += f" The probability of a loss is {percent((steady['profit'] < 0).mean())}."
        if tried["profit"][tried["allowed"]].max() <= 0:
            lines.insert(0, "No regime is expected to pay, so not stocking would be better.")
        elif row["profit"] <= 0:
            lines[-1] += ' Other regimes would pay: use objective="profit".'
    if tried["swings"][tried[terms.objective] > row[terms.objective]].any():
        lines.append("Some regimes with a better steady state are left out, as they never settle.")
    near = tried[tried["allowed"] & (tried[terms.objective] >= 0.9 * row[terms.objective])]
    if len(near) and (least := near.index.get_level_values("density").min()) < best.density:
        lines.append(
            f"As few as {least:,g} fish per hectare can give 90% of that {terms.objective}."
        )
    saleable = tried[tried["marketable"] >= terms.probability] if "marketable" in tried else tried
    if (
        terms.max_biomass
        and saleable["biomass"][saleable[terms.objective].idxmax()] > terms.max_biomass
    ):
        lines.append(
            f"The limit of {terms.max_biomass:,g} kg/ha on biomass holds this advice down."
        )
    if edges:
        lines.append(f"The best lies on the edge of the range searched, since {_edges(edges)}.")
    return lines


def none_will_do(tried: pd.DataFrame, terms: Terms) -> str:
    """Say how near the regimes came to the terms."""
    within = tried[tried["biomass"] <= (terms.max_biomass or np.inf)]
    if within.empty:
        return "Every regime tried holds more than max_biomass. Try lower densities, or raise it."
    return (
        f"No regime tried reaches a mean weight of {terms.marketable_weight:,g} g with a "
        f"probability of {percent(terms.probability)}; the best chance is "
        f"{percent(within['marketable'].max())}. Try lower densities or a later harvest, or ask "
        "for less."
    )


def of_search(setting: Setting, tried: pd.DataFrame, terms: Terms) -> Iterator[Check]:
    """Check any fit, and that some regime meets the terms."""
    yield from check_fits(setting.paired)
    count = int(tried["allowed"].sum())
    problem = "" if count else none_will_do(tried, terms)
    yield Check(
        "Some regime meets the terms",
        count > 0,
        count,
        problem,
        "1 or more",
        "The number of regimes tried that meet the terms.",
        key="regime_found",
    )
    if tried.index.get_level_values("seed_weight").nunique() > 1:
        yield judged(
            "step_length",
            "Steps are short enough to weigh seed size",
            at_least(setting.water.steps_per_year, 4),
            "Over a long step, deaths go by the fishes' middle size, which hardly depends on the "
            "seed's. So small seed looks better than it is. Keep to the size that was tried, or "
            "use quarterly or monthly steps.",
            "The number of time steps in a year.",
        )


def of_best(
    setting: Setting, best: Regime, steady: Values, terms: Terms, edges: dict[str, str]
) -> Iterator[Check]:
    """Check that the best regime is a true peak, within experience, and one that settles."""
    yield judged(
        "regime_inside",
        "The best regime lies inside the range tried",
        none(len(edges)),
        f"The best regime's {_edges(edges)}, so a better one may lie beyond. Widen that range, "
        "unless its end is a practical limit.",
        "The number of the best regime's settings that lie on an edge of the range tried.",
    )
    if setting.most_biomass:
        B = float(np.median(steady["biomass"]))
        yield Check(
            "The biomass stays near what was seen",
            _MOST_BIOMASS_RATIO * setting.most_biomass >= B,
            B / setting.most_biomass,
            f"The best regime holds about {rounded(B)} kg/ha, but growth is known only up to about "
            f"{rounded(setting.most_biomass)}. Food, oxygen or disease may give out long before "
            "the model says, which the intervals don't allow for. Raise stocking in steps and fit "
            "again, or set max_biomass.",
            f"{_MOST_BIOMASS_RATIO} or less",
            _BIOMASS_MEANING,
            key="biomass_seen",
        )
    elif not terms.max_biomass:
        advice = "With B_r at 0, nothing says how far growth was studied. Set max_biomass to that."
        yield Check(
            "The biomass stays near what was seen",
            False,
            np.nan,
            advice,
            "max_biomass is given, or B_r is above 0",
            _BIOMASS_MEANING,
            key="biomass_seen",
        )
    water, p = setting.water, setting.paired.values
    if setting.years_seen and setting.years_seen < water.years:
        within = replace(water, years=setting.years_seen).steady(search.under(p, [best]))["yield"]
        gap = abs(1 - float(within.mean() / steady["yield"].mean()))
        yield judged(
            "ages_seen",
            "The yield comes from ages that were seen",
            below(gap, 0.15),
            f"The yield changes by {percent(gap)} if no fish outlives the table's ages, as the fit "
            f"assumed. Add older ages to it, or set years_in_water={setting.years_seen}.",
            "The relative change in yield if no fish outlives the table's ages.",
        )
    astray = float(search.astray(water, p, [best], setting.standing)[0])
    yield judged(
        "steady_state",
        "The stock settles at the steady state",
        at_most(astray, search.MOST_ASTRAY),
        f"In {percent(astray)} of the draws the yield swings from year to year, or the fish stay "
        "stunted below the harvest weight, so the steady state misleads. Look at the trajectory, "
        "and try a lower density or harvest weight, or shorter steps.",
        "The share of draws in which the yield is still far from the steady state after 50 years.",
    )
