"""Fit many stocks at once, and gather their results."""
