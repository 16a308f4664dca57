"""Parsing a study's keys: its schema, sweeps, radars, targets, estimators and their labels."""
