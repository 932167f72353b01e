"""A note for each running service, so that `status`, `stop` and `reset` need no address."""

import getpass
import json
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil


def _folder() -> Path:
    if chosen := os.environ.get("BT_CELL_RUNTIME_DIR"):
        return Path(chosen)
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    return Path(tempfile.gettempdir()) / f"bt-cell-{user}"


@contextmanager
def listed(address: str) -> Iterator[None]:
    note = _folder() / f"{os.getpid()}.json"
    try:
        note.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        note.write_text(json.dumps({"address": address}))
    except OSError as error:
        print(f"warning: 'bt-cell stop' will need --connect {address}: {error}", file=sys.stderr)
    try:
        yield
    finally:
        with suppress(OSError):
            note.unlink()


def running_services() -> list[str]:
    """Return the addresses of this user's services. A killed one's note is passed over."""
    addresses = []
    for note in sorted(_folder().glob("*.json")):
        with suppress(OSError, ValueError, KeyError, psutil.Error):
            address = json.loads(note.read_text())["address"]
            # Its process id, or its port, may belong to something else by now.
            ports = {
                connection.laddr.port for connection in psutil.Process(int(note.stem)).net_connections("tcp4")
            }
            if int(address.rpartition(":")[2]) in ports:
                addresses.append(address)
    return addresses
