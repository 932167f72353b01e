"""Inverse kinematics: the solution nearest the present joints, analytic where EAIK knows the arm."""

from typing import Any

import numpy as np
from eaik.IK_HP import HPRobot

from bt_cell.core.errors import Failure
from bt_cell.core.pose import Array, Pose
from bt_cell.motion.kinematics import Kinematics
from bt_cell.motion.slices import Sliced

_STEPS_A_SLICE = 6
_SLICES_A_SEED = 6
_RANDOM_SEEDS = 64
# Two solutions this close in every joint are in one configuration, so nothing nearer is left to find.
_CLOSE = 20.0


class Inverse:
    def __init__(self, kinematics: Kinematics) -> None:
        self._kinematics = kinematics
        self._zero = kinematics.flange(np.zeros(len(kinematics.lower)))
        self._eaik = self._decomposition()
        low = np.where(kinematics.turns, np.maximum(kinematics.lower, -180), kinematics.lower)
        high = np.where(kinematics.turns, np.minimum(kinematics.upper, low + 360), kinematics.upper)
        self._spread = low + (high - low) * np.random.default_rng(0).random((_RANDOM_SEEDS, len(low)))

    @property
    def analytic(self) -> bool:
        return self._eaik is not None

    def nearest(self, flange: Array, present: Array, shown: Pose) -> Sliced[Array]:
        """Return the joints within limits that reach `flange`. A refusal names the target as `shown`."""
        solutions: list[Array] = []
        allowed: list[Array] = []
        # The present joints go first: at a singularity, only they tell which of endless solutions is near.
        for seed in [present, *self._seeds(flange)]:
            solution = yield from self._refine(flange, seed)
            if solution is None:
                continue
            solutions.append(self._wound_towards(solution, present))
            if self._complaint(solutions[-1]) is None:
                allowed.append(solutions[-1])
                if np.abs(solutions[-1] - present).max() < _CLOSE:
                    break
        if not solutions:
            raise Failure("out_of_reach", f"{shown} is out of the arm's reach")
        best = min(allowed or solutions, key=lambda joints: float(np.linalg.norm(joints - present)))
        if not allowed:
            raise Failure("joint_limit", f"to reach {shown}, {self._complaint(best)}")
        return best

    def _complaint(self, joints: Array) -> str | None:
        return self._kinematics.chain.complaint(tuple(joints.tolist()))

    def _decomposition(self) -> Any:
        if len(self._kinematics.turns) != 6 or not self._kinematics.turns.all():
            return None
        axes, anchors = self._kinematics.axes()
        offsets = np.diff(np.vstack([np.zeros(3), anchors, self._zero[:3, 3]]), axis=0) / 1000
        try:
            robot = HPRobot(axes, offsets)
        except RuntimeError:
            return None
        return robot if robot.hasKnownDecomposition() else None

    def _seeds(self, flange: Array) -> Array:
        if self._eaik is None:
            return np.asarray(self._spread)
        target = np.eye(4)
        target[:3, :3] = flange[:3, :3] @ self._zero[:3, :3].T
        target[:3, 3] = flange[:3, 3] / 1000
        # EAIK squares up axes that a URDF has rounded, so its answers are refined like any other seed.
        seeds: Array = np.degrees(np.reshape(self._eaik.IK(target).Q, (-1, 6)))
        finite: Array = seeds[np.isfinite(seeds).all(axis=1)]
        return finite

    def _refine(self, flange: Array, joints: Array) -> Sliced[Array | None]:
        kinematics = self._kinematics
        for _ in range(_SLICES_A_SEED):
            yield
            joints, solved = kinematics.converge(flange, joints, _STEPS_A_SLICE)
            if len(joints) > 6:
                # A spare joint can make up for one that is pulled back inside its limits.
                joints = self._wound_towards(joints, joints)
                if self._complaint(joints) is not None:
                    joints, solved = np.clip(joints, kinematics.lower + 5, kinematics.upper - 5), False
            if solved:
                return joints
        return None

    def _wound_towards(self, joints: Array, present: Array) -> Array:
        """Add whole turns so that each joint is as near the present one as its limits allow."""
        kinematics = self._kinematics
        turns = np.round((present - joints) / 360)
        fewest = np.ceil((kinematics.lower - 1e-9 - joints) / 360)
        most = np.floor((kinematics.upper + 1e-9 - joints) / 360)
        turns = np.where(fewest <= most, np.clip(turns, fewest, most), turns)
        return np.asarray(joints + 360 * turns * kinematics.turns)
