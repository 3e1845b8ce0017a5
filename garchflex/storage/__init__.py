"""Internal: results as JSON. The public names are ``garchflex.save`` and ``garchflex.load``."""
