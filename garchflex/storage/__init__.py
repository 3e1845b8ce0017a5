"""Internal: results as plain values, for `save`, `load` and the folders of batches."""
