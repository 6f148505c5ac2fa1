"""What runs an algorithm: the superstep loop, its transports and the session."""
