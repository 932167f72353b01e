"""Which client has control, and whether its heartbeat is alive."""

from bt_cell.core.clock import EPSILON
from bt_cell.core.errors import Failure
from bt_cell.link.messages import HEARTBEAT_TIMEOUT

_FIRST_BEAT_WITHIN = 3.0  # a client that never beats has moved nothing, so its control just lapses


class Watchdog:
    def __init__(self) -> None:
        self.client: str | None = None
        self.lease = 0
        self.alive = False
        self.halted = False  # the client has asked that nothing more of its commands moves
        self.last_beat: float | None = None
        self._grants = 0
        self._granted_at = 0.0

    def grant(self, client: str, now: float) -> int:
        if self.client is not None:
            raise Failure("in_use", "another client has control of the cell")
        self._grants += 1
        self.client, self.lease, self._granted_at = client, self._grants, now
        return self.lease

    def revoke(self) -> None:
        self.client, self.lease, self.alive, self.halted = None, 0, False, False

    def hear(self, client: str, now: float) -> None:
        if client == self.client:
            self.alive, self.last_beat = True, now

    def trips(self, now: float) -> bool:
        """Tell, once, that the heartbeat has stopped. The silent client loses control."""
        if self.alive and self.last_beat is not None:
            if now - self.last_beat >= HEARTBEAT_TIMEOUT - EPSILON:
                self.revoke()
                return True
        elif self.client is not None and now - self._granted_at > _FIRST_BEAT_WITHIN:
            self.revoke()
        return False
