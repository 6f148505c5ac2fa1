"""Seeded schedules, which shake out an algorithm's hidden assumptions about timing."""

import random
from typing import Any


class Schedule(random.Random):
    """Decides the order of workers, overrules selectors, and delays messages and pushes."""

    def shuffled(self, workers: list[Any]) -> list[Any]:
        return self.sample(workers, len(workers))

    def overrules_selector(self) -> bool:
        return self.random() < 0.5

    def message_delay(self) -> int:
        """Return for how many supersteps a parcel is held back."""
        return self.choice((0, 0, 0, 1, 1, 2, 4))

    def holds_signal(self) -> bool:
        return self.random() < 0.4
