"""Workers that are MPI ranks: starting them, serving requests on them, and coming through their faults."""
