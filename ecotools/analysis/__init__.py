"""Questions to ask of a model or of data."""
