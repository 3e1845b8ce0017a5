"""Internal: the mixture of two GARCH models. The public name is ``garchflex.MixtureGARCH``."""

from garchflex.core.family import NO_REGRESSORS, Family, Flag

FAMILY = Family(
    "mixture",
    {"MixtureGARCH": "garchflex.models.mixture.model"},
    arguments=("mean", "lags", Flag("component", str, "tgc (the default) or normal.")),
    fit_options=("cov_type", "fixed"),
    labels=("component",),
    yields=("mean", "lags", "fixed"),
    dists={"mixture": ("garchflex.models.mixture.distribution", "MixtureDistribution")},
    cannot=NO_REGRESSORS,
)
