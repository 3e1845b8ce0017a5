"""Internal: a distribution from a user's log-density. The public name is ``garchflex.make_distribution``."""
