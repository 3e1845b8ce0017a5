"""Internal: GARCH-MIDAS. The public name is ``garchflex.GARCHMIDAS``."""

from garchflex.core.family import Family, Flag

_HOME = "garchflex.models.midas.model"
FAMILY = Family(
    "midas",
    {"GARCHMIDAS": _HOME},
    arguments=(
        "dist",
        "mean",
        Flag("midas_lags", int, "The covariate's periods that drive the long run; by default 12.", "N"),
        Flag("midas_weights", str, "The lags' weights: beta (the default), or beta2 for a hump.", "NAME"),
        Flag("midas_period", str, "D, W-FRI, M, Q, Y, or a count of rows. By default inferred.", "PERIOD"),
        Flag("midas_delay", int, "The periods that pass before a value is published; by default 0.", "N"),
    ),
    fit_options=("cov_type", "fixed"),
    optional_series=("covariate",),
    labels=("dist",),
    yields=("mean", "lags", "fixed"),
    cannot={
        "take an AR mean": "its lags are the covariates', and its mean is constant or zero",
        "take regressors": "its x drives the long-run variance, and only arch_model has others",
        "be bootstrapped": "resampled returns would have lost their link with the covariates; "
        "gf.risk.confidence_interval gives intervals for one date",
    },
    warm_up_cases=({"midas_lags": 2},),
    from_flags=(_HOME, "from_flags"),
)
