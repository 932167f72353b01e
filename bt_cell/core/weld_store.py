"""The weld records of a state folder, in SQLite, and their export."""

import csv
import io
import os
import re
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from bt_cell.core.errors import InputError
from bt_cell.core.weld_record import WeldRecord

FILE = "welds.sqlite"
DEFAULT_STATE = ".bt-cell"
VERSION = 1  # in PRAGMA user_version
COLUMNS = ("started_at", "simulated", *(field.name for field in fields(WeldRecord)))
_TABLE = """
CREATE TABLE welds (
    started_at TEXT NOT NULL, simulated INTEGER NOT NULL, id TEXT PRIMARY KEY, seam TEXT NOT NULL,
    source TEXT NOT NULL, pass_number INTEGER NOT NULL, schedule TEXT NOT NULL, status TEXT NOT NULL,
    reason TEXT NOT NULL, length REAL NOT NULL, planned_length REAL NOT NULL, arc_time REAL NOT NULL,
    speed REAL, set_current REAL, set_voltage REAL, current REAL, voltage REAL, heat_input REAL,
    mean_correction REAL, max_correction REAL, restarts INTEGER NOT NULL, ignition_retries INTEGER NOT NULL,
    dry_run INTEGER NOT NULL
)"""
_USERS_TEXT = ("seam", "source", "schedule")
# A spreadsheet takes these for a formula, a number, a date or a truth value.
_NOT_TEXT = re.compile(
    r"[\W\d_]|(true|false)$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\w*\W*\d", re.I
)


def check_writable(folder: Path) -> None:
    """Refuse a folder in which a weld could leave no record. Nothing is made before the first weld."""
    try:
        nearest = next(place for place in (folder, *folder.resolve().parents) if place.exists())
    except OSError as error:
        raise InputError(f"--state {folder}: {error.strerror}.") from None
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(
            f"--state {folder}: weld records cannot be written, since {nearest} is no folder open to you."
        )
    if (folder / FILE).exists():
        with _opened(folder / FILE):
            pass


def save(folder: Path, record: WeldRecord, started_at: str, simulated: bool) -> None:
    row = {"started_at": started_at, "simulated": simulated} | asdict(record)
    changes = ", ".join(f'"{name}" = excluded."{name}"' for name in COLUMNS[1:])
    values = ", ".join(f":{name}" for name in COLUMNS)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}.") from None
    with _opened(folder / FILE) as database:
        database.execute("BEGIN IMMEDIATE")  # another service may be making the table too
        if not database.execute("PRAGMA user_version").fetchone()[0]:
            database.execute(_TABLE)
            database.execute(f"PRAGMA user_version = {VERSION}")
        database.execute(f"INSERT INTO welds VALUES ({values}) ON CONFLICT(id) DO UPDATE SET {changes}", row)
        database.commit()


def read_all(folder: Path) -> list[dict[str, Any]]:
    if not (folder / FILE).is_file():
        raise InputError(f"{folder} has no weld records. Name the folder of the run with --state.")
    with _opened(folder / FILE) as database:
        if not database.execute("PRAGMA user_version").fetchone()[0]:
            return []
        rows = [
            dict(zip(COLUMNS, row, strict=True))
            for row in database.execute("SELECT * FROM welds ORDER BY rowid")
        ]
    return [row | {key: bool(row[key]) for key in ("simulated", "dry_run")} for row in rows]


def as_csv(rows: Iterable[dict[str, Any]]) -> bytes:
    """With a byte-order mark, without which Excel takes UTF-8 for its own code page."""

    def cell(name: str, value: Any) -> Any:
        if name in _USERS_TEXT and _NOT_TEXT.match(value):
            return f"'{value}"
        return (
            round(value, 4) if isinstance(value, float) else int(value) if isinstance(value, bool) else value
        )

    writer = csv.writer(text := io.StringIO(), quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([COLUMNS, *([cell(name, row[name]) for name in COLUMNS] for row in rows)])
    return text.getvalue().encode("utf-8-sig")


@contextmanager
def _opened(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(path, timeout=10, isolation_level=None)) as database:
            if (version := database.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
                raise InputError(
                    f"{path}: has format {version}, from a later release. This one reads {VERSION}."
                )
            yield database
    except sqlite3.Error as error:
        raise InputError(f"{path}: {error}.") from None
