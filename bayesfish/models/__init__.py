"""The built-in models: a file for a small one, and a folder for a large one."""
