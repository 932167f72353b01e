"""Planning in bounded slices, so that it can share the control cycle's thread."""

from collections.abc import Generator
from itertools import count
from typing import TypeVar

T = TypeVar("T")
# Yields after each slice, which is work that fits a millisecond's cycle, and returns its result. Work is
# counted and not timed, so a plan takes the same number of cycles on every machine.
Sliced = Generator[None, None, T]


def paced(work: Sliced[T], slices: int) -> Sliced[T]:
    """Do several slices between two yields."""
    for done in count(1):
        try:
            next(work)
        except StopIteration as end:
            result: T = end.value
            break
        if done % slices == 0:
            yield
    return result
