"""Internal: many series, many models. The public names are ``fit_many`` and ``backtest_many``."""
