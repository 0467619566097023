"""Text, pages, tables and the common panels. Nothing here knows a model."""
