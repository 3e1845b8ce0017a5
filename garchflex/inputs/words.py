"""What column headings mean, in the languages that vendors export."""

import re
import unicodedata
from collections.abc import Hashable, Iterable
from functools import lru_cache


def plain(text: str) -> str:
    """Lower-case words without accents or punctuation."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", letters).casefold()))


def squeezed(text: str) -> str:
    return plain(text).replace(" ", "")


_LEVEL = "price|prc|px|last|nav|navps|net asset value"
CLOSE = (
    "clsprc|close|closing|closeprice|schluss|schlusskurs|cloture|cierre|fechamento|chiusura|slotkoers|zamkniecie"
    "|終値|收盘|收盘价|收盤|收盤價|종가|закрытие"
)
QUOTES = {
    "open": "open|eroffnung|ouverture|abertura|apertura|始値|开盘价?|시가|opnprc|openprc",
    "high": "high|hoch|maxim[ao]|高値|最高价?|고가|hiprc|askhi",
    "low": "low|tief|minim[ao]|安値|最低价?|저가|loprc|bidlo",
}
# The first pattern to match the whole heading gives its role.
_ROLES = {
    "date": r"(\w+ )?(date|datum|fecha|data)( \w+)?|dates|datetime|timestamp|tradedate|datadate|dt|day|month"
    "|trddt|(dly|mth)?caldt|year|period|time period|tag|jour|дата|日付|日期|年月日|交易日期|날짜|일자",
    "time": "time|zeit|uhrzeit|heure|hora|время|時刻|时间"
    "|(kline )?(open|close|closing) ?time(stamp)?( ms| utc)?|time ?(open|close)",
    "key": "tickers?|symbols?|stock|permno|id|secid|isin|ric|code|ts code|asset|security|instrument|series"
    "|stkcd|gvkey|lpermno|cusip|sedol|wkn|(stock|security|sec|fund|scheme|company|asset) ?(code|id)"
    "|(证券|股票|基金)?代码|(銘柄)?コード|종목코드",
    "note": r"(.* )?(flags?|notes?|comments?|status|currency|source|unit)",
    "other": r"(.* )?(prev|previous|pre) ?close|(.* )?(volume|volumen|turnover|dividends?|splits?)|vol"
    "|tickvol|open ?int(erest)?|capital gains|umsatz|出来高|成交量|거래량|объем",
    "quote": "|".join([r"(.* )?(open|high|low|bid|ask)( price)?", *QUOTES.values()]),
    "total": r"(.* )?(tot|total) ?(return|ret) ?(index|idx|price|nav|level)( .*)?|(.* )?(return|tr) index",
    "return": r"(.* )?(returns?|rets?|retx|logret|logreturns?|rendite|rendement|retorno)( .*)?"
    "|(pct )?(change|chg)( pct)?|收益率|涨跌幅|(dly|mth)retx?|dretwd",
    "adjusted": r"(?!(.* )?(non|not|un) adj)"
    rf"((.* )?(adj|adjusted) ?({CLOSE}|{_LEVEL})( .*)?|(.* )?adjusted"
    rf"|(.* )?({CLOSE}|{_LEVEL}) ?adj(usted)?( .*)?)|复权(单位)?净值|[前后]?复权收盘价?|adjprcwd"
    r"|(cierre|fechamento) ajustado|cloture ajustee|調整後終値|調整済み終値",
    "close": rf"(?!(.* )?(open|close) to (open|close))(.* )?({CLOSE})( .*)?",
    "price": r"(px |last )?(price|last)( usd| eur| gbp| jpy)?|settle|settlement|nav|prc|ultimo|dernier"
    "|zuletzt|letzter|kurs|preis|prix|cours|precio|preco|prezzo|цена|価格|价格"
    "|(dly|mth)prc|net asset value|nav per (share|unit)|单位净值",
}
_PATTERNS = {name: re.compile(pattern) for name, pattern in _ROLES.items()}

# Columns that describe a security, and are no series of prices or returns.
_DETAIL = re.compile(
    r"(.* )?(market ?cap|mkt cap|outstanding|net assets|trades|quantity|qty|vwap|volume|turnover)( .*)?"
    r"|(.* )?(open|high|low|bid|ask)( price)? (usd|eur|gbp|jpy)|split ratio|(adj|adjustment|split) factor"
    "|shares|shrout|aum|count|spread|amount|ignore|distributions?|premium( discount)?|var|variation|per|mid"
    "|(trade |bid |ask )?size"
)
# Words that say which field a column is, not whose.
_GENERIC = re.compile(
    rf"{CLOSE}|{_LEVEL}|adj|adjusted|unadjusted|raw|split|dividends?|open|high|low|bid|ask|prev|previous|pre"
    "|volume|volumen|turnover|splits|stock|returns?|rets?|log|simple|total|tot|daily|weekly|monthly|pct"
    "|cumulative|percent|index|flags?|notes?|status|official|value|usd|eur|gbp|jpy|chf|in|per|share|unit"
)

_TENOR = r"\d\d? ?(y|yrs?|years?|m|mos?|months?|w|wks?|weeks?|jahre?|ans?)"
_SPREAD = re.compile(r"\b(spreads?|oas|cds|bps?|basis points)\b")
_RATE = re.compile(
    r"\b((?<!high )yields?|yld|ytm|ytw|interest|t ?bills?|fed(eral)? ?funds|constant maturity|breakeven"
    r"|(policy|swap|repo|deposit|bank|cash|discount|mortgage|prime|overnight|short|par|zero) rates?"
    r"|\w*zins(satz|en)?|taux d interet)\b|收益率曲线|利率|利回り|金利"
    r"|\b((usd|eur|gbp)?\w?(libor|ibor)|euribor|shibor|sofr|sonia|eonia|estr|saron|corra|effr)(\d\w*)?\b"
    # Tenors, and the codes of FRED, Bloomberg and Yahoo.
    rf"|^((us|uk|gb|de|jp|fr|it|ca|au|ust|bund|gilt|jgb|treasury) ?)?{_TENOR}( (rate|treasury|bund|gilt))?$"
    r"|^((dgs|gs|dtb|tb|dfii|dswp|usgg|gdbr|sveny)\d+(mo|ms|yr|wk|m)?|t\d+y(\d+[ym]|ie|ff)|dff|[ab]aa10ym?"
    r"|d[ab]aa|baml[ch]\w+(?<!triv)|mortgage\d+us|irltlt\w+|tnx|tyx|fvx|irx)( index)?$"
)
_NO_RATE = re.compile(r"\b(fund|etf|trust|nav|futures?|prices?|returns?|open interest|short interest)\b")

PRICES = ("adjusted", "total", "close", "price")  # in order of preference
FIELDS = (*PRICES, "quote", "other", "return")


@lru_cache(maxsize=4096)
def role(heading: str) -> str | None:
    if len(heading) > 80:
        return None
    words = plain(heading)
    return next((name for name, pattern in _PATTERNS.items() if pattern.fullmatch(words)), None)


def is_detail(heading: str) -> bool:
    return len(heading) <= 80 and _DETAIL.fullmatch(plain(heading)) is not None


def highest_rate(name: str) -> float:
    """How high a series of this name can be and still pass for a yield or a spread; 0 for other names."""
    words = plain(name[:200])
    if _NO_RATE.search(words):
        return 0
    return 5000 if _SPREAD.search(words) else 25 if _RATE.search(words) else 0


def stem(heading: str) -> str:
    """What a heading says besides its field: "aapl" for AAPL Close, and nothing for Close (USD)."""
    words = plain(heading)
    if role(heading) and not role(f"x {words}") and not role(f"{words} x"):
        return ""  # the whole phrase is a field's name
    return " ".join(word for word in words.split() if not (_GENERIC.fullmatch(word) or role(word) in FIELDS))


def matching(wanted: str, names: list[str]) -> list[int]:
    """The positions of `wanted` among `names`: as spelt, else in any case, else without punctuation."""
    for spell in (str.strip, lambda name: name.strip().casefold(), plain):
        target = spell(wanted)
        if target and (found := [k for k, name in enumerate(names) if spell(name) == target]):
            return found
    return []


def listing(names: Iterable[Hashable]) -> str:
    shown = [repr(name) for name in names]
    return ", ".join(shown[:12]) + (f" and {len(shown) - 12} more" if len(shown) > 12 else "")
