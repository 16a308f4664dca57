"""A user's simulator, in place of the built-in one."""
