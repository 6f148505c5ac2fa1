"""A graph and its indexes on disk. docs/store.md gives the format."""
