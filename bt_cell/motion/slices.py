"""Planning in bounded slices, so that it can share the control cycle's thread."""

from collections.abc import Generator
from typing import TypeVar

T = TypeVar("T")
# Yields after each small, fixed amount of work, and returns its result. Work is counted and not timed,
# so a plan takes the same number of cycles on every machine.
Sliced = Generator[None, None, T]


def finish(work: Sliced[T]) -> T:
    """Do all the slices at once."""
    while True:
        try:
            next(work)
        except StopIteration as done:
            result: T = done.value
            return result
