"""All about the selectivity model."""
