"""More targets than sensors."""
