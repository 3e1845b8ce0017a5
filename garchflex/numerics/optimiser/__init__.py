"""Internal: the one optimiser that every fit uses, and the covariances that it measures."""
