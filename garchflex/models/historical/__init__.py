"""Internal: plain historical simulation, ``garchflex.historical_simulation``."""

from garchflex.core.family import NO_REGRESSORS, Family, Flag

_HOME = "garchflex.models.historical.model"
FAMILY = Family(
    "historical",
    {"historical_simulation": _HOME},
    arguments=(Flag("lookback", int, "The past returns behind each forecast; by default 250.", "N"),),
    yields=("mean", "lags", "fixed", "cov_type"),
    cannot=NO_REGRESSORS
    | {
        "hold parameters": "it has none",
        "take an AR mean": "it takes past returns as they are",
        "simulate": "it has no returns of its own to start from; gf.risk.forecast simulates on from the data",
        "give a news impact curve": "it has no equation for the variance",
        "be bootstrapped": "nothing is estimated",
    },
    warm_up_cases=({"window": 101},),
    dists={"window": ("garchflex.distributions.empirical", "WindowDistribution")},
    from_flags=(_HOME, "from_flags"),
)
