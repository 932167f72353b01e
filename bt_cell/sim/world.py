"""What is really there in a simulated cell. Only simulated devices and the judging of a run read it."""

import math
import random
from collections import Counter, deque
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from bt_cell.core.config import CellConfig
from bt_cell.core.errors import Failure, InputError, unknown
from bt_cell.core.pose import Array, Pose, invert
from bt_cell.core.shapes import Shape
from bt_cell.core.sim_config import SimPart
from bt_cell.core.urdf import read_chain
from bt_cell.motion.kinematics import Kinematics
from bt_cell.sim.faults import WORLD_FAULTS
from bt_cell.sim.inside import is_inside

_PART_GAP = 8.0  # mm between parts as they are laid out
_GRIP_RANGE = 5.0  # mm
_GRIP_ANGLE = 10.0  # deg
_SET_DOWN_HEIGHT = 3.0  # mm; a part that is let go higher than this was dropped
_BEAD_STEP = 0.25  # mm
_ON_PART = 5.0  # mm
_RECORDS_KEPT = 500


@dataclass(eq=False)
class WorldPart:
    config: SimPart
    size: tuple[float, float, float]
    transform: Array  # of the middle of its top face: in the cell, or in the flange while it is held
    station: str | None
    held_by: str | None = None


@dataclass
class WorldBead:
    part: WorldPart | None
    points: list[list[float]] = field(default_factory=list)  # in the part's frame, or else the cell's


class WorldArm:
    def __init__(self, cell: CellConfig, name: str) -> None:
        config = cell.arms[name]
        self.name = name
        self.joints = config.home
        self.tool = config.tool
        self._kinematics = Kinematics(read_chain(Path(config.urdf), config.tip), config.base)
        self._tcps = {tool: cell.tcp_of(tool).matrix() for tool in (None, *cell.tools)}

    def flange(self) -> Array:
        return self._kinematics.flange(self.joints)

    def tcp(self) -> Array:
        return self.flange() @ self._tcps[self.tool]


