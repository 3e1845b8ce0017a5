"""Internal: several models of the same returns as one."""

from garchflex.core.family import NO_REGRESSORS, Family, Flag

FAMILY = Family(
    "combination",
    {"Combination": "garchflex.models.combination.model"},
    arguments=(
        Flag("members", list, "The models to combine, such as tgarch-t,gjr-skewt,auto.", "NAMES"),
        Flag("shares", str, "equal (the default), performance, or numbers such as 0.7,0.3.", "WEIGHTS"),
    ),
    yields=("mean", "lags", "fixed", "cov_type"),
    warm_up_cases=(),
    from_flags=("garchflex.models.combination.named", "from_names"),
    cannot=NO_REGRESSORS
    | {
        "hold parameters": 'give that member its own options, as (model, {"fixed": ...})',
        "take an AR mean": "give its members one",
        "simulate": "it is a way to forecast, and no process of its own; simulate one of its members",
        "be bootstrapped": "it has no process to draw samples from; use gf.risk.confidence_interval",
    },
)
