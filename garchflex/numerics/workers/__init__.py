"""Internal: running tasks on worker processes or a cluster."""
