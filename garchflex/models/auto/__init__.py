"""Internal: the recommended model. The public name is ``garchflex.auto_model``."""

from garchflex.core.family import Family

FAMILY = Family(
    "auto", {"auto_model": "garchflex.models.auto.model"}, yields=("mean", "lags", "fixed", "cov_type")
)
