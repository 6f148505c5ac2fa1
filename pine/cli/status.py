"""The exit status."""

DONE, FAILED, BAD_INPUT, INTERRUPTED, TERMINATED = 0, 1, 2, 130, 143


class Tally:
    """Counts the queries that failed. A fault while one ran outranks bad input in the status."""

    def __init__(self) -> None:
        self.failed, self.status = 0, DONE

    def fail(self, is_input: bool) -> None:
        self.failed += 1
        self.status = BAD_INPUT if is_input and self.status != FAILED else FAILED
