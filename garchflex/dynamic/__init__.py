"""Internal: models whose skewness and kurtosis change over time."""
