"""The three ways in which a run gets its service: in this process, as a child, or by its address."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import psutil

from bt_cell.core.clock import Clock, RealClock
from bt_cell.core.config import CellConfig
from bt_cell.core.errors import Failure, InputError
from bt_cell.core.validation import Model
from bt_cell.link import messages as m
from bt_cell.link.client import Client
from bt_cell.link.sockets import ZmqTransport
from bt_cell.link.transport import Transport

_TIME_TO_END = 20.0  # above the service's own limit for braking and post-flow


class ServiceSpec(Model):
    cell: CellConfig
    simulate: bool
    seed: int = 0
    trace: str | None = None
    state: str | None = None  # the folder for weld records
    port: int = 0


@dataclass(frozen=True)
class Connection:
    new_transport: Callable[[], Transport]
    clock: Clock

    @contextmanager
    def client(self) -> Iterator[Client]:
        with closing(Client(self.new_transport(), self.clock)) as client:
            try:
                client.greet()
            except Failure as failure:
                raise InputError(f"{failure.message}. Start one with 'bt-cell serve'.") from None
            yield client

    def ask(self, command: m.Command) -> Any:
        """Ask through a client of its own, as another thread must."""
        with self.client() as client:
            return client.ask(command)


def by_address(address: str) -> Connection:
    return Connection(lambda: ZmqTransport(address), RealClock())


@contextmanager
def in_process(spec: ServiceSpec) -> Iterator[Connection]:
    from bt_cell.cli.hosting import virtual_service  # the physics libraries load only where they are used

    with virtual_service(spec) as (new_transport, clock):
        yield Connection(new_transport, clock)


@contextmanager
def as_child(spec: ServiceSpec) -> Iterator[Connection]:
    with child_process("bt_cell.cli.hosting", spec) as (_, answer):
        yield by_address(answer["address"])


@contextmanager
def child_process(
    module: str, spec: ServiceSpec, *arguments: str
) -> Iterator[tuple["subprocess.Popen[bytes]", dict[str, str]]]:
    """Start a module that reads the specification, answers with a line of JSON, and ends with its input."""
    # In a session of its own, Ctrl-C and Ctrl-Z reach the tree but not the service that has to stop the arm.
    child = subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    assert child.stdin is not None and child.stdout is not None
    try:
        child.stdin.write(spec.model_dump_json().encode() + b"\n")
        child.stdin.flush()
        answer = json.loads(child.stdout.readline() or json.dumps({"error": f"{module} did not start."}))
        if "error" in answer:
            raise InputError(answer["error"])
        yield child, answer
    finally:
        with suppress(OSError):
            child.stdin.close()
        child.stdout.close()
        with suppress(psutil.Error):
            psutil.Process(child.pid).resume()  # a frozen service must wake up to put its arc out
        try:
            child.wait(_TIME_TO_END)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()
