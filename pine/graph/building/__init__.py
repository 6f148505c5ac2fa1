"""From ids to numbers to rows to fragments, in one process or across ranks."""
