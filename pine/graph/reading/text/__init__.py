"""From a file's bytes to blocks of whole rows."""
