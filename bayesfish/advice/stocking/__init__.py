"""How many fish to stock, of what size, and how to harvest them."""
