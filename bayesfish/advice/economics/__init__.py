"""The economics of a production model."""
