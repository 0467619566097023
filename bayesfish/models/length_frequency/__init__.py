"""All about the model of length frequencies through the year."""
