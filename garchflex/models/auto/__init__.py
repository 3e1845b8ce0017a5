"""Internal: the recommended model. The public name is ``garchflex.auto_model``."""

from garchflex.core.family import NO_REGRESSORS, Family

FAMILY = Family(
    "auto",
    {"auto_model": "garchflex.models.auto.model"},
    yields=("mean", "lags", "fixed", "cov_type"),
    cannot=NO_REGRESSORS
    | {
        "hold parameters": 'it makes every choice itself; use arch_model with vol="tgarch" and dist="skewt"',
        "take an AR mean": "its mean is constant",
    },
)
