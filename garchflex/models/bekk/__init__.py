"""Internal: Engle and Kroner's BEKK. The public name is ``garchflex.BEKK``."""

from garchflex.core.family import Family, Flag
from garchflex.models.multivariate import JOINT_CANNOT

FAMILY = Family(
    "bekk",
    {"BEKK": "garchflex.models.bekk.model"},
    arguments=(
        "mean",
        "lags",
        Flag("matrices", str, "A BEKK's: full (the default), diagonal or scalar.", "NAME"),
        Flag("asymmetric", bool, "Let a BEKK answer more to falls than to rises."),
    ),
    many_series=True,
    has_margins=False,
    cannot=JOINT_CANNOT
    | {
        "take an AR mean": 'its mean is of all the assets together; use mean="var"',
        "take regressors": "only arch_model has x and variance_x",
    },
)
