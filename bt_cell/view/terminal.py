"""Shows a run in the terminal, from a thread of its own: a slow or blocked terminal never holds up a tick."""

import threading
from contextlib import suppress
from queue import SimpleQueue
from typing import Self

from py_trees.common import Status
from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from bt_cell.engine.context import Observer
from bt_cell.engine.node import CONDITION_FALSE, Node
from bt_cell.engine.ticker import Ticker
from bt_cell.view.text import state_lines, tree_lines

_REFRESH = 0.1
_MOST_WAITING = 100_000  # lines; beyond this a blocked reader loses them, so that memory stays bounded


class Messages(Observer):
    """Prints what the tree and the service say: warnings to `errors`, and the rest to `console`."""

    def __init__(self, ticker: Ticker, console: Console, errors: Console) -> None:
        self._ticker = ticker
        self._console = console
        self._errors = errors
        self._lines: SimpleQueue[tuple[str, bool]] = SimpleQueue()
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._show, name="terminal", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._done.set()
        self._thread.join()

    def said(self, text: str, warning: bool) -> None:
        if self._lines.qsize() < _MOST_WAITING:
            self._lines.put((f"{self._ticker.context.now:7.2f}  {text}", warning))

    def _show(self) -> None:
        with suppress(OSError):  # nobody reads any more, which is no reason to stop a job
            while not self._done.wait(_REFRESH):
                self._refresh()
            self._refresh()

    def _refresh(self) -> None:
        for _ in range(self._lines.qsize()):
            text, warning = self._lines.get()
            console = self._errors if warning else self._console
            if console.is_terminal:
                console.print(Text(text, "yellow" if warning else ""), soft_wrap=True)
            else:
                print(text, file=console.file, flush=True)


class _Announced(Messages):
    def opened(self, cell: str) -> None:
        self.said(f"running on {cell}", False)


class PlainView(_Announced):
    """A line for each action that takes time, and for each failure."""

    def __init__(self, ticker: Ticker, console: Console, errors: Console) -> None:
        super().__init__(ticker, console, errors)
        self._failing: set[Node] = set()  # so that a condition which stays false is reported once

    def started(self, node: Node) -> None:
        if node.spec.type.waits:
            self.said(f"start    {node.spec.label}  {node.spec.written}".rstrip(), False)

    def ended(self, node: Node) -> None:
        if node.status is Status.FAILURE and (reason := node.reason) is not None:
            own = not any(child.reason is reason for child in node.children)
            is_answer = (
                reason.code == CONDITION_FALSE and node.parent and node in node.parent.slots.get("test", ())
            )
            if own and not is_answer and (node.spec.type.waits or node not in self._failing):
                self.said(f"failure  {node.spec.label}: {reason.message} [{reason.code}]", False)
            self._failing.add(node)
            return
        self._failing.discard(node)
        if node.spec.type.waits:
            self.said(
                f"{'success' if node.status is Status.SUCCESS else 'halted':7}  {node.spec.label}", False
            )


class LiveView(_Announced):
    """The tree in colour, redrawn in place, under the messages."""

    def _show(self) -> None:
        self._live = Live(console=self._console, auto_refresh=False)
        with suppress(OSError), self._live:
            super()._show()

    def _refresh(self) -> None:
        super()._refresh()
        context = self._ticker.context
        head = [Text(f"{context.now:.1f} s", "bold"), *state_lines(context.client.state)]
        head += [Text(f"? {context.question}", "bold yellow")] if context.question else []
        room = max(self._console.height - len(head) - 2, 3)
        lines = tree_lines(self._ticker.root, fold=True)
        active = [i for i, (node, _) in enumerate(lines) if node.status in (Status.RUNNING, Status.FAILURE)]
        first = max(0, min(max(active, default=0) - room * 2 // 3, len(lines) - room))
        shown = [*head, *(line for _, line in lines[first : first + room])]
        for line in shown:
            line.no_wrap, line.overflow = True, "ellipsis"
        self._live.update(Group(*shown), refresh=True)
