"""Internal: the daily risk report. Its public name is ``garchflex.risk_report``."""
