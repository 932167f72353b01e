"""Opens a file that a user has asked to have written."""

from pathlib import Path
from typing import BinaryIO

from bt_cell.core.errors import InputError

_SOURCE_SUFFIXES = (".yaml", ".yml", ".urdf", ".py", ".sqlite")


def open_output(option: str, path: Path) -> BinaryIO:
    """It is not buffered, so that what was written outlives a kill."""
    if path.suffix.lower() in _SOURCE_SUFFIXES:
        raise InputError(
            f"{option} {path}: this would overwrite a tree, a cell, a robot, a plugin or records."
        )
    try:
        return path.open("wb", buffering=0)
    except OSError as error:
        raise InputError(f"{option} {path}: cannot be written: {error.strerror}.") from None
