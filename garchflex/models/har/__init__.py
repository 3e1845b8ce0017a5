"""Internal: the heterogeneous autoregression of a realized measure. The public name is ``garchflex.HAR``."""

from garchflex.core.family import NO_MEASURE_TO_RESAMPLE, NO_REGRESSORS, Family, Flag

FAMILY = Family(
    "har",
    {"HAR": "garchflex.models.har.model"},
    arguments=(
        *("dist", "mean", "lags"),
        Flag("log", bool, "Regress the logarithm of the measure."),
        Flag("variant", list, "jump, semivariance or quarticity, as further terms.", "NAMES"),
    ),
    fit_options=("cov_type",),
    auxiliary_series=("measure",),
    labels=("dist",),
    yields=("lags",),
    warm_up_cases=(),
    from_flags=("garchflex.models.har.model", "from_returns"),
    cannot=NO_REGRESSORS
    | NO_MEASURE_TO_RESAMPLE
    | {
        "hold parameters": "it is fitted by least squares; fix() takes values for them all",
        "take an AR mean": 'its lags are those of the measure; use mean="constant"',
        "give a news impact curve": "its variance answers to the measure, not to the returns",
        "simulate": "a regression gives the measure no distribution; RealizedGARCH has one",
    },
)
