"""Internal: the forecaster that was trained once on many series, ``garchflex.pretrained_model``."""

from garchflex.core.family import NO_REGRESSORS, Family, Flag

FAMILY = Family(
    "pretrained",
    {"pretrained_model": "garchflex.models.pretrained.model"},
    arguments=(
        Flag("same_close", bool, "The market closes no earlier than --implied does; by default inferred."),
    ),
    optional_series=("bars", "implied"),
    yields=("mean", "lags", "fixed", "cov_type"),
    cannot=NO_REGRESSORS
    | {
        "hold parameters": "it estimates none; fix() takes other values for them all",
        "take an AR mean": "its mean is a small multiple of the volatility",
        "simulate": "it has no level of its own to start from; gf.risk.forecast simulates on from the data",
        "be bootstrapped": "nothing is estimated from these returns",
    },
)
