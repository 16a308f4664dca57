"""Making the fits: dispatch, worker processes, trials and timing."""
