"""Reads the chain from a URDF's root to one link. Meshes, inertias and other branches are not needed."""

import math
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from bt_cell.core.errors import InputError, Place, Problem, unknown
from bt_cell.core.pose import Array, Pose
from bt_cell.core.yaml_file import read_bytes

_MM = 1000.0
_DEGREES = 180 / math.pi


@dataclass(frozen=True, eq=False)
class Joint:
    """A moving joint, in degrees, or in mm if it slides."""

    name: str
    origin: Array  # from the moving joint before it, or from the root
    axis: Array
    slides: bool
    lower: float
    upper: float
    velocity: float  # infinite where the URDF gives none

    @property
    def unit(self) -> str:
        return "mm" if self.slides else "deg"


@dataclass(frozen=True, eq=False)
class Chain:
    joints: tuple[Joint, ...]
    tip: Array  # from the last moving joint

    def complaint(self, positions: tuple[float, ...]) -> str | None:
        """Say why these are not positions that the arm can take, if they are not."""
        if len(positions) != len(self.joints):
            return f"the arm has {len(self.joints)} joints, but {len(positions)} values are given"
        for number, (joint, position) in enumerate(zip(self.joints, positions, strict=True), 1):
            if not joint.lower - 1e-9 <= position <= joint.upper + 1e-9:
                return (
                    f"joint {number} ({joint.name}) would be at {position:.6g} {joint.unit}, "
                    f"outside {joint.lower:.6g} to {joint.upper:.6g}"
                )
        return None


class UnknownTip(InputError):
    """The URDF is sound, but the link asked for ends no arm in it."""


def read_chain(path: Path, tip: str) -> Chain:
    try:
        robot = ElementTree.fromstring(read_bytes(path))
    except ElementTree.ParseError as error:
        place = Place(str(path), error.position[0], error.position[1] + 1)
        raise InputError(Problem(f"not valid XML: {error.msg.split(': line')[0]}.", place)) from None
    except (ValueError, LookupError) as error:
        raise InputError(f"{path}: {error}. Save the file as UTF-8.") from None
    if any("xacro" in element.tag for element in robot.iter()):
        raise InputError(f"{path}: this is a xacro file. Expand it first: xacro FILE > arm.urdf")
    if robot.tag != "robot":
        raise InputError(f"{path}: not a URDF: it starts with <{robot.tag}>, not <robot>.")
    links = {link.get("name", "") for link in robot.findall("link")}
    if tip not in links:
        raise UnknownTip(unknown("link", tip, links))

    joints: list[Joint] = []
    origin = np.eye(4)
    for element in _joints_to(tip, robot, path):
        try:
            xyz = _numbers(element, "origin", "xyz", "0 0 0") * _MM
            origin = origin @ Pose(*xyz, *_numbers(element, "origin", "rpy", "0 0 0") * _DEGREES).matrix()
            if element.get("type") != "fixed":
                joints.append(_joint(element, origin))
                origin = np.eye(4)
        except ValueError as error:
            raise InputError(f"{path}: joint '{element.get('name')}': {error}.") from None
    if not joints:
        raise UnknownTip(f"no moving joint lies between the URDF's root and '{tip}'.")
    return Chain(tuple(joints), origin)


def _joints_to(tip: str, robot: ElementTree.Element, path: Path) -> list[ElementTree.Element]:
    above = {_attribute(joint, "child", "link"): joint for joint in robot.findall("joint")}
    found: list[ElementTree.Element] = []
    link: str | None = tip
    while link is not None and link in above:
        if above[link] in found:
            raise InputError(f"{path}: the joints above '{tip}' form a loop.")
        found.insert(0, above[link])
        link = _attribute(above[link], "parent", "link")
    return found


def _joint(element: ElementTree.Element, origin: Array) -> Joint:
    kind = element.get("type")
    if kind not in ("revolute", "continuous", "prismatic"):
        raise ValueError(f"a joint of type '{kind}' cannot be driven")
    if element.find("mimic") is not None:
        raise ValueError("it mimics another joint, and so cannot be part of the arm")
    axis = _numbers(element, "axis", "xyz", "1 0 0")
    if not axis.any():
        raise ValueError("its axis is zero")
    scale = _MM if kind == "prismatic" else _DEGREES
    lower, upper, velocity = (
        float(_numbers(element, "limit", name, "0")[0]) * scale for name in ("lower", "upper", "velocity")
    )
    if kind == "continuous":
        lower, upper = -math.inf, math.inf
    if lower >= upper:
        raise ValueError("it needs a <limit> with lower below upper")
    name, unit_axis = element.get("name", ""), axis / np.linalg.norm(axis)
    return Joint(name, origin, unit_axis, kind == "prismatic", lower, upper, max(velocity, 0) or math.inf)


def _attribute(element: ElementTree.Element, tag: str, name: str) -> str | None:
    child = element.find(tag)
    return None if child is None else child.get(name)


def _numbers(element: ElementTree.Element, tag: str, name: str, default: str) -> Array:
    text = _attribute(element, tag, name) or default
    try:
        numbers = np.array([float(word) for word in text.split()])
    except ValueError:
        numbers = np.empty(0)
    if len(numbers) != len(default.split()) or not np.isfinite(numbers).all():
        raise ValueError(f'<{tag} {name}="{text}"> must hold {len(default.split())} number(s)')
    return numbers
