"""All about the culture fishery model."""
