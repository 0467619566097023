"""Priors, compiling, sampling, convergence and storage. Nothing here knows about fish."""
