"""Harvest rules, for `project`, `advise` and `closed_loop`.

A function from a `State` to the catch is a rule too.
"""

from bayesfish.advice.harvest.probing import KieferWolfowitz
from bayesfish.advice.harvest.rules import (
    ICES,
    RB,
    Capped,
    ConstantCatch,
    ConstantEffort,
    ConstantEscapement,
    ConstantF,
    Custom,
    MSYApproach,
    SpawningStock,
    StatusQuo,
    SteppedQuota,
)
from bayesfish.advice.harvest.state import Rule, State
from bayesfish.advice.harvest.targets import Target, suggest_target

__all__ = [
    "ICES",
    "RB",
    "Capped",
    "ConstantCatch",
    "ConstantEffort",
    "ConstantEscapement",
    "ConstantF",
    "Custom",
    "KieferWolfowitz",
    "MSYApproach",
    "Rule",
    "SpawningStock",
    "State",
    "StatusQuo",
    "SteppedQuota",
    "Target",
    "suggest_target",
]
