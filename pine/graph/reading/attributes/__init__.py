"""The columns that `edge_attributes` and `vertex_attributes` ask for: which they are, and of what kind."""
