"""Internal: special functions."""
