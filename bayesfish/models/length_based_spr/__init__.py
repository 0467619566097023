"""All about the length-based spawning potential ratio."""
