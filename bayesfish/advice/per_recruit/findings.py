"""What the reference points say, in plain sentences."""

import numpy as np
import pandas as pd

from bayesfish.advice.pairing import Paired
from bayesfish.advice.per_recruit import changes
from bayesfish.advice.per_recruit.points import TARGET_SPR, PerRecruitPoints
from bayesfish.advice.per_recruit.surfaces import middle
from bayesfish.reporting.display import change, percent, rounded, stated

LIMITS = (
    *("F_0.1", "F_max", "F_20%", "F_30%", "F_40%"),
    *("F_MSY", "F_crash", "F_low", "F_med", "F_high"),
)


def probabilities(points: PerRecruitPoints) -> dict[str, float]:
    """Return the probability that the current F is above each reference point.

    No F is above a point that lies beyond every F, and any F is above one that lies below zero.
    """
    found = {}
    for name in (x for x in LIMITS if x in points and "F" in points):
        known = ~np.isnan(points["F"]) & ~np.isnan(points[name])
        above = points["F"][known] > points[name][known]
        found[f"F above {name}"] = float(above.mean()) if above.size else np.nan
    return found


def sentence(
    points: PerRecruitPoints, name: str, subject: str = "", unit: str = " per year"
) -> str:
    """State a quantity, and how often it exists."""
    draws, subject = points[name], subject or name
    exists = np.isfinite(draws)
    if not exists.any():
        return f"{subject} does not exist."
    value, share = stated(draws[exists], unit), percent(exists.mean())
    if exists.mean() < 0.9:
        return f"{subject} exists in only {share} of the draws. In those it is {value}."
    if exists.all() or (exists.mean() > 0.99 and not name.startswith(("F_", "E_"))):
        return f"{subject} is {value}."
    return f"{subject} is {value}. It exists in {share} of the draws."


def of_reference_points(points: PerRecruitPoints) -> list[str]:
    """State F_0.1, F_max, the current F, and any MSY."""
    flat = "" if np.isfinite(points["F_max"]).all() else " Yield may just level off."
    lines = [
        sentence(points, "F_0.1"),
        f"{sentence(points, 'F_max')}{flat} F_max ignores recruitment, and is not F_MSY.",
    ]
    if points.recruitment:
        lines.append(f"{sentence(points, 'F_MSY')} {sentence(points, 'MSY', unit='')}")
    if "F" in points:
        chances, said = probabilities(points), [sentence(points, "F", "The current F")]
        for name in ("F_0.1", "F_40%", "F_MSY", "F_crash"):
            if not np.isnan(chance := chances.get(f"F above {name}", np.nan)):
                said.append(
                    f"The probability that it is above {name} is {percent(chance)}."
                    if len(points["F"]) > 1
                    else f"It is {'above' if chance else 'not above'} {name}."
                )
        lines.append(" ".join(said))
    return lines


def of_mesh(points: PerRecruitPoints, mesh_size: float | None, unit: str) -> list[str]:
    """State the best first capture, and what moving to it would bring."""
    if points.contradiction:
        return [f"Mesh: no advice is given. {points.contradiction}"]
    if not (best := changes.best_gear(points)):
        return []
    by, unit = ("length", unit) if "mesh" in best else ("age", " years")
    subject = f"At {'the current F' if 'F' in points else 'F_0.1'}, the best {by} at first capture"
    subject += f" that leaves an SPR of {TARGET_SPR:.0%}" * (
        points.stock.spawns and not points.recruitment
    )
    today = middle(points[f"{by}_first_capture"])
    said = [
        sentence(points, f"best_{by}_first_capture", subject, unit),
        f"Today's is {rounded(today)}{unit}.",
    ]
    if "mesh" in best:
        multiple = best["mesh"]
        size = f", {rounded(multiple * mesh_size)} in place of {mesh_size:g}," if mesh_size else ""
        move = f"A mesh {multiple:g} times today's{size}"
    else:
        multiple, move = best["age"] / max(today, 1e-9), f"First capture at {best['age']:g} years"
    if abs(multiple - 1) < 0.02:
        said.append("There is nothing to gain from a change.")
    elif "F" in points:
        said += _of_gain(points, best, move, later=multiple > 1)
    elif "mesh" in best:
        said.append(f"{move} would give it.")
    if "mesh" in best and not 2 / 3 < multiple < 1.5:
        said.append("That is far from today's mesh, so try the gear before relying on it.")
    return ["Mesh: " + " ".join(said)]


def _of_gain(points: PerRecruitPoints, best: dict[str, float], move: str, later: bool) -> list[str]:
    table = changes.gain(points, 1, changes.with_gear(points.stock, **best), 0.95)
    row, uncertain = table.loc[points.aim], len(points["F"]) > 1
    aim = "the stock's long-run yield" if points.recruitment else "long-run yield per recruit"
    chance = f"a probability of {percent(row['probability'])}"
    if not row["exists"] >= 0.9 * np.isfinite(points["F"]).mean():  # today's yield is often none
        said = [f"{move} would raise {aim}" + (f", with {chance}." if uncertain else ".")]
    else:
        interval = f" (95% interval {change(row['lower'])} to {change(row['upper'])})"
        said = [f"{move} would change {aim} by {change(row['median'])}"]
        said[0] += f"{interval}, with {chance} that it is a gain." if uncertain else "."
    if row["probability"] < 0.8 or row["median"] < 0.03:
        spares = later and points.stock.spawns and not points.recruitment
        said.append(
            "That is no clear gain in yield, but in spawners."
            if spares
            else "That is no clear gain."
        )
    if points.stock.spawns:
        said.append(
            f"Spawners per recruit would change by {change(table['median']['spawning_biomass'])}."
        )
    if later:
        said.append("Catches would fall first, and the fish that escape must survive.")
    elif not points.stock.spawns:
        said.append("Catching the fish sooner leaves fewer to spawn.")
    return said


def source_of_doubt(source: str, paired: Paired) -> str:
    """A mortality fit reaches F_0.1 through M alone, which may be little more than a prior."""
    return f"M, by the {source}" if "M" != source == paired.sources.get("M") else source


def of_doubt(shares: pd.Series, paired: Paired) -> list[str]:
    """Name the source with the largest share of F_0.1's variance, if there are several."""
    if len(shares) < 2 or not shares.iloc[0] > 0:
        return []
    source, share = source_of_doubt(shares.index[0], paired), percent(min(shares.iloc[0], 1))
    source = f"the {source}" if source in paired.fits else source
    return [f"The largest source of doubt in F_0.1 is {source} ({share} of its variance)."]
