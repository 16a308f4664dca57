"""Estimators written as MATLAB functions, run in MATLAB or GNU Octave."""
