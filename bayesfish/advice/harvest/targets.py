"""Patterson's (1992) eight rules for choosing a management target."""

from dataclasses import dataclass

from bayesfish.advice.harvest import rules
from bayesfish.advice.harvest.state import Rule
from bayesfish.options import choice, flag, refusing_unknown_options


@dataclass(frozen=True)
class Target:
    """A suggested target: its `name`, Patterson's `number` for it, the `reason`, and any `rule`."""

    name: str
    number: int
    reason: str
    rule: Rule | None

    def __str__(self) -> str:
        return f"{self.name}, by Patterson's rule {self.number}. {self.reason}"


_NO_TAC = "Aim at that F: a fixed quota of MSY runs a varying stock down."


@refusing_unknown_options
def suggest_target(
    *,
    spawns_once: bool = False,
    data: str = "long",
    recruitment: str = "unclear",
    short_lived: bool = False,
    depleted: bool = False,
    economics: str = "matters",
) -> Target:
    """Suggest a target from facts about a stock. Patterson offered his rules as a personal view.

    Where several apply, the one that guards the spawners comes first.

    Parameters
    ----------
    spawns_once : bool
        Whether the fish die after spawning, as squid and Pacific salmon do.
    data : {"long", "short", "insufficient"}
        A time series long enough to assess; one too short for that; or too little to say whether
        the fishery can last, with a decision needed now.
    recruitment : {"unclear", "depends on stock", "safe"}
        Little evidence either way; a marked relation to spawners; or good evidence of no problem.
    short_lived, depleted : bool
        The second means badly depleted.
    economics : {"matters", "no concern", "maximise"}
        Whether falling economic yield is a worry; or is not; or is the very aim.

    Returns
    -------
    Target

    Examples
    --------
    >>> bf.rules.suggest_target(spawns_once=True).name
    'Constant escapement'
    """
    spawns_once, short_lived = flag(spawns_once, "spawns_once"), flag(short_lived, "short_lived")
    data = choice(data, ["long", "short", "insufficient"], "data")
    recruitment = choice(recruitment, ["unclear", "depends on stock", "safe"], "recruitment")
    economics = choice(economics, ["matters", "no concern", "maximise"], "economics")
    depleted, marked = flag(depleted, "depleted"), recruitment == "depends on stock"
    if spawns_once:
        reason = "The fish spawn once, so each year's spawners must be left: 40% is usual."
        return Target("Constant escapement", 1, reason, rules.ConstantEscapement())
    if data == "insufficient" and not depleted:
        reason = "The data can't tell whether the fishery can last, so it should not grow."
        return Target("Status quo F", 2, reason, rules.StatusQuo("F"))
    if data == "short" and not depleted:
        reason = f"The series is too short for MSY, and F_0.1 is cautious. {_NO_TAC}"
        return Target("F_0.1", 3, reason, rules.ConstantF("F_0.1"))
    if depleted or (marked and (short_lived or economics == "matters")):
        cause = "The stock is badly depleted" if depleted else "Recruitment follows the spawners"
        reason = (
            f"{cause}, so keep at least 30% of the unfished spawning stock, or the least that has "
            "given normal recruitment. F_med or F_low would do so indirectly."
        )
        if not (marked and short_lived):
            reason += " He states this for short-lived fish, but no other rule fits these facts."
        return Target("Spawning stock", 5, reason, rules.SpawningStock(F="F_0.1"))
    if economics == "maximise":
        reason = "Profit is the aim. UnregulatedFishery gives F_MEY from price and cost."
        return Target("Maximum economic yield", 8, reason, None)
    if economics == "no concern" and recruitment == "safe":
        reason = (
            "Neither recruitment nor profit is a worry. It needs yield per recruit with a peak."
        )
        return Target("F_max", 6, reason, rules.ConstantF("F_max"))
    if economics == "no concern":
        return Target("F_MSY", 7, f"Profit is no worry. {_NO_TAC}", rules.ConstantF("F_MSY"))
    reason = (
        "Nothing shows that recruitment follows the spawners, and the stock is not badly depleted. "
        "F_0.1 gives up little catch for much less effort."
    )
    return Target("F_0.1", 4, reason, rules.ConstantF("F_0.1"))
