"""What holds of a table of positions, whether it comes from a file or not."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.inputs.words import plain
from garchflex.support.types import Array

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
SIDE = re.compile(r"side|direction|long short|l s")
MULTIPLIER = re.compile(r"(contract )?mult(iplier)?|contract size|point value")
_ORDER = re.compile(r"action|buy (or )?sell|b s|transaction( type)?|(trade|order) (type|side)")
_SHORT = re.compile(r"short( sale| sell)?|(sell|sold)( short| to (open|close))?|sale|s|ss|sld")
# An asset that is both long and short has had its rows netted.
_LONG = re.compile(r"long( short)?|short long|(buy|bought)( to (open|close|cover))?|cover|l|b|bot|1|flat|")


def is_cash(label: object) -> bool:
    return bool(_CASH.fullmatch(plain(str(label))))


def cash_name(currency: str | None) -> str:
    return f"cash {currency}" if currency else "cash"


def _is_short(cell: str) -> bool:
    return cell.strip() in ("-1", "-1.0") or bool(_SHORT.fullmatch(plain(cell)))


def _is_side(cell: str) -> bool:
    return _is_short(cell) or bool(_LONG.fullmatch(plain(cell.removesuffix(".0")))) or is_cash(cell)


def side_column(headings: Sequence[str], columns: Sequence[Sequence[str]]) -> int | None:
    """A heading such as Action gives the side only if it has nothing but buys and sells below it."""
    sides = [k for k, heading in enumerate(headings) if SIDE.fullmatch(plain(heading))]
    orders = [k for k, heading in enumerate(headings) if _ORDER.fullmatch(plain(heading))]
    return next(iter(sides + [k for k in orders if all(map(_is_side, columns[k]))]), None)


def signed(sizes: pd.DataFrame, heading: str, sides: Sequence[str]) -> pd.DataFrame:
    """Short positions and sales are negative, whichever sign they were written with."""
    if unknown := [cell for cell in sides if not _is_side(cell)]:
        raise ValueError(
            f"{unknown[0]!r} under {heading!r} is neither long nor short. Write long or short, or drop that "
            "column and make short positions negative."
        )
    is_short = np.array([_is_short(cell) for cell in sides], dtype=bool)
    return sizes.mask(np.broadcast_to(is_short[:, None], sizes.shape), -sizes.abs())


def contract_sizes(multipliers: Array) -> Array:
    """Brokers leave the multiplier of a share or of cash empty, or write 0."""
    return np.where(multipliers > 0, multipliers, 1.0)


def stated_multipliers(names: Iterable[str], multipliers: Array) -> dict[str, float]:
    """For a table's ``attrs``, by which a report knows the futures that lack one."""
    return {name: float(each) for name, each in zip(names, multipliers, strict=True) if each > 0}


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