class World:
    def __init__(self, cell: CellConfig, seed: int) -> None:
        self.cell = cell
        self.seed = seed
        self.arms = {name: WorldArm(cell, name) for name in cell.arms}
        self.parts: list[WorldPart] = []
        self.beads: deque[WorldBead] = deque(maxlen=_RECORDS_KEPT)
        self.incidents: deque[str] = deque(maxlen=_RECORDS_KEPT)
        self.arc_out_at: float | None = None
        self._armed: Counter[str] = Counter()
        chance = random.Random(seed)
        for config in cell.sim.parts:
            for _ in range(config.count):
                self._lay_out(config, chance)

    def inject(self, kind: str) -> None:
        if kind not in WORLD_FAULTS:
            raise Failure("unknown_name", unknown("fault", kind, WORLD_FAULTS))
        self._armed[kind] += 1

    def disarm(self) -> None:
        self._armed.clear()

    def strikes(self, kind: str) -> bool:
        """Use up one injected fault of this kind, if there is one."""
        if not self._armed.get(kind):
            return False
        self._armed[kind] -= 1
        return True

    def mirror(self, arm: str, joints: tuple[float, ...]) -> None:
        self.arms[arm].joints = joints

    def change_by_hand(self, arm: str, tool: str | None) -> None:
        self.arms[arm].tool = tool

    def touches(self, arm: WorldArm) -> bool:
        """Tell whether the TCP is in a part, an obstacle or one of the simulated solids."""
        shapes = [
            shape for shapes in (*self.cell.obstacles.values(), self.cell.sim.solids) for shape in shapes
        ]
        for part in self.parts:
            if part.held_by is None:
                centre = Pose.from_matrix(part.transform) @ Pose(z=-part.size[2] / 2)
                shapes.append(Shape.model_construct(box=part.size, at=centre))
        tcp = arm.tcp()[:3, 3]
        return any(is_inside(shape, tcp) for shape in shapes)

    def arm_with(self, tool: str) -> WorldArm | None:
        return next((arm for arm in self.arms.values() if arm.tool == tool), None)

    def torch_arms(self) -> list[WorldArm]:
        return [arm for arm in self.arms.values() if arm.tool and self.cell.tools[arm.tool].kind == "torch"]

    def pick_up(self, arm: WorldArm) -> WorldPart | None:
        """Close on the part under the TCP, if the jaws lie along it."""
        for part in self.parts:
            seen = invert(arm.tcp()) @ part.transform
            aligned = min(abs(seen[0, 0]), -seen[2, 2]) > math.cos(math.radians(_GRIP_ANGLE))
            if part.held_by is None and aligned and np.linalg.norm(seen[:3, 3]) < _GRIP_RANGE:
                part.transform, part.held_by, part.station = (
                    invert(arm.flange()) @ part.transform,
                    arm.name,
                    None,
                )
                return part
        return None

    def let_go(self, part: WorldPart) -> None:
        """Leave a part on the station under it, or on the floor."""
        part.transform, part.held_by = self.transform_of(part), None
        fall = math.inf
        for name, station in self.cell.stations.items():
            seen = Pose.from_matrix(invert(station.at.matrix()) @ part.transform)
            over = abs(seen.x) <= station.size[0] / 2 and abs(seen.y) <= station.size[1] / 2
            if over and -_SET_DOWN_HEIGHT < seen.z - part.size[2] < fall:
                fall, part.station = seen.z - part.size[2], name
                resting = station.at @ Pose(seen.x, seen.y, part.size[2], rz=seen.rz)
        if part.station is None:
            part.transform[2, 3] = part.size[2]
        else:
            part.transform = resting.matrix()
        if fall > _SET_DOWN_HEIGHT:
            self.incidents.append(f"the {part.config.label} was dropped")

    def transform_of(self, part: WorldPart) -> Array:
        return part.transform if part.held_by is None else self.arms[part.held_by].flange() @ part.transform

    def start_bead(self, arm: WorldArm) -> None:
        """Metal stays with the part that it is laid on."""

        def lies_on(part: WorldPart) -> bool:
            x, y, z = (invert(self.transform_of(part)) @ arm.tcp())[:3, 3]
            length, width, height = part.size
            return bool(max(abs(x) - length / 2, abs(y) - width / 2, z, -z - height) < _ON_PART)

        self.beads.append(WorldBead(next(filter(lies_on, self.parts), None)))

    def lay_metal(self, arm: WorldArm, last: bool = False) -> None:
        bead, torch = self.beads[-1], arm.tcp()
        point = (torch if bead.part is None else invert(self.transform_of(bead.part)) @ torch)[:3, 3].tolist()
        if last or not bead.points or math.dist(point, bead.points[-1]) >= _BEAD_STEP:
            bead.points.append(point)

    def truth(self, beads: bool) -> dict[str, Any]:
        """Return plain data for a judge, or without the beads for a simulated camera's picture."""
        parts = [
            {
                "label": part.config.label,
                "size": part.size,
                "pose": Pose.from_matrix(self.transform_of(part)),
                "station": part.station,
                "held": part.held_by is not None,
                "seams": [seam.points for seam in part.config.seams],
            }
            for part in self.parts
        ]
        if not beads:
            flanges = {name: Pose.from_matrix(arm.flange()) for name, arm in self.arms.items()}
            return {
                "parts": parts,
                "flanges": flanges,
                "seed": self.seed,
                "blind": self.strikes("camera_timeout"),
            }
        return {
            "parts": parts,
            "seams": [seam.points for seam in self.cell.sim.seams],
            "beads": [{"part": b.part and self.parts.index(b.part), "points": b.points} for b in self.beads],
            "tools": {name: arm.tool for name, arm in self.arms.items()},
            "incidents": list(self.incidents),
            "unmet_faults": list(self._armed.elements()),
            "arc_out_at": self.arc_out_at,
        }

    def _lay_out(self, config: SimPart, chance: random.Random) -> None:
        station, size = self.cell.stations[config.station], self.cell.parts[config.label].size
        radius = math.hypot(*size[:2]) / 2
        for _ in range(2000):
            x, y = (chance.uniform(-1, 1) * max(side / 2 - radius, 0) for side in station.size)
            pose = station.at @ Pose(x, y, size[2], rz=chance.uniform(-180, 180))
            gaps = (
                math.dist(pose[:2], other.transform[:2, 3]) - radius - math.hypot(*other.size[:2]) / 2
                for other in self.parts
            )
            if min(gaps, default=math.inf) > _PART_GAP:
                self.parts.append(WorldPart(config, size, pose.matrix(), config.station))
                return
        raise InputError(f"sim.parts: the station '{config.station}' has no room for another {config.label}.")
