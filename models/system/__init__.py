"""What copulse needs of the machine: child processes, whole files, and imports on demand."""
