"""Each alert's code, which never changes, and its usual severity. docs/alerts.md says what each means."""

SEVERITIES = ("info", "warning", "severe")

_SEVERE = """
    not-returns mixed-units other-series price-leap unadjusted-prices mixed-frequencies filled-weekends
    not-converged not-at-maximum foreign-margin volatility-collapse volatility-explosion var-is-gain
    stale-price unusable-price foreign-input wrong-units wrong-sign weights-size
"""
_WARNING = """
    outlier frozen-price skipped-dates little-overlap measure-spike measure-units missing-input
    missing-values file-layout file-order cut-off-file impossible-bar stray-price stale-opens no-trading
    intraday-gap clock short-day duplicate-stamps rates
    ignores-market explosive not-invertible nonstationary-mean cancelling-roots fractional-bound
    not-identified short-sample many-zeros heavy-tails on-bound low-power special-case narrow-component
    forecast-floor copula-tail ties bounded-support
    no-mean log-returns few-draws failed-refits pareto-tail beyond-residuals
    exception report-gap book-changed revised-history unlisted-asset weights-date position-value stress-size
    idle-regressor impossible-return ranking proxy outdated-store
    unlike-training uninformed over-identified start-dependent
    ignored-argument rescale simulation-start file-name unclassified
"""
CODES = dict.fromkeys(_SEVERE.split(), "severe") | dict.fromkeys(_WARNING.split(), "warning")
