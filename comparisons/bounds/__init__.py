"""The bounds that a study can ask for."""
