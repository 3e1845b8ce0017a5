"""Internal: the likelihood of a GARCH-type model, and how it is estimated."""
