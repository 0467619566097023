"""Parts that several models hold, and functions that several call."""
