"""Internal: how kernels are compiled, cached and called."""
