"""Internal: the recommended model. The public name is ``garchflex.auto_model``."""

from garchflex.models.family import Family

FAMILY = Family("auto", {"auto_model": "garchflex.auto.model"}, yields=("mean", "lags", "fixed", "cov_type"))
