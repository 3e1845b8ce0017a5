"""Internal: the autoregressive conditional lambda distribution. The public name is ``garchflex.ARCLD``."""

from garchflex.core.family import NO_REGRESSORS, Family, Flag
from garchflex.inputs.limits import MOST_BURN, MOST_DRAWS, MOST_PATHS

FAMILY = Family(
    "arcld",
    {"ARCLD": "garchflex.models.arcld.model"},
    arguments=(
        Flag("variant", str, "I (the default), or II, whose left tail moves."),
        Flag("dispersion", str, "The recursion: variance or lambda2."),
        *("mean", "lags"),
    ),
    fit_options=(
        *("method", "cov_type", "fixed"),
        Flag("draws", int, f"Prior draws; at most {MOST_DRAWS:,}."),
        Flag("percentile", float, "The closest percentage of draws to accept."),
        Flag("decay", float, "The decay of the EWMA statistics."),
        Flag("paths", int, f"Simulated paths for each draw; at most {MOST_PATHS:,}."),
        Flag("burn", int, "Returns dropped from each path.", "N", MOST_BURN),
        Flag("moments", int, "With --method grid: match 4 moments, or 2."),
    ),
    methods={"indirect": True, "grid": True, "mle": False},
    labels=("variant",),
    yields=("fixed",),
    warm_up_cases=({}, {"variant": "II"}, {"dispersion": "lambda2"}),
    dists={"lambda": ("garchflex.models.arcld.distribution", "LambdaDistribution")},
    cannot=NO_REGRESSORS,
)
