"""All about the length weight model."""
