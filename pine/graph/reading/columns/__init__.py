"""Which column of a table is which, and its values as ids, weights and text."""
