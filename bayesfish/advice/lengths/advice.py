"""Advice on effort and on the mesh, from the fits of lengths."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayesfish.advice.per_recruit import changes
from bayesfish.advice.per_recruit.calculator import YieldPerRecruit
from bayesfish.advice.per_recruit.points import TARGET_SPR
from bayesfish.core.capabilities import SizeStructure, require
from bayesfish.core.fit import Fit
from bayesfish.reporting.display import percent, stated

CLEAR = 0.75  # the probability from which a change of effort is advised
_TARGET = f"an SPR of {TARGET_SPR:.0%}"


@dataclass(frozen=True)
class LengthAdvice:
    """Sentences, of which the first is the headline; and multiples of today's `effort` and `mesh`.

    Each multiple is for a change of that one alone. It is None where no advice is given on it.
    """

    lines: list[str]
    effort: float | None = None
    mesh: float | None = None

    @classmethod
    def of(
        cls,
        spawning: Fit | None,
        per_recruit: YieldPerRecruit | None,
        is_sound: bool,
        was_refused: bool,
    ) -> Self:
        """Advise by whichever target asks for the least effort. Only `is_sound` inputs reassure."""
        chances, efforts = {}, {}
        if per_recruit:
            chances["F is above F_0.1"] = per_recruit.probabilities()["F above F_0.1"]
            ratio = per_recruit.draws("F_over_F_0.1").to_numpy()
            efforts["F_0.1"] = 1 / ratio[ratio > 0]
        if spawning:
            chances["SPR is under 40%"] = spawning.probabilities()["SPR below 40%"]
            model = require(spawning, "This", SizeStructure)
            efforts[_TARGET] = model.effort_leaving(spawning, TARGET_SPR)
        said = " ".join(f"The probability that {x} is {percent(y)}." for x, y in chances.items())
        target = min(efforts, key=lambda x: np.median(efforts[x]))
        effort, chance = min(float(np.median(efforts[target])), 1.0), max(chances.values())
        if effort < 1:
            said += f" To reach {target} with today's mesh, multiply today's effort by "
            said += f"{stated(efforts[target], '')}."
        headline = "Today's fishing effort need not be cut."
        if chance >= CLEAR:
            headline = f"Reduce fishing effort by about {1 - effort:.0%}."
        elif chance > 1 - CLEAR or not is_sound:
            headline, effort = "Do not raise fishing effort, which may be too high already.", 1.0
        has_spawners = chances.get("SPR is under 40%", 1) <= 1 - CLEAR
        mesh, of_mesh = _mesh(per_recruit, has_spawners, spawning is not None)
        if was_refused and not per_recruit:
            of_mesh = ["No advice is given on the mesh: see the failed checks."]
        return cls([headline, f"Effort: {said}", *of_mesh], effort, mesh)


def _mesh(
    per_recruit: YieldPerRecruit | None, has_spawners: bool, knows_SPR: bool
) -> tuple[float | None, list[str]]:
    """A smaller mesh is advised only for a stock that is known to have spawners to spare."""
    if not per_recruit:
        return None, ["For advice on the mesh, give K (--set K=0.2..0.4)."]
    mesh = changes.best_gear(per_recruit._points).get("mesh")
    if mesh is None or mesh >= 1 or has_spawners:
        return mesh, per_recruit._mesh_advice()
    why = "SPR may be under 40% already" if knows_SPR else "nothing shows that enough fish spawn"
    return 1.0, [f"Mesh: keep today's. A smaller one would catch more young fish, and {why}."]
