"""Harvest rules tested in closed loop, where the manager must estimate the stock."""
