"""Harvest rules tested in closed loop, where the manager must estimate the stock."""

from bayesfish.advice.mse.evaluation import ClosedLoop, closed_loop

__all__ = ["ClosedLoop", "closed_loop"]
