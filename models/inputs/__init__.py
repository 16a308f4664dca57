"""Users' input: errors, validation, text files and atomic writing."""
