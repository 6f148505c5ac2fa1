"""A file for each format besides delimited text."""
