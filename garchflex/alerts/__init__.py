"""Internal: the records behind every warning, and how they are issued and accepted."""
