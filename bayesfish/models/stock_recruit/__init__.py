"""All about the stock recruit model."""
