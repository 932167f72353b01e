"""The CSV of every control cycle's commanded state."""

import threading
from pathlib import Path
from queue import SimpleQueue

from bt_cell.core.config import CellConfig
from bt_cell.core.output_file import open_output
from bt_cell.core.state import CellState

_ROWS_A_WRITE = 50


def trace_rows(state: CellState) -> str:
    """Return one cycle's rows. An arm with fewer joints than another leaves the last columns empty."""
    width = max(len(arm.joints) for arm in state.arms.values())
    return "".join(
        f"{state.time!r},{_quoted(name)},{','.join(map(repr, arm.joints))}{',' * (width - len(arm.joints))},"
        f"{','.join(map(repr, arm.pose))},{arm.mode},{_quoted(arm.tool_name)},"
        f"{arm.arc:d},{arm.gas:d},{arm.grip:d}\n"
        for name, arm in state.arms.items()
    )


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"' if "," in name or '"' in name or "\n" in name else name


class TraceFile:
    """Writes from a thread of its own, which holds no lock while it waits for the disk."""

    def __init__(self, path: Path, cell: CellConfig) -> None:
        self._file = open_output("--trace", path)
        joints = [f"q{number + 1}" for number in range(max(len(arm.home) for arm in cell.arms.values()))]
        self._rows = [f"t,arm,{','.join(joints)},x,y,z,rx,ry,rz,mode,tool,arc,gas,grip\n"]
        self._batches: SimpleQueue[bytes] = SimpleQueue()
        self._problem: str | None = None
        self._writer = threading.Thread(target=self._write, name="trace", daemon=True)
        self._writer.start()

    def add(self, rows: str) -> None:
        self._rows.append(rows)
        if len(self._rows) >= _ROWS_A_WRITE:
            self._hand_over()

    def close(self) -> str | None:
        """Write what is left. Return a warning if the file is incomplete."""
        self._hand_over()
        self._batches.put(b"")
        self._writer.join()
        self._file.close()
        return self._problem

    def _hand_over(self) -> None:
        if self._rows:
            self._batches.put("".join(self._rows).encode())
            self._rows = []

    def _write(self) -> None:
        while batch := self._batches.get():
            try:
                while batch and self._problem is None:
                    batch = batch[self._file.write(batch) :]
            except OSError as error:
                self._problem = f"warning: the trace {self._file.name} is incomplete: {error.strerror}."
