"""From a table to one series' open, high, low and close, adjusted alike."""

import numpy as np
import pandas as pd

from garchflex.alerts.issuing import in_attrs
from garchflex.alerts.record import Alert
from garchflex.inputs.bars import PARTS, as_sentence, impossible_bars, split_like, stray_prices
from garchflex.inputs.dates import some_dates, where
from garchflex.inputs.words import listing, matching, plain, role, squeezed
from garchflex.readers import crsp
from garchflex.readers.bar_headings import by_owner, first_of
from garchflex.readers.columns import Pick
from garchflex.readers.frame import assemble
from garchflex.readers.kind import check_prices
from garchflex.readers.series import Reader

# Cumulative factors that divide a price: CRSP's, old and new, and Compustat's.
_DIVISORS = ("cfacpr", "dlycumfacpr", "mthcumfacpr", "ajexdi")
_OTHER_FACTORS = ("adjfactor", "adjustmentfactor", "factor", "复权因子")
_NAME_THEM = "pass the headings of the open, high, low and close, in that order, as column="


def _one(name: str, among: list[str], kind: str) -> str:
    found = {among[k] for k in matching(name, among)}
    if len(found) != 1:
        choice = f"choose among {listing(among)}" if among else "the file holds only one, with no name"
        raise ValueError(f"column={name!r} does not name one {kind}; {choice}")
    return found.pop()


def _recognised(fields: list[str], owner: str | None, adjust: bool) -> dict[str, str]:
    """The heading of each part, and of an adjusted close if the parts are to be scaled by one."""
    owners = by_owner(tuple(fields))
    if not owners:
        raise ValueError(
            f"found no high, low and close among {listing(fields)}; {_NAME_THEM}, or use read_prices"
        )
    if owner is not None:
        owner = _one(owner, [name for name in owners if name], "series")
    elif len(owners) > 1 and "" not in owners:
        raise ValueError(f"the file holds the bars of {listing(owners)}; choose one with column=")
    names = owners[owner or ("" if "" in owners else next(iter(owners)))]

    def parts(prefix: str) -> dict[str, str]:
        found = {part: first_of(names, prefix + part) for part in PARTS[:3]}
        found["close"] = first_of(names, f"{prefix}close", f"{prefix}last")
        return {part: heading for part, heading in found.items() if heading}

    raw, adjusted = parts(""), parts("adjusted ")
    if adjust and len(adjusted) >= max(len(raw), 3):
        return adjusted
    if not raw.keys() >= set(PARTS[1:]):
        raise ValueError(
            f"{listing(list(adjusted.values()))} cannot be made unadjusted or matched by the other prices, "
            f"without an unadjusted close; if all are on one footing, {_NAME_THEM}"
        )
    return raw | ({"adjusted": adjusted["close"]} if adjust and "close" in adjusted else {})


def _named(fields: list[str], wanted: list[str], adjust: bool, notes: list[Alert]) -> dict[str, str]:
    chosen = {part: _one(name, fields, "column of numbers") for part, name in zip(PARTS, wanted, strict=True)}
    if len(set(chosen.values())) < len(PARTS):
        raise ValueError(f"column= names a heading twice; {_NAME_THEM}")
    if adjust and role(chosen["close"]) != "adjusted":
        found = [name for name in fields if role(name) == "adjusted" and name not in chosen.values()]
        if len(found) == 1:
            chosen["adjusted"] = found[0]
        elif found:
            notes.append(
                Alert(
                    "unadjusted-prices",
                    f"any of {listing(found)} may be the adjusted close, so nothing was adjusted",
                    "warning",
                )
            )
    return chosen


def _picks(reader: Reader, adjust: bool) -> list[Pick]:
    table, wanted, notes = reader.table, reader.wanted or [], reader.notes
    if len(wanted) not in (0, 1, 4, 5):
        raise ValueError(
            f"column= takes a series' name, four headings, or the name and then the four; got {wanted}"
        )
    name = wanted[0] if len(wanted) in (1, 5) else None
    numeric = [k for k in table.numeric if k != reader.key]
    series, label = reader.series, None
    if name is not None and (series or len(wanted) == 5):
        label = name if name in series else _one(name, list(series), "series")
        name = None
    elif len(series) > 1:
        raise ValueError(f"the file holds the series {listing(series)}; choose one with column=")
    if table.tickers and label is not None:
        numeric = [k for k in numeric if table.tickers[k] == label]
    fields = [table.name(k) for k in numeric]
    chosen = _named(fields, wanted[-4:], adjust, notes) if wanted[1:] else _recognised(fields, name, adjust)

    if adjust and "adjusted" not in chosen and "adj" not in plain(chosen["close"]):
        if divisors := [field for field in fields if squeezed(field) in _DIVISORS]:
            chosen["divisor"] = divisors[0]
        elif others := [field for field in fields if squeezed(field) in _OTHER_FACTORS]:
            notes.append(
                Alert(
                    "unadjusted-prices",
                    f"{others[0]!r} was not applied, since vendors differ on whether it multiplies or "
                    "divides",
                    "warning",
                )
            )
    for heading in chosen.values():
        if fields.count(heading) > 1:
            raise ValueError(f"{fields.count(heading)} columns are named {heading!r}; give each its own name")
    rows = series[label] if label is not None else next(iter(series.values()), None)
    return [Pick(part, heading, numeric[fields.index(heading)], rows) for part, heading in chosen.items()]


