"""All about the tag recovery model."""
