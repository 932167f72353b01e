"""What touches tell: where a part has been put, and where a tool's tip is."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bt_cell.core.pose import Array, Pose

# Touches that can hardly tell a shift or a turn are not asked for it, or their noise would be taken for one.
_FAINT = 0.05
_WORST_CONDITION = 0.1


class Contact(NamedTuple):
    taught: Sequence[float]  # a point of the surface
    normal: Sequence[float]  # of the surface there
    found: Sequence[float]  # where the wire has met it


def part_motion(contacts: Sequence[Contact]) -> tuple[Pose, float]:
    """Return the least motion that brings the taught surfaces onto the contacts, and the worst miss.

    Up to three contacts give a shift, and more a turn as well. A contact says nothing along its surface.
    """
    taught, normals, found = (np.array(column, float) for column in zip(*contacts, strict=True))
    normals /= np.linalg.norm(normals, axis=1)[:, None]
    # The contacts are moved back onto the taught surfaces, whose normals are known.
    back, size = np.eye(4), max(float(np.linalg.norm(taught - taught.mean(axis=0), axis=1).max()), 1.0)
    for _ in range(20):
        points = found @ back[:3, :3].T + back[:3, 3]
        misses, centre = ((taught - points) * normals).sum(axis=1), points.mean(axis=0)
        turns = np.cross(points - centre, normals) / size * (len(contacts) > 3)
        # A shift explains what it can, and only the rest is put down to a turn.
        by_shift = np.linalg.pinv(normals, rcond=_FAINT)
        rest = np.eye(len(misses)) - normals @ by_shift
        left, strengths, right = np.linalg.svd(rest @ turns, full_matrices=False)
        turn = right.T @ (left.T @ misses * (strengths > _FAINT) / np.maximum(strengths, _FAINT))
        step = Pose(*(centre + by_shift @ (misses - turns @ turn)), *np.degrees(turn / size)) @ Pose(*-centre)
        back = step.matrix() @ back
    return Pose.from_matrix(back).inverse(), float(np.abs(misses).max())


class TipFit(NamedTuple):
    tip: Array  # in the flange's frame
    misses: Array  # of each touch


def tool_tip(flanges: Sequence[Array]) -> TipFit:
    """Find the point of the tool that is at one place in all poses. Raise ValueError if they cannot tell."""
    rotations, positions = np.array([f[:3, :3] for f in flanges]), np.array([f[:3, 3] for f in flanges])
    spread = (rotations - rotations.mean(axis=0)).reshape(-1, 3)
    if np.linalg.svd(spread, compute_uv=False)[-1] / np.sqrt(len(flanges)) < _WORST_CONDITION:
        raise ValueError(
            "the tool was held too much alike in them. Tilt it by 30 degrees or more, about two axes."
        )
    tip = np.linalg.lstsq(spread, (positions.mean(axis=0) - positions).ravel())[0]
    touched = rotations @ tip + positions
    return TipFit(tip, np.linalg.norm(touched - touched.mean(axis=0), axis=1))
