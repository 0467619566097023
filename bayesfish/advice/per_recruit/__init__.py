"""Yield per recruit, and the reference points that follow from it."""

from bayesfish.advice.per_recruit.calculator import YieldPerRecruit

__all__ = ["YieldPerRecruit"]
