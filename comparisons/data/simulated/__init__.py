"""Simulated scenes, and the built-in simulator."""
