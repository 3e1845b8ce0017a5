"""Internal: the contract that every family meets, what every model yields, and what the families share."""
