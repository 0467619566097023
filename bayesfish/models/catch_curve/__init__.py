"""All about the catch curve model."""
