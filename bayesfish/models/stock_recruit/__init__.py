"""Recruits from spawning stock."""

from bayesfish.models.stock_recruit.model import StockRecruit

__all__ = ["StockRecruit"]
