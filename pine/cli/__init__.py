"""The pine-run command: a config in, results out."""
