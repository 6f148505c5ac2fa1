"""The algorithms that ship with PINE. Each is a plugin that uses only public names."""
