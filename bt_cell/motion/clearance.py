"""Whether a whole move is clear: of collisions, and with the TCP inside the workspace."""

import math
from collections.abc import Sequence

import numpy as np

from bt_cell.core.errors import Failure
from bt_cell.core.pose import Array, rounded
from bt_cell.motion.curve import Curve
from bt_cell.motion.model import ArmModel
from bt_cell.motion.scene import CONTACT, Load
from bt_cell.motion.sweep import Hit, Sweep, floors_for

_WORKSPACE_STEP = 0.25  # deg of the farthest joint between two looks at the TCP


class Clearance:
    def __init__(self, model: ArmModel, load: Load) -> None:
        self.model = model
        self.pairs = model.scene.pairs[load]
        self._tcp = model.cell.tcp_of(load.tool).matrix()[:, 3]

    def position(self, joints: Sequence[float] | Array) -> list[float]:
        return (self.model.kinematics.flange(joints) @ self._tcp)[:3].tolist()  # type: ignore[no-any-return]

    def require(self, curve: Curve, stops: Sequence[Sequence[float] | Array], is_path: bool = False) -> None:
        """Refuse a curve that is not clear. `stops` are the joints at the points that the move was given."""
        points = curve.values(curve.knots)
        floors = floors_for(self.model.scene, self.pairs, [points[0], *stops])
        self._require(points, floors, curve.knots / curve.length if is_path else None)

    def require_of_links(self, start: Array, end: Array) -> None:
        zone = np.array([other.kind == "keep-out zone" for _, other in self.pairs.bodies], bool)
        self._require(np.array([start, end]), np.where(self.pairs.working & ~zone, -1e6, self.pairs.margins))

    def _require(self, points: Array, floors: Array, shares: Array | None = None) -> None:
        sweep = Sweep(self.model.scene, self.pairs, points[0], floors)
        for index in range(1, len(points)):
            hit = sweep.move_to(points[index]) or (sweep.settle() if index == len(points) - 1 else None)
            if hit is not None:
                share = "" if shares is None else f" ({shares[index]:.0%} of the way)"
                raise hit.failure(f", with the TCP at {rounded(self.position(hit.joints))}{share}")
            if (outside := self.exit_from_workspace(points[index - 1], points[index])) is not None:
                raise Failure("zone", f"the TCP would leave the workspace at {rounded(outside)}")

    def exit_from_workspace(self, start: Array, end: Array) -> list[float] | None:
        if not self.model.workspace:
            return None
        before = self.position(start)
        for joints in np.linspace(start, end, 2 + math.ceil(np.abs(end - start).max() / _WORKSPACE_STEP))[1:]:
            if self.model.workspace.is_left(before, after := self.position(joints)):
                return after
            before = after
        return None

    def has_room(self, start: Array, end: Array, room: Array) -> bool:
        """Tell whether a line is still clear if each joint may be `room` away from it."""
        floors = self.pairs.margins + self.pairs.levers @ room
        if self.model.workspace or (self.model.scene.distances(self.pairs, start, floors) < floors).any():
            return False
        return Sweep(self.model.scene, self.pairs, start, floors).move_to(end) is None

    def fault_at(self, joints: Array, hand_only: bool = False) -> Failure | None:
        """Say why no move can end at these joints. With `hand_only`, why none can end at their pose."""
        if self.model.workspace.outside_by(self.position(joints)):
            return Failure("zone", "the TCP would be outside the workspace")
        floors = np.where(self.pairs.working, CONTACT, self.pairs.margins)
        for index in np.flatnonzero(self.model.scene.distances(self.pairs, joints, floors) < floors):
            mover, other = self.pairs.bodies[index]
            if not hand_only or (mover.depth == len(joints) and other.kind != "link"):
                return Hit(mover, other, floors[index], joints).failure()
        return None
