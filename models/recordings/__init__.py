"""Cubes in files: a reader for each format, their axes, and cleaning."""
