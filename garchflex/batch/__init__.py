"""Internal: many series, many models. The public name is ``garchflex.fit_many``."""
