"""What carries a client's bytes to a service, and its twin for a service in the same process."""

from collections import deque
from collections.abc import Mapping
from typing import Protocol


class Transport(Protocol):
    address: str

    def subscribe(self, ports: Mapping[str, int]) -> None:
        """Join the state and heartbeat channels."""

    def send(self, request: bytes) -> None:
        """Send without blocking. The request may be lost."""

    def receive(self, timeout: float) -> bytes | None: ...

    def newest_frame(self) -> bytes | None:
        """Return the latest state frame, if one has come since the last call."""

    def beat(self, heartbeat: bytes) -> None: ...

    def close(self) -> None: ...


class Peer(Protocol):
    """A service, as a transport sees it."""

    def answer(self, request: bytes) -> bytes: ...

    def hear(self, heartbeat: bytes) -> None: ...

    def frame(self) -> bytes: ...


class LocalTransport:
    """Passes the same bytes as ZeroMQ would, at once."""

    address = "this process"

    def __init__(self, peer: Peer) -> None:
        self._peer = peer
        self._replies: deque[bytes] = deque()

    def subscribe(self, ports: Mapping[str, int]) -> None:
        pass

    def send(self, request: bytes) -> None:
        self._replies.append(self._peer.answer(request))

    def receive(self, timeout: float) -> bytes | None:
        return self._replies.popleft() if self._replies else None

    def newest_frame(self) -> bytes | None:
        return self._peer.frame()

    def beat(self, heartbeat: bytes) -> None:
        self._peer.hear(heartbeat)

    def close(self) -> None:
        pass
