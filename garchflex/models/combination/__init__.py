"""Internal: several models as one. The public name is ``garchflex.Combination``."""
