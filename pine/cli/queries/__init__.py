"""A batch's queries, from a config, a file or the terminal."""
