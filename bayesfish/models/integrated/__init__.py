"""Catch, indices, lengths and ages in one age-structured model."""
