"""Which worker owns each vertex."""
