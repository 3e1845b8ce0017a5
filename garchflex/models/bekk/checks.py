"""What rules a table out for a BEKK, and what is doubtful about one's data and fit."""

import numpy as np
import pandas as pd

from garchflex.alerts.issuing import DataWarning, muted
from garchflex.alerts.record import Alert
from garchflex.core.fit_checks import flat_alerts, for_next_date, sample_alerts
from garchflex.core.forecast_checks import volatility_alerts
from garchflex.inputs.dates import where
from garchflex.inputs.screening import alerts_between, clean_returns
from garchflex.inputs.words import listing
from garchflex.models.bekk.fitted import BEKKFit
from garchflex.models.multivariate.elliptical import tail_alerts
from garchflex.models.multivariate.margins import of_column
from garchflex.support.types import Array

# A full model of five assets has 65 parameters in its covariance alone.
MOST_ASSETS = {"full": 5, "diagonal": 10, "scalar": 10}


def check_table(table: pd.DataFrame, form: str) -> None:
    if (count := table.shape[1]) > MOST_ASSETS[form]:
        others = 'form="diagonal", or gf.DCC' if count <= MOST_ASSETS["diagonal"] else "gf.DCC"
        raise ValueError(
            f"A {form} BEKK takes at most {MOST_ASSETS[form]} assets; got {count}. Use {others}."
        )
    if (gaps := table.isna()).any(axis=None):
        raise ValueError(
            f"A BEKK needs every asset's return on every date, but {listing(table.columns[gaps.any()])} "
            f"lack(s) some, first at {where(table.index, int(gaps.any(axis=1).argmax()))}. Drop those dates "
            "from the prices before you take returns, so that no move is lost; or use gf.DCC, which takes "
            "gaps."
        )


def column_alerts(table: pd.DataFrame) -> list[Alert]:
    """About each asset's returns, as a model of that asset alone would have."""
    with muted(DataWarning):
        found = {name: clean_returns(column)[1] for name, column in table.items()}
    return [of_column(name, alert) for name, own in found.items() for alert in alerts_between(own, 0)]


def _is_singular(fit: BEKKFit) -> bool:
    return not all(
        np.linalg.eigvalsh(states[fit.layout.lags :])[:, 0].min() > 0 for _, states in fit.states()
    )


def check_covariances(fit: BEKKFit) -> None:
    with np.errstate(all="ignore"):
        if not np.isfinite(fit.volatility[fit.layout.lags :]).all() or _is_singular(fit):
            raise ValueError("These parameters give a covariance matrix that is singular, or overflows")


def later_alerts(fit: BEKKFit, start: int) -> list[Alert]:
    """Where an asset's volatility collapses or explodes, from position `start` on."""
    shocks = (fit.table - fit.mean).iloc[fit.layout.lags : -1].to_numpy()
    return [
        of_column(name, alert)
        for k, (name, column) in enumerate(fit.table.items() if start < len(fit.table) else ())
        for alert in volatility_alerts(column, start, fit.volatility[start:, k], shocks[:, k])
    ]


def fit_alerts(fit: BEKKFit) -> list[Alert]:
    layout, equations, alerts = fit.layout, fit.equations, list[Alert]()
    shocks = (fit.table.to_numpy() - fit.mean)[layout.lags : fit.fitted]
    covariance = shocks.T @ shocks / len(shocks)
    for asset, name in enumerate(fit.table.columns):
        own, follow = shocks[:, asset].copy(), covariance[asset] / covariance[asset, asset]

        def volatility_after(probe: Array, asset: int = asset, follow: Array = follow) -> float:
            """The others follow this asset's changed shocks as they do on average."""
            moved = shocks + np.outer(probe - shocks[:, asset], follow)
            h = layout.filtered(equations, moved[:-1], layout.triangle(covariance))
            return float(np.sqrt(h[-1, layout.diagonal[asset]]))

        flat = flat_alerts(volatility_after, own, 'Use a longer sample, dist="t" or form="scalar"')
        found = for_next_date(flat, volatility_after, own)
        found += sample_alerts(fit.table[name].to_numpy()[: fit.fitted])
        alerts += [of_column(name, alert) for alert in found]
    alerts += tail_alerts(equations.nu)
    if layout.lags:
        companion = np.eye(layout.regressors - 1, k=layout.size)
        companion[:, : layout.size] = equations.slopes[1:]
        if (root := np.abs(np.linalg.eigvals(companion)).max()) >= 1:
            text = (
                f"The mean is not stationary: its VAR has a root of {root:.5f}. Model the changes of a level."
            )
            alerts.append(Alert("nonstationary-mean", text))
    return alerts + later_alerts(fit.until(fit.fitted), layout.lags)
