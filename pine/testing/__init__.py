"""Checks an algorithm on small graphs, across worker counts, partitions and seeded schedules."""

from .checking import check
from .failure import Failure
from .graphs import SmallGraph
from .shapes import random_graphs

__all__ = ["Failure", "SmallGraph", "check", "random_graphs"]
