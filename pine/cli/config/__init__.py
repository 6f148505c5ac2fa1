"""From YAML and the command's arguments to a checked config."""
