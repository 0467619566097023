"""Reference points and advice, worked out draw by draw in NumPy."""
