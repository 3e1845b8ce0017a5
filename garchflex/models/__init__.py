"""Internal: arch's models on garchflex's estimator. `arch_model` is public as ``garchflex.arch_model``."""
