"""Result folders, and the trial rows in them."""
