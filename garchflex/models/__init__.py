"""Internal: a package for each family of models, and the one table of them."""
