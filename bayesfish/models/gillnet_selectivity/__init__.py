"""All about the gillnet selectivity model."""
