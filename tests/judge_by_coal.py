"""Collisions as Pinocchio and coal see them: from the URDF itself, and the cell's plain numbers."""

import coal
import numpy as np
import pinocchio as pin
from scipy.spatial.transform import Rotation
from support import Reference


def _placed(shape):
    """Return a cell file's shape as coal's, in metres."""
    at = shape.get("at", [0] * 6)
    frame = pin.SE3(Rotation.from_euler("xyz", at[3:], degrees=True).as_matrix(), np.divide(at[:3], 1000))
    if "box" in shape:
        return coal.Box(*np.divide(shape["box"], 1000)), frame
    radius = shape["radius"] / 1000
    if "sphere" in shape:
        return coal.Sphere(radius), frame * pin.SE3(np.eye(3), np.divide(shape["sphere"], 1000))
    a, b = np.divide(shape.get("capsule") or shape["cylinder"], 1000)
    along = Rotation.align_vectors([b - a], [[0, 0, 1]])[0].as_matrix()
    kind = coal.Capsule if "capsule" in shape else coal.Cylinder
    return kind(radius, np.linalg.norm(b - a)), frame * pin.SE3(along, (a + b) / 2)


class CoalJudge:
    def __init__(self, cell):
        arm = cell["arms"]["main"]
        self._reference = Reference(arm["urdf"], arm["tip"])
        self._model = model = pin.buildModelFromUrdf(arm["urdf"])
        self._bodies = bodies = pin.buildGeomFromUrdf(model, arm["urdf"], pin.GeometryType.COLLISION)
        links, tip = bodies.ngeoms, model.frames[model.getFrameId(arm["tip"])]
        added = [(shape, 0, pin.SE3.Identity()) for shape in cell["obstacles"].values()]
        if "tool" in arm:
            added += [
                (shape, tip.parentJoint, tip.placement) for shape in cell["tools"][arm["tool"]]["shape"]
            ]
        for number, (shape, joint, frame) in enumerate(added):
            geometry, placement = _placed(shape)
            bodies.addGeometryObject(
                pin.GeometryObject(f"added {number}", joint, frame * placement, geometry)
            )
        joints = [body.parentJoint for body in bodies.geometryObjects]
        for second in range(bodies.ngeoms):
            for first in range(second):
                neighbours = second < links and abs(joints[first] - joints[second]) == 1
                if joints[first] != joints[second] and not neighbours:
                    bodies.addCollisionPair(pin.CollisionPair(first, second))
        self._arguments = model, model.createData(), bodies, pin.GeometryData(bodies)

    def collides(self, joints):
        return pin.computeCollisions(*self._arguments, self._reference.configuration(joints), True)

    def clearance(self, joints):
        if self.collides(joints):
            return 0.0
        nearest = pin.computeDistances(*self._arguments, self._reference.configuration(joints))
        return self._arguments[3].distanceResults[nearest].min_distance * 1000
