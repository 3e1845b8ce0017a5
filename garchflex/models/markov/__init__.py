"""Internal: Markov-switching GARCH. The public name is ``garchflex.MarkovGARCH``."""

from garchflex.core.family import NO_REGRESSORS, Family, Flag

FAMILY = Family(
    "markov",
    {"MarkovGARCH": "garchflex.models.markov.model"},
    arguments=(
        *("vol", "dist", "mean", "lags"),
        Flag("regimes", int, "2 (the default) or 3.", "N"),
        Flag("shared", list, "The parameters that all regimes have in common, such as nu.", "NAMES"),
    ),
    fit_options=("cov_type", "fixed"),
    labels=("vol", "dist"),
    yields=("fixed",),
    cannot=NO_REGRESSORS,
)
