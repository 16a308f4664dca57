"""Users' input: errors, validation, expressions and text files."""
