"""Internal: the autoregressive conditional lambda distribution, public as ``garchflex.ARCLD``."""
