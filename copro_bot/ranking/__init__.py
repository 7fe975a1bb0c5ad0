"""Which configurations to build first: made to order, or chosen from a list."""
