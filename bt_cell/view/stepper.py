"""Ticks a tree a few times, and prints it whenever it has changed."""

import sys
import time
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from py_trees.common import Status
from rich.console import Console
from rich.text import Text

from bt_cell.engine.context import Observer
from bt_cell.engine.node import Node
from bt_cell.engine.ticker import Ticker
from bt_cell.engine.values import as_json
from bt_cell.view.text import blackboard_lines, state_lines, tree_lines

_PROMPT = "Enter: one tick, a number: that many, c: until something changes, q: quit > "
_LONGEST_WAIT_FOR_CHANGE = 60_000  # ticks


class Stepper(Observer):
    def __init__(self, count: int | None, quiet: bool) -> None:
        self.ticks = 0
        self.left_running: dict[str, Any] | None = None  # the blackboard, if the tree had not ended
        self._count = count
        self._quiet = quiet
        self._console = Console(stderr=quiet, soft_wrap=not sys.stdout.isatty())
        self._shown: object = None

    def watch(self, ticker: Ticker) -> AbstractContextManager[Observer]:
        return nullcontext(self)

    def said(self, text: str, warning: bool) -> None:
        self._console.print(Text(text, "yellow" if warning else ""))

    def drive(self, ticker: Ticker) -> None:
        self._step(ticker, self._count or 1)
        while self._count is None and not ticker.finished and (answer := self._ask(ticker)) != "q":
            if answer == "c":
                self._step(ticker, _LONGEST_WAIT_FOR_CHANGE, until_change=True)
            elif not answer or answer.isdecimal():
                self._step(ticker, int(answer or 1))
        if not ticker.finished:
            self.left_running = as_json(ticker.blackboard)

    def _ask(self, ticker: Ticker) -> str:
        ticker.in_tick_since = time.monotonic() - 1  # so that Ctrl-C breaks in, as it does into a stuck tick
        try:
            return input(_PROMPT if sys.stdin.isatty() else "").strip().lower()
        except EOFError:
            return "q"

    def _step(self, ticker: Ticker, count: int, until_change: bool = False) -> None:
        for left in reversed(range(count)):
            if ticker.finished:
                return
            ticker.tick()
            self.ticks += 1
            if self._quiet:
                continue
            picture = (
                [node.status for node in ticker.root.iterate()],
                [as_json(b) for _, b in _boards(ticker)],
            )
            if picture != self._shown or not left:
                self._shown = picture
                self._print(ticker)
                if until_change:
                    return

    def _print(self, ticker: Ticker) -> None:
        lines = [Text(f"tick {self.ticks}, {ticker.context.now:.2f} s", "bold")]
        lines += state_lines(ticker.context.client.state)
        lines += [line for _, line in tree_lines(ticker.root, fold=self.ticks > 1)]
        for title, blackboard in _boards(ticker):
            lines += [
                Text(f"{title}:" if blackboard else f"{title}: empty", "bold"),
                *blackboard_lines(blackboard),
            ]
        for line in [*lines, Text()]:
            self._console.print(
                line, no_wrap=True, overflow="ellipsis" if self._console.is_terminal else "ignore"
            )


def _boards(ticker: Ticker) -> list[tuple[str, dict[str, Any]]]:
    """Return the tree's blackboard, and those of the subtrees that run."""
    running = (
        node for node in ticker.root.iterate() if isinstance(node, Node) and node.status is Status.RUNNING
    )
    inner = [
        (f"blackboard of {n.name}", n.inner_blackboard)
        for n in running
        if n.inner_blackboard is not n.blackboard
    ]
    return [("blackboard", ticker.blackboard), *inner]
