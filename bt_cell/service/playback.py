"""Lets set-points run ahead of the arm, for a controller that needs a queue of them.

The drive makes each set-point a queue's length before it is due. The cell's state shows the one due now.
"""

import math
from collections import deque

from bt_cell.core.clock import EPSILON
from bt_cell.core.devices import SetPoint
from bt_cell.core.errors import Failure
from bt_cell.core.pose import Pose
from bt_cell.motion.curve import Joints
from bt_cell.service.drive import Drive

_A_CYCLE = 10  # set-points, while the queue is being filled
# After missed cycles a move is sampled at the true time, so that its speed holds; but never further
# ahead than this, which would be a jump for an arm that has no queue to hide it.
_LONGEST_STEP = 0.01


class Playback:
    def __init__(self, drive: Drive, period: float) -> None:
        self.fresh: list[SetPoint] = []  # made in this cycle
        self.due = 0.0  # when the arm is to be at the last set-point that was made
        self._drive = drive
        self._period = period
        self._queue: deque[tuple[SetPoint, Joints]] = deque()  # the first is the present one
        self._last_due = 0  # in periods

    @property
    def moving(self) -> bool:
        return self._drive.moving or bool(self._queue)

    @property
    def joints(self) -> Joints:
        return self._queue[0][0].joints if self._queue else self._drive.joints

    @property
    def velocities(self) -> Joints:
        return self._queue[0][1] if self._queue else self._drive.velocities

    @property
    def pose(self) -> Pose:
        return self._drive.pose_at(self.joints) if self._queue else self._drive.pose

    def adopt(self, joints: Joints) -> None:
        self._queue.clear()
        self._drive.adopt(joints)

    def advance(self, now: float, gap: float, queue_time: float) -> Failure | None:
        """Return the breach, if a set-point has failed its check."""
        drive, period, queue = self._drive, self._period, self._queue
        self.fresh, self.due = [], now
        if not queue_time or not self.moving:
            return drive.advance(min(max(gap, period), _LONGEST_STEP))
        if not queue:
            # The move starts when the queue has been filled.
            self._last_due = round(now / period) + math.ceil(queue_time / period / (_A_CYCLE - 1))
            self._keep()
        breach = None
        while (
            drive.moving
            and len(self.fresh) < _A_CYCLE
            and self._last_due * period < now + queue_time - EPSILON
        ):
            breach = drive.advance(period) or breach
            self._last_due += 1
            self._keep()
        self.due = self._last_due * period
        while len(queue) > 1 and queue[1][0].time <= now + EPSILON:
            queue.popleft()
        if not drive.moving and queue[-1][0].time <= now + EPSILON:
            queue.clear()
        return breach

    def _keep(self) -> None:
        self.fresh.append(point := SetPoint(self._last_due * self._period, self._drive.joints))
        self._queue.append((point, self._drive.velocities))
