"""From any data to a result: choose the model, fit it, and advise."""
