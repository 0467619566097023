"""All about the growth increment model."""
