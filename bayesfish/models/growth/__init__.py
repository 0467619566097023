"""All about the growth model."""
