"""Internal: DCC and copula models of many assets, and portfolios of them."""

from garchflex.core.family import Family

JOINT_CANNOT = {
    "take regressors": "a margin may have regressors, which the next date lacks",
    "resample its shocks": 'its assets\' residuals are not drawn together; use method="simulation"',
    "give a news impact curve": "its variance depends on which asset the shock came from",
    "be bootstrapped": "its assets' residuals are not drawn together; use gf.risk.confidence_interval",
}
# Why a backtest over periods cannot bootstrap.
NO_SHOCKS_TO_DRAW = "a portfolio has no one series of shocks to draw from"
PORTFOLIO_CANNOT = JOINT_CANNOT | {
    "simulate": "simulate the model of all the assets",
    "be saved": "save the fit of all the assets, and call its portfolio() again",
}

_HOME = "garchflex.models.multivariate.model"
DCC_FAMILY = Family(
    "dcc",
    {"DCC": _HOME, "auto_portfolio": "garchflex.models.multivariate.recommended"},
    many_series=True,
    cannot=JOINT_CANNOT,
    warm_up_cases=({"dynamics": "cdcc"},),
)
COPULA_FAMILY = Family(
    "copula",
    {"CopulaGARCH": _HOME},
    many_series=True,
    cannot=JOINT_CANNOT,
    joint_distribution="copula",
    scenarios=True,
    dists={"tabulated": ("garchflex.distributions.tabulated", "TabulatedDistribution")},
)
