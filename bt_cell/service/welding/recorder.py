"""Writes weld records from a thread, so that the cycle never waits for the disk."""

import sys
import threading
from datetime import datetime
from pathlib import Path
from queue import SimpleQueue

from bt_cell.core import weld_store
from bt_cell.core.errors import InputError
from bt_cell.core.weld_record import WeldRecord


class Recorder:
    def __init__(self, folder: Path, simulated: bool) -> None:
        weld_store.check_writable(folder)
        self.problems: SimpleQueue[str] = SimpleQueue()
        self._folder, self._simulated = folder.resolve(), simulated
        self._records: SimpleQueue[WeldRecord | None] = SimpleQueue()
        self._writer = threading.Thread(target=self._write, name="weld records", daemon=True)
        self._writer.start()

    def add(self, record: WeldRecord) -> None:
        self._records.put(record)

    def close(self) -> None:
        self._records.put(None)
        self._writer.join()
        while not self.problems.empty():  # too late for the service to tell its client
            print(f"warning: {self.problems.get()}", file=sys.stderr)

    def _write(self) -> None:
        while (record := self._records.get()) is not None:
            now = datetime.now().astimezone().isoformat(timespec="seconds")
            try:
                weld_store.save(self._folder, record, now, self._simulated)
            except InputError as error:
                self.problems.put(f"the record of '{record.seam}' was not saved: {error}")
