"""What a study asks of a radar."""
