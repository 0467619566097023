"""Diagnostics that fit variants of a model."""
