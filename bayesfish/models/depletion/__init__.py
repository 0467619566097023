"""All about the depletion model."""
