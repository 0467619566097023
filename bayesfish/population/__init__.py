"""A stock as draws: its step from year to year, its steady states and its reference points."""
