"""What a caller holds: the session, its workers and its answers."""
