"""Internal: numerical building blocks that know nothing of finance."""
