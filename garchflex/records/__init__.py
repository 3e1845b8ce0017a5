"""Internal: what saving and batches share: a batch's results, and fits and values as versioned JSON."""
