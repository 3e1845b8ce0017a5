"""Internal: likelihood assembly, the one optimiser that every model uses, and covariances."""
