"""Labelled recordings, in which each file or frame is a trial."""
