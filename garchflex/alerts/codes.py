"""Every alert's code, which never changes, with its usual severity, its meaning and what to do about it.

`python docs/_site/tables.py` writes these into docs/alerts.md.
"""

from typing import NamedTuple

SEVERITIES = ("info", "warning", "severe")


class Kind(NamedTuple):
    code: str
    severity: str
    meaning: str
    advice: str


TOPICS = {
    "Returns": (
        Kind(
            "not-returns",
            "severe",
            "The series looks like prices, gross returns or absolute values.",
            "Pass signed returns, such as `100 * np.log(prices).diff()`. Subtract 1 or 100 from gross "
            'returns. To model a level, use `mean="ar"` with `lags`.',
        ),
        Kind(
            "mixed-units",
            "severe",
            "The returns change units along the way, or differ in units between assets.",
            "Put them all in one unit. Accept the alert if the assets really differ that much, as bills and "
            "stocks can.",
        ),
        Kind(
            "other-series",
            "severe",
            "The added returns have another name than the model's.",
            "Pass the right asset, or rename the series.",
        ),
        Kind(
            "mixed-frequencies",
            "severe",
            "An asset's price moves less often than the table has rows.",
            "Resample all prices to the slowest frequency, or leave that asset out.",
        ),
        Kind(
            "filled-weekends",
            "severe",
            "Prices were carried over the weekend.",
            "Compute each asset's returns on its own dates, and leave NaN elsewhere.",
        ),
        Kind(
            "outlier",
            "warning",
            "One return stands far out from those around it. It is still in the fit.",
            "Look up the date. If it is an error or a split, correct the price. If the move was real, keep "
            "it and use a heavy-tailed distribution.",
        ),
        Kind(
            "frozen-price",
            "warning",
            "The series has an unusually long run of zero returns.",
            "Get the true prices, or drop those dates.",
        ),
        Kind(
            "skipped-dates",
            "warning",
            "A long stretch of dates is missing.",
            "Add the missing returns. If the market was closed, distrust the forecasts just after the gap.",
        ),
        Kind(
            "little-overlap",
            "warning",
            "Two assets share too few dates.",
            "Put them on common dates, or leave one out.",
        ),
        Kind(
            "rates",
            "warning",
            "What looks like yields or spreads was read as prices or returns. On a fit to their changes, it "
            "only notes that there are no figures in money.",
            'Read the file with `kind="rates"`, or state its true kind.',
        ),
    ),
    "Files": (
        Kind(
            "price-leap",
            "severe",
            "A price is over 20 times the one before, or under a twentieth of it.",
            "Correct the price, or put the whole column in one unit.",
        ),
        Kind(
            "unadjusted-prices",
            "severe",
            "The prices seem not to be adjusted for splits or dividends.",
            "Export adjusted prices, or read the file's own returns, such as CRSP's `RET`. For bars, export "
            "one adjusted close, or CRSP's `CFACPR`.",
        ),
        Kind(
            "missing-values",
            "warning",
            "Values were missing, or may be codes for missing ones.",
            "Holidays need nothing. Fill a long gap from the source, since it makes one large return. Empty "
            "any cell that holds a code.",
        ),
        Kind(
            "file-layout",
            "warning",
            "Part of a file was left out, or its names or encoding were guessed.",
            "Check what was read. Correct the file, or pass `column=` or `encoding=`.",
        ),
        Kind(
            "file-order",
            "warning",
            "A file's dates were out of order, and were sorted.",
            "Look at the date named: a mistyped year puts a price in the wrong place.",
        ),
        Kind(
            "cut-off-file",
            "warning",
            "A file may end in the middle of a number.",
            "Compare it with the source. If it is whole, end it with a line break.",
        ),
    ),
    "Bars, intraday prices and other inputs": (
        Kind(
            "impossible-bar",
            "warning",
            "A bar cannot have been traded, as when its high is below its close.",
            'Correct it, or pass `impossible="nan"` to `range_variance`.',
        ),
        Kind(
            "stray-price",
            "warning",
            "A price is far out of line with its neighbours.",
            'Correct it, unless the market traded there. For ticks, pass `bad_ticks="drop"` or `"keep"`.',
        ),
        Kind(
            "stale-opens",
            "warning",
            "The opens were copied from a close.",
            'Use `method="parkinson"` without the overnight move. For a market that never closes, pass '
            "`always_open=True`.",
        ),
        Kind("no-trading", "warning", "Nothing traded on some dates.", "Leave those dates out."),
        Kind(
            "intraday-gap",
            "warning",
            "Intraday prices have a long gap, or come less often than they are sampled.",
            'Declare a regular break in `hours=`, pass `gaps="span"` or `"skip"`, or raise `every`.',
        ),
        Kind(
            "clock",
            "warning",
            "A time zone, daylight saving or midnight may cut the days wrongly.",
            "Pass the exchange's `tz=` and `hours=`, or export the times in UTC. For a market that never "
            'closes, pass `hours="00:00-24:00"`.',
        ),
        Kind(
            "short-day",
            "warning",
            "Prices cover only part of a day.",
            'Pass `short_days="keep"` or `"drop"`. If most days are short, check `hours=` and the time zone.',
        ),
        Kind(
            "duplicate-stamps",
            "warning",
            "Different prices share one time.",
            'For one security, pass `duplicates="last"` or `"median"`. `gf.read_prices` keeps every tick.',
        ),
        Kind(
            "measure-spike",
            "warning",
            "One value of a realized measure is far above its neighbours.",
            "Look for a wrong price on that date.",
        ),
        Kind(
            "measure-units",
            "warning",
            "A realized measure is not a variance in the square of the returns' units.",
            "Square a volatility, and undo any annualising. Percent squared is 10,000 times decimal.",
        ),
        Kind(
            "missing-input",
            "warning",
            "The pretrained model lacks a bar or an implied volatility, or a GARCH-MIDAS covariate has a "
            "gap or ends early.",
            "Add the missing dates.",
        ),
        Kind(
            "foreign-input",
            "severe",
            "The pretrained model's bars or implied volatility seem to be something else.",
            "Check that they belong to this series and these dates.",
        ),
    ),
    "Fits": (
        Kind(
            "not-converged",
            "severe",
            "A fit or a search did not converge, or fits far worse than an independent normal.",
            "Deal with any alert about the data, and check any `fixed=` values against the returns' units. "
            "Then try a longer sample, a simpler model, another `method`, or `starting_values` from a "
            "simpler fit.",
        ),
        Kind(
            "not-at-maximum",
            "severe",
            "A result of plain arch is short of a maximum, or a model fits worse than one that it should "
            "nest.",
            "Refit with `gf.arch_model`. Give nested models the same `init`, and start the larger from the "
            "smaller one's estimates.",
        ),
        Kind(
            "ignores-market",
            "warning",
            "The volatility hardly responds to new returns.",
            "Use a longer sample, a heavy-tailed distribution or `gf.auto_model`. In ARCLD, use "
            '`dispersion="variance"`.',
        ),
        Kind(
            "start-dependent",
            "warning",
            "The volatility ignores new returns under the default initial variance, but not with "
            '`init="sample"`.',
            "Compare the two fits, or use a longer sample.",
        ),
        Kind(
            "explosive",
            "warning",
            "The expected variance grows without limit with the horizon.",
            "Do not use forecasts beyond the next date. Look for outliers or a break, and try a longer "
            "sample or another variance model.",
        ),
        Kind(
            "not-invertible",
            "warning",
            "The variance never forgets its starting value.",
            'Use a longer sample, or `vol="tgarch"` or `"gjr"`.',
        ),
        Kind(
            "nonstationary-mean",
            "warning",
            "The mean, or the VAR of a connectedness table, has a unit or explosive root.",
            "Check that the series is not a level, and use fewer AR and MA terms.",
        ),
        Kind(
            "cancelling-roots",
            "warning",
            "An AR root and an MA root cancel.",
            "Drop one AR term and one MA term.",
        ),
        Kind(
            "fractional-bound",
            "warning",
            "An ARFIMA's d is held at a limit.",
            "If d is -1/2, model the level. Otherwise model the changes.",
        ),
        Kind(
            "not-identified",
            "warning",
            "The data do not determine some parameters.",
            "Drop a term, hold one with `fixed=`, or use a longer sample.",
        ),
        Kind(
            "short-sample",
            "warning",
            "There are too few observations, or too few beyond a threshold.",
            "Use several hundred observations, or lower the threshold. `gf.auto_model` is steadier on a "
            "short history.",
        ),
        Kind(
            "many-zeros",
            "warning",
            "Many returns are exactly zero.",
            "Drop the dates without trading, or use weekly returns.",
        ),
        Kind(
            "heavy-tails",
            "warning",
            "The fitted tails are so heavy that the variance barely exists.",
            "Look for wrong values and runs of zeros. If there are none, compare with another distribution "
            "in a backtest.",
        ),
        Kind(
            "on-bound",
            "warning",
            "An estimate is on a bound, where the usual standard errors and p-values do not hold.",
            "Compare models by BIC or in a backtest instead. Widen a bound that you set yourself. In "
            "`fit_gld`, `bootstrap=200` gives standard errors.",
        ),
        Kind(
            "low-power",
            "warning",
            "The power `delta` is so low that the likelihood is jagged, and may have many maxima.",
            'Use `vol="tgarch"`, whose power is 1.',
        ),
        Kind(
            "special-case",
            "warning",
            "The model does no better than a simpler one that it nests.",
            "Use the simpler model.",
        ),
        Kind(
            "narrow-component",
            "warning",
            "A regime or a mixture's component describes only a few returns.",
            "Use fewer of them, or one heavy-tailed distribution. Regimes can also share parameters, with "
            "`shared=`.",
        ),
        Kind(
            "unlike-training",
            "warning",
            "The returns are unlike any on which the pretrained model was trained.",
            "Use `gf.auto_model`, and backtest it.",
        ),
        Kind(
            "uninformed",
            "info",
            "For some of ARCLD's parameters, the ABC interval only repeats the prior.",
            'Do not quote those intervals. With `method="grid"`, distrust the estimates too, and use '
            '`"indirect"` or `"mle"`.',
        ),
        Kind(
            "over-identified",
            "info",
            "The over-identification test rejects an ARCLD.",
            "Try the other `variant`, or another model.",
        ),
        Kind(
            "ties",
            "warning",
            "Repeated values distort the fit of a distribution.",
            "Look at `plot_qq()`, and use finer or uncut data. For rounded data, put a threshold midway "
            "between two steps.",
        ),
        Kind(
            "bounded-support",
            "warning",
            "The fitted distribution gives some observations no probability.",
            'Do not use it for tail risk. Fit it with `method="mle"`.',
        ),
    ),
    "Forecasts and risk figures": (
        Kind(
            "volatility-collapse",
            "severe",
            "The volatility falls far below the size of the returns.",
            "Check the returns before that date. Refit on recent data, or choose another variance model.",
        ),
        Kind(
            "volatility-explosion",
            "severe",
            "The volatility runs far beyond the size of the returns, or overflows.",
            "Check that the parameters and the returns are in the same units, and refit. In a simulation, "
            "use quantiles of the paths or a shorter horizon.",
        ),
        Kind(
            "var-is-gain",
            "severe",
            "The VaR is a gain, not a loss.",
            "Check that the returns are neither gross nor cumulative. For an asset like cash it can be "
            "right.",
        ),
        Kind(
            "wrong-units",
            "severe",
            "The returns or forecasts are implausible in the units given.",
            'Use `units="percent-log"` or `"percent-simple"` if 1% is written 1.0, and `"log"` or '
            '`"simple"` if it is 0.01.',
        ),
        Kind("forecast-floor", "warning", "A HAR forecast is held at its floor.", "Pass `log=True`."),
        Kind(
            "no-mean",
            "warning",
            "An ES or an expected variance is infinite, or a few huge gains dominate an LRMES.",
            'The VaR still holds. For a finite ES, try `vol="tgarch"` or `"gjr"`, `method="bootstrap"`, or '
            "simple returns, as the message suggests.",
        ),
        Kind(
            "few-draws",
            "warning",
            "Too few random draws were of use to an interval, an ABC grid, an LRMES or a comparison.",
            "Treat the figure as rough. Raise `simulations` or `draws`; for an interval, use "
            "`gf.risk.bootstrap`.",
        ),
        Kind(
            "failed-refits",
            "warning",
            "Some of a bootstrap's samples could not be fitted.",
            "A few matter little. If there are many, use a simpler model or another `method`.",
        ),
        Kind(
            "pareto-tail",
            "warning",
            "A Pareto tail has no mean, ends abruptly, or rests on few observations.",
            "Check for outliers, and use a longer window or a larger `fraction`. Compare with filtered "
            "historical simulation.",
        ),
        Kind(
            "beyond-residuals",
            "warning",
            "The level is too far into the tail for historical simulation.",
            'Use a longer `window` or `min_history`, or `"evt"`.',
        ),
    ),
    "Portfolios and risk reports": (
        Kind(
            "foreign-margin",
            "severe",
            "An asset's own model (its margin) was fitted to other returns than its column's.",
            "Fit it again on the column as it stands.",
        ),
        Kind(
            "copula-tail",
            "warning",
            "A margin gives next to no probability to a return that occurred.",
            'Check that return, and pass `margins={"dist": "t"}`.',
        ),
        Kind(
            "weights-size",
            "severe",
            "The weights look like percentages or money, or the other way round.",
            "Write 0.6 or `60%`, not 60. In a file, head the column `weight`. Give the money as the value.",
        ),
        Kind(
            "log-returns",
            "warning",
            "At these weights, a weighted sum of log returns is a poor measure of the portfolio's return.",
            'Read the prices with `simple=True`, and pass `units="percent-simple"`.',
        ),
        Kind(
            "unlisted-asset",
            "warning",
            "An asset counts as cash on dates when it has no returns, or too few.",
            "Pass weights by date, start later, or leave the asset out.",
        ),
        Kind(
            "weights-date",
            "warning",
            "It is unclear whether a row of weights is meant for the next date.",
            "Bring the returns up to date, or pass that row alone.",
        ),
        Kind(
            "position-value",
            "warning",
            "A position's value, or the capital, is in doubt.",
            "Check its currency, and any multiplier. For `portfolio`, pass `--value`, or give weights.",
        ),
        Kind(
            "stress-size",
            "warning",
            "A stress lies far outside the data.",
            "Check its units: a fall of 10% is -10 in percent and -0.1 in decimals. Consider stressing the "
            "other holdings too.",
        ),
        Kind(
            "stale-price",
            "severe",
            "In a risk report, a held asset's price is missing or repeated.",
            "Get the true price, and run the report again.",
        ),
        Kind(
            "unusable-price",
            "severe",
            "A held asset has no price on which a report could rest.",
            "Correct the price, and run the report again.",
        ),
        Kind(
            "exception",
            "warning",
            "The last day's loss was beyond its VaR.",
            "Check that day's prices. A 1% VaR should be passed on about one day in a hundred.",
        ),
        Kind(
            "report-gap",
            "warning",
            "A day had no report, or its profit or loss is unknown.",
            "Run the report every trading day, and keep the prices of closed positions in the file.",
        ),
        Kind(
            "revised-history",
            "warning",
            "Past prices differ from those of the last report.",
            "Check that the revision is intended.",
        ),
        Kind(
            "book-changed",
            "info",
            "Positions were opened or closed since the last report.",
            "Nothing, if you expected it.",
        ),
    ),
    "Backtests and comparisons": (
        Kind(
            "wrong-sign",
            "severe",
            "Your own VaR or ES has the wrong sign, or the two are swapped.",
            "Pass them as returns, negative for a long position. Check `side=` and the order of the "
            "arguments.",
        ),
        Kind(
            "idle-regressor",
            "warning",
            "A regressor was constant in a backtest's window.",
            "Lower `refit_every`.",
        ),
        Kind(
            "impossible-return",
            "warning",
            "The model gave a return no probability at all.",
            'Use a distribution without bounds, such as `dist="gtl-real"` or `"skewt"`.',
        ),
        Kind(
            "ranking",
            "warning",
            "A model or a series could not be ranked in the usual way, or a forecast seems misdated.",
            "Read the backtest's `failures`, and mend or drop the model. Without a usable ES, rank by "
            '`loss="tick"`. A variance forecast whose row t is for date t needs `shift(-1)`.',
        ),
        Kind(
            "proxy",
            "warning",
            "The proxy for the variance is in the wrong units, or has no noise.",
            "Square a volatility, and undo any annualising. Check that you did not pass the forecast as its "
            "own proxy.",
        ),
    ),
    "Options and saved work": (
        Kind(
            "ignored-argument",
            "warning",
            "An argument or the starting values were not used.",
            "Correct them or leave them out. The fit is unharmed.",
        ),
        Kind(
            "rescale",
            "warning",
            "`rescale=True` changes nothing here, though arch would have rescaled.",
            "Leave it out, and remove any division by the scale from your code.",
        ),
        Kind(
            "simulation-start",
            "warning",
            "The process has no long-run level from which to start a simulation.",
            "Pass `initial_value_vol=`.",
        ),
        Kind(
            "file-name",
            "warning",
            "An output file's name suggests another format than it has.",
            "Change the name's ending, or leave `--format` out.",
        ),
        Kind(
            "outdated-store",
            "warning",
            "Stored work came from a release with different numerics, and was done again.",
            "Nothing. To reuse old fits in `fit_many`, pass `keep_old_fits=True`.",
        ),
        Kind(
            "unclassified",
            "warning",
            "An older saved file holds a warning whose code could not be told from its words.",
            "Read the message, or fit the model again.",
        ),
    ),
}
CODES = {kind.code: kind.severity for kinds in TOPICS.values() for kind in kinds}
