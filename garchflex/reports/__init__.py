"""Tables and pages made from results, for people to read."""
