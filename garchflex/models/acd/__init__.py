"""Internal: autoregressive conditional densities. The public name is ``garchflex.ACD``."""

from garchflex.core.family import NO_REGRESSORS, Family, Flag

FAMILY = Family(
    "acd",
    {"ACD": "garchflex.models.acd.model"},
    arguments=(
        *("vol", "dist", "mean", "lags"),
        Flag("dynamics", str, "quadratic (the default) or piecewise."),
        Flag("moving", list, "The shape parameters that move.", "NAMES"),
    ),
    fit_options=("cov_type", "fixed"),
    labels=("vol", "dist"),
    yields=("fixed",),
    warm_up_cases=tuple(
        {"dist": dist} for dist in ("t", "skewt", "sstd", "ged", "apd", "sged", "snorm", "gtl", "tgc", "jsu")
    ),
    cannot=NO_REGRESSORS,
)
