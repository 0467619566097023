"""Yield per recruit, and the reference points that follow from it."""
