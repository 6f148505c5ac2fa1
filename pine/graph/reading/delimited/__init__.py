"""Works out how delimited text is laid out, and scans it."""
