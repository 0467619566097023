"""All about the grouped tag recovery model."""
