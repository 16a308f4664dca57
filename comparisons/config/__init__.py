"""What a study will do: its keys, sweeps, scenario, entrants, and their hashes."""
