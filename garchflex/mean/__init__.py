"""Internal: conditional means, as the estimator sees them."""
