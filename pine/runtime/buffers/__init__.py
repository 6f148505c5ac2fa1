"""What leaves a worker after a superstep, and waits in a subtask's buffer on another."""