def _factors(frame: pd.DataFrame, headings: dict[str, str]) -> pd.Series | None:
    for name in frame.columns.intersection(["adjusted", "divisor"]):
        if (invalid := frame[name] <= 0).any():
            raise ValueError(
                f"{headings[name]!r} is not positive at {some_dates(frame.index, invalid)}; "
                "pass adjust=False for the prices as traded"
            )
        return frame[name] / frame["close"] if name == "adjusted" else 1 / frame[name]
    return None


def _without_empty(bars: pd.DataFrame, parts: list[str], notes: list[Alert]) -> pd.DataFrame:
    absent = bars[parts].isna()
    empty = absent.all(axis=1)
    if empty.all():
        raise ValueError("no row holds a bar")
    if empty.any():
        notes.append(
            Alert(
                "missing-values",
                f"dropped the missing bars at {some_dates(bars.index, empty)}; the next night spans each gap",
                date=empty.idxmax(),
            )
        )
    if (partial := absent.any(axis=1) & ~empty).any():
        notes.append(
            Alert(
                "missing-values",
                f"some of a bar's prices are missing at {some_dates(bars.index, partial)}, and are NaN",
                date=partial.idxmax(),
            )
        )
    if "open" not in parts:
        notes.append(
            Alert("missing-values", "found no opens, so they are NaN; Parkinson's estimator needs none")
        )
    return bars[~empty]


def bar_prices(reader: Reader, adjust: bool) -> pd.DataFrame:
    picks, notes = _picks(reader, adjust), reader.notes
    headings = {pick.name: pick.heading for pick in picks}
    parts = [part for part in PARTS if part in headings]
    values, percent = reader.values(picks)
    if percent:
        raise ValueError(f"{picks[0].heading!r} holds percentages, not prices")
    frame = assemble(picks, values, reader.index, notes)
    if reader.crsp:
        if (quoted := (frame[parts] < 0).any(axis=1)).any():
            notes.append(
                Alert(
                    "no-trading",
                    f"CRSP's minus sign shows that nothing traded at {some_dates(frame.index, quoted)}, so "
                    "the range there is a bid-ask spread",
                    date=quoted.idxmax(),
                )
            )
        frame[:] = crsp.unsigned(frame.to_numpy())

    bars = frame.reindex(columns=list(PARTS))
    invalid, words = impossible_bars(bars)
    if (bars["close"] <= 0).any():
        check_prices(bars[["close"]], notes)
    if words:
        notes.append(
            Alert(
                "impossible-bar",
                f'the {words}; attrs["impossible"] lists every one',
                date=bars.index[int(invalid.argmax())],
            )
        )
    if (factors := _factors(frame, headings)) is not None:
        bars = bars.mul(factors, axis=0)
    bars = _without_empty(bars, parts, notes)
    check_prices(bars[["close"]], notes)
    nights = bars["open"].where(bars["open"] > 0, bars["close"]) / bars["close"].shift()
    if adjust and (leap := split_like(100 * nights.apply(np.log))):
        remedy = "export CFACPR too" if reader.crsp else "export the adjusted close too"
        if factors is None:
            notes.append(leap._with(message=f"{leap}; if it is one, {remedy}"))
        else:  # the prices are adjusted, so the move may well be true
            notes.append(leap._with(severity="warning"))
    if stray := stray_prices(bars.loc[~impossible_bars(bars)[0]]):
        notes.append(stray)
    name = reader.wanted[0] if reader.wanted and len(reader.wanted) in (1, 5) else None
    notes[:] = [note._with(series=name) if note.series in (None, *PARTS) else note for note in notes]
    dated = reader.table.date is not None
    bars.attrs = reader.account(picks) | {
        "columns": {part: str(headings[part]) for part in parts},
        "adjusted_by": headings.get("adjusted") or headings.get("divisor"),
        "dropped": len(frame) - len(bars),
        "impossible": [
            where(frame.index, k) if dated else int(frame.index[k]) for k in np.flatnonzero(invalid).tolist()
        ],
    }
    bars.attrs.update(in_attrs(map(as_sentence, notes)))
    return bars
