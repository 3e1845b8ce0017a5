"""Internal: checks of data, dates, arguments and limits."""
