"""Fit many stocks at once, and gather their results."""

from bayesfish.batch.result import Batch
from bayesfish.batch.run import fit_many

__all__ = ["Batch", "fit_many"]
