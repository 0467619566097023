"""Simulation-based calibration: whether a model's intervals hold the truth as often as they say."""
