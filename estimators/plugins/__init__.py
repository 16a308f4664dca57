"""Estimators from outside: the registry, users' files and the conformance checks."""
