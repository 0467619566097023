"""What the reference points say, in plain sentences."""

import numpy as np

from bayesfish.advice.per_recruit import changes
from bayesfish.advice.per_recruit.points import Points
from bayesfish.advice.per_recruit.surfaces import middle
from bayesfish.models.display import percent, rounded
from bayesfish.models.parametric import stated

LIMITS = (
    *("F_0.1", "F_max", "F_20%", "F_30%", "F_40%"),
    *("F_MSY", "F_crash", "F_low", "F_med", "F_high"),
)


def probabilities(points: Points) -> dict[str, float]:
    """Return the probability that the current F is above each reference point.

    No F is above a point that lies beyond every F, and any F is above one that lies below zero.
    """
    found = {}
    for name in (x for x in LIMITS if x in points and "F" in points):
        known = ~np.isnan(points["F"]) & ~np.isnan(points[name])
        above = points["F"][known] > points[name][known]
        found[f"F above {name}"] = float(above.mean()) if above.size else np.nan
    return found


def sentence(points: Points, name: str, subject: str = "", unit: str = " per year") -> str:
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


def of_reference_points(points: Points) -> list[str]:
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
        for name in ("F_0.1", "F_40%", "F_MSY"):
            if not np.isnan(chance := chances.get(f"F above {name}", np.nan)):
                said.append(
                    f"The probability that it is above {name} is {percent(chance)}."
                    if len(points["F"]) > 1
                    else f"It is {'above' if chance else 'not above'} {name}."
                )
        lines.append(" ".join(said))
    return lines


def of_mesh(points: Points, mesh_size: float | None, unit: str) -> list[str]:
    """State the best first capture, and what moving to it would bring."""
    if not (best := changes.best_gear(points)):
        return []
    by = "length" if "best_length_first_capture" in points else "age"
    unit = unit if by == "length" else " years"
    at = "the current F" if "F" in points else "F_0.1"
    said = [
        sentence(
            points, f"best_{by}_first_capture", f"At {at}, the best {by} at first capture", unit
        ),
        f"Today's is {rounded(middle(points[f'{by}_first_capture']))}{unit}.",
    ]
    change = f"First capture at {best['age']:g} years" if "age" in best else ""
    if "mesh" in best:
        size = (
            f", {rounded(best['mesh'] * mesh_size)} in place of {mesh_size:g}," if mesh_size else ""
        )
        change = f"A mesh {best['mesh']:g} times today's{size}"
    if "F" not in points:
        return ["Mesh: " + " ".join([*said, f"{change} would suit it."])]
    row = changes.gain(points, 1, changes.with_gear(points.stock, **best), 0.95).loc["yield"]
    if row["exists"]:
        if row["probability"] < 0.8 or row["median"] < 0.03:
            said.insert(0, "There is no clear gain in yield from a change.")
        said.append(f"{change} would change long-run yield per recruit by {row['median']:+.0%}")
        said[-1] += (
            f" (95% interval {row['lower']:+.0%} to {row['upper']:+.0%}), with a probability of "
            f"{percent(row['probability'])} that it is a gain."
            if len(points["F"]) > 1
            else "."
        )
        later = best.get("mesh", 0) > 1 or best.get("age", 0) > middle(points["age_first_capture"])
        said.append(
            "Catches would fall first, and the fish that escape must survive."
            if later
            else "Catching the fish sooner leaves fewer to spawn."
        )
    return ["Mesh: " + " ".join(said)]
