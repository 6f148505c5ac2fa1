"""A sweep's measures, as a table or a plot."""
