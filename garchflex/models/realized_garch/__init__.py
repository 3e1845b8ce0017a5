"""Internal: the log-linear Realized GARCH. The public name is ``garchflex.RealizedGARCH``."""

from garchflex.core.family import NO_MEASURE_TO_RESAMPLE, NO_REGRESSORS, Family

FAMILY = Family(
    "realized",
    {"RealizedGARCH": "garchflex.models.realized_garch.model"},
    arguments=("dist", "mean", "lags", "p", "q"),
    fit_options=("cov_type", "fixed"),
    auxiliary_series=("measure",),
    labels=("dist",),
    yields=("lags", "fixed", "p", "q"),
    cannot=NO_REGRESSORS | NO_MEASURE_TO_RESAMPLE,
)
