"""All about the surplus production model."""
