"""The baselines that need a process of their own: an empty 1 kHz loop, and a bare ZeroMQ echo."""

import json
import os
import sys
import threading

import zmq

from bt_cell.cli.connecting import ServiceSpec
from bt_cell.core.clock import RealClock
from bt_cell.link.sockets import HOST
from bt_cell.service.scheduling import claim
from bt_cell.service.timing import Histogram


def _empty_loop(rate: float) -> None:
    """Run from the first line of input to the second, and then print how late the cycles were."""
    origin = float(sys.stdin.buffer.readline())
    (reader := threading.Thread(target=sys.stdin.buffer.readline, daemon=True)).start()
    clock, lateness = RealClock(), Histogram()
    clock.origin = origin + 0.7 / rate  # between the service's cycles, so that each wakes an idle CPU
    number = int(clock.now() * rate) + 2
    while reader.is_alive():
        clock.sleep_until(deadline := number / rate)
        lateness.add((woke_at := clock.now()) - deadline)
        number = max(number, int(woke_at * rate)) + 1
    print(json.dumps(lateness.bins()), flush=True)


def _echo(socket: "zmq.Socket[bytes]") -> None:
    threading.Thread(target=lambda: (sys.stdin.buffer.read(), os._exit(0)), daemon=True).start()
    while True:
        socket.send_json(socket.recv_json())


def _serve(kind: str) -> None:
    config = ServiceSpec.model_validate_json(sys.stdin.buffer.readline()).cell.service
    socket = zmq.Context().socket(zmq.REP)
    port = socket.bind_to_random_port(f"tcp://{HOST}") if kind == "echo" else 0
    # Above the service, whose own work would otherwise make its baseline look worse.
    if not claim(config.model_copy(update={"priority": config.priority + 2}))[1]:
        claim(config)
    print(json.dumps({"port": port}), flush=True)
    _echo(socket) if kind == "echo" else _empty_loop(config.rate)


if __name__ == "__main__":
    _serve(sys.argv[1])
