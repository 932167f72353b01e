"""What can go wrong: bad input before a run, and failures during one."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches

_LISTED_CHOICES = 24
_QUOTED_WIDTH = 160


@dataclass(frozen=True, slots=True)
class Place:
    """A position in a user's file, counted from 1."""

    file: str
    line: int
    column: int
    text: str = field(default="", compare=False, repr=False)  # the whole line

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"


@dataclass(frozen=True)
class Problem:
    """One mistake in what a user wrote."""

    message: str
    place: Place | None = None
    warning: bool = False  # it may be meant, and keeps nothing from running

    def __str__(self) -> str:
        message = f"warning: {self.message}" if self.warning else self.message
        if self.place is None:
            return message
        head = f"{self.place}: {message}"
        if not self.place.text.strip():
            return head
        skipped = max(0, self.place.column - _QUOTED_WIDTH // 2)
        quoted = self.place.text[skipped : skipped + _QUOTED_WIDTH]
        return f"{head}\n    {quoted}\n    {' ' * (self.place.column - 1 - skipped)}^"


class InputError(Exception):
    """Bad input, found before anything has moved. Its text names every problem."""

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = tuple(dict.fromkeys(Problem(p) if isinstance(p, str) else p for p in problems))
        super().__init__(*self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class Failure(Exception):
    """Raised to fail a leaf or refuse a command: a code that trees branch on, and a sentence for people."""

    def __init__(self, code: str, message: str = "") -> None:
        self.code = str(code)
        self.message = str(message) or self.code.replace("_", " ")
        super().__init__(self.code, self.message)

    def __str__(self) -> str:
        return f"{self.code}: {self.message}"


@dataclass(frozen=True)
class Reason:
    """Why a node failed, and where it stands in its file."""

    code: str
    message: str
    node: str
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.node}: {self.message} [{self.code}]"


def as_sentence(words: str) -> str:
    """End words with a full stop, unless they have their own end."""
    return words + "." * (words[-1:] not in ".?")


def unknown(kind: str, name: object, choices: Iterable[str]) -> str:
    """Say that a name is unknown, with the nearest valid one or else the list of them."""
    known = sorted(choices)
    head = f"unknown {kind} '{name}'."
    if near := get_close_matches(str(name).lower(), known, n=1, cutoff=0.66) or [
        choice for choice in known if len(str(name)) > 2 and choice.startswith(str(name))
    ]:
        return f"{head} Did you mean '{near[0]}'?"
    if not known:
        return f"{head} There are none."
    if len(known) <= _LISTED_CHOICES:
        return f"{head} Choose from: {', '.join(known)}."
    return head
