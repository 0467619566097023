"""The built-in models, each in a folder of its own."""
