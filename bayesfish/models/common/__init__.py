"""What several models share. Each of them holds or calls these parts."""
