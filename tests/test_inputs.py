import numpy as np
import pandas as pd
import pytest

import garchflex as gf


def replaced(series, position, value):
    changed = series.astype(object if isinstance(value, str) else float)
    changed.iloc[position] = value
    return changed


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda y: replaced(y, 3, np.nan), r"missing \(NaN\) at 2004-12-28"),
        (lambda y: replaced(y, 3, -np.inf), "infinite at 2004-12-28"),
        (lambda y: replaced(y, 3, np.nan).to_numpy(), "at row 3"),
        (lambda y: replaced(y, 3, "n/a"), "text, not numbers: 'n/a' at 2004-12-28"),
        (lambda y: list(replaced(y, 3, "n/a")), "'n/a' at row 3"),
        (lambda y: y.iloc[:8], "Too few observations: 8"),
        (lambda y: y * 0 + 0.5, "constant"),
        (lambda y: y * np.nan, "only NaN"),
        (lambda y: [], "no numbers|one series"),
        (lambda y: 100 * np.exp(y.cumsum() / 100), "price levels"),
        (lambda y: y.iloc[::-1], "newest first"),
        (lambda y: y.iloc[::-1].rename(lambda date: str(date.date())), "newest first"),
        (lambda y: y.iloc[::-1].to_period("D"), "newest first"),
        (lambda y: y.iloc[[0, 2, 1, *range(3, 200)]], "out of order: 2004-12-23"),
        (lambda y: y.iloc[[0, 1, 1, *range(3, 200)]], "2004-12-23 twice"),
        (lambda y: pd.concat([y, y], axis=1), "2 columns"),
        (lambda y: y > 0, "real numbers"),
        (lambda y: "returns.csv", "one series"),
    ],
)
def test_bad_returns_are_refused_with_the_cause(spoil, message, returns):
    with pytest.raises(ValueError, match=message):
        gf.arch_model(spoil(returns)).fit()


def test_a_constant_stretch_is_refused(returns):
    with pytest.raises(ValueError, match="constant"):
        gf.arch_model(replaced(returns, slice(0, 200), 0.25)).fit(last_obs=200)


def test_leading_and_trailing_gaps_are_trimmed(returns):
    ragged = replaced(returns, [0, 1, -1], np.nan)
    expected = gf.arch_model(returns.iloc[2:-1]).fit()
    assert gf.arch_model(ragged).fit().conditional_volatility.equals(expected.conditional_volatility)
    assert gf.risk.value_at_risk(gf.arch_model(ragged.to_numpy()).fit()).index.equals(pd.RangeIndex(2, 1499))
    lagged = returns.abs().shift().rename("size")
    assert gf.arch_model(ragged, lagged, mean="ls").fit().nobs == 1497


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda y: {"x": y.abs()}, "x would be ignored"),
        (lambda y: {"x": y.abs(), "mean": "ar", "lags": 1}, "x would be ignored"),
        (lambda y: {"x": y.abs().shift(1, freq="D"), "mean": "ls"}, "another index"),
        (lambda y: {"x": y.abs().shift(), "mean": "ls"}, "missing .* at 2004-12-22"),
        (lambda y: {"x": np.ones(7), "mean": "ls"}, "7 rows"),
        (
            lambda y: {"x": pd.DataFrame({"a": y.abs(), "b": 2 * y.abs()}), "mean": "ls"},
            "'b' is zero, or collinear",
        ),
        (lambda y: {"lags": 2}, "lags would be ignored"),
        (lambda y: {"vol": "egarch", "power": 1.0}, "power=1.0 has no meaning"),
        (lambda y: {"vol": gf.TGARCH(), "p": 2}, "p=2 has no meaning"),
        (lambda y: {"vol": "garhc"}, "one of 'garch', 'gjr'"),
        (lambda y: {"dist": "cauchy"}, "one of 'normal', 't'"),
    ],
)
def test_arguments_are_used_or_refused(arguments, message, returns):
    with pytest.raises(ValueError, match=message):
        gf.arch_model(returns, **arguments(returns)).fit()


def test_starting_values_are_read_by_name(returns):
    with pytest.raises(ValueError, match="names 'alpha'"):
        gf.arch_model(returns).fit(starting_values={"alpha": 0.1})
    with pytest.raises(ValueError, match="lacks mu"):
        gf.arch_model(returns).fit(starting_values={"omega": 0.1})
