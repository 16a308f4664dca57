"""Users' code in a study: loading it, its cache keys, and seeding it."""
