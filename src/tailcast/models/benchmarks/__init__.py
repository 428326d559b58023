"""The models that the papers' own must beat."""
