"""What holds of a table of positions, whether it comes from a file or not."""

import re

import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.inputs.words import plain

MEASURES = ("weight", "value", "quantity")
# Plain numbers beyond either are more likely percentages, as of a fund's largest holdings.
USUAL_GROSS, _USUAL_NET = 3.001, 1.501
# Beyond this much in all, even weights with a percent sign are more likely a slip than leverage.
_MOST_LEVERAGE = 20
# The least net value that can serve as the capital, as a share of the gross.
LEAST_NET = 0.1
_CASH = re.compile(
    r"((\w{3}|net|total|free) )?(cash|bargeld|liquiditat|liquidites|kasse|efectivo)"
    r"( \w{3}| ((and|or|other|cash|equivalents?|investments?|money|market"
    r"|derivatives|balance|sweep|collateral) ?)+)?"
    r"|(held in )?money market( funds?)?|us dollars?|net other assets"
)


def is_cash(label: object) -> bool:
    return bool(_CASH.fullmatch(plain(str(label))))


def cash_name(currency: str | None) -> str:
    return f"cash {currency}" if currency else "cash"


def by_date(sizes: pd.Series) -> pd.DataFrame:
    """A column an asset, and a row for each date, or just one. An asset that a date omits is not held."""
    if sizes.index.nlevels == 1:
        return sizes.to_frame(0).T.rename_axis(columns=None)
    assets = sizes.index.get_level_values(1).unique()
    return sizes.unstack(fill_value=0)[assets].rename_axis(index=None, columns=None)


def weight_alerts(table: pd.DataFrame) -> list[Alert]:
    """For weights that are more likely percentages."""
    if "weight" not in table:
        return []
    weights = by_date(table["weight"])
    gross, net = weights.abs().sum(axis=1).max(), weights.sum(axis=1).abs().max()
    if gross <= _MOST_LEVERAGE and (
        table.attrs.get("is_scaled") or (gross <= USUAL_GROSS and net <= _USUAL_NET)
    ):
        return []
    return [
        Alert(
            "weights-size",
            f"The weights' sizes add up to {gross:,.6g}. They multiply the returns as they stand, so 60 "
            "is not 60%. For percentages, write the percent sign.",
        )
    ]
