"""What copulse needs of the machine: child processes, and writing and watching files."""
