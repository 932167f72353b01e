"""Reads the chain from a URDF's root to one link. Shapes are read in links.py."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from bt_cell.core.errors import InputError, Place, Problem, unknown
from bt_cell.core.pose import Array, Pose
from bt_cell.core.yaml_file import read_bytes

MM = 1000.0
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

    def label(self, index: int) -> str:
        return f"joint {index + 1} ({self.joints[index].name})"

    def complaint(self, positions: Sequence[float], since: Sequence[float] | None = None) -> str | None:
        """Say why the arm cannot be at these joints. One that was past a limit `since` may come back."""
        if len(positions) != len(self.joints):
            return f"the arm has {len(self.joints)} joints, but {len(positions)} values are given"
        for index, (joint, position) in enumerate(zip(self.joints, positions, strict=True)):
            if joint.lower - 1e-9 <= position <= joint.upper + 1e-9:
                continue
            if (
                since is None
                or not min(joint.lower, since[index]) - 1e-9
                <= position
                <= max(joint.upper, since[index]) + 1e-9
            ):
                span = f"{joint.lower:.6g} to {joint.upper:.6g}"
                return f"{self.label(index)} would be at {position:.6g} {joint.unit}, outside {span}"
        return None


class UnknownTip(InputError):
    """The URDF is sound, but the link asked for ends no arm in it."""


def read_robot(path: Path) -> ElementTree.Element:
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
    return robot


def read_chain(path: Path, tip: str) -> Chain:
    robot = read_robot(path)
    links = {link.get("name", "") for link in robot.findall("link")}
    if tip not in links:
        raise UnknownTip(unknown("link", tip, links))

    joints: list[Joint] = []
    origin = np.eye(4)
    for element in joints_to(tip, robot, path):
        try:
            origin = origin @ origin_of(element).matrix()
            if element.get("type") != "fixed":
                joints.append(_joint(element, origin))
                origin = np.eye(4)
        except ValueError as error:
            raise InputError(f"{path}: joint '{element.get('name')}': {error}.") from None
    if not joints:
        raise UnknownTip(f"no moving joint lies between the URDF's root and '{tip}'.")
    return Chain(tuple(joints), origin)


def joints_to(tip: str, robot: ElementTree.Element, path: Path) -> list[ElementTree.Element]:
    above = {attribute(joint, "child", "link"): joint for joint in robot.findall("joint")}
    found: list[ElementTree.Element] = []
    link: str | None = tip
    while link is not None and link in above:
        if above[link] in found:
            raise InputError(f"{path}: the joints above '{tip}' form a loop.")
        found.insert(0, above[link])
        link = attribute(above[link], "parent", "link")
    return found


def _joint(element: ElementTree.Element, origin: Array) -> Joint:
    kind = element.get("type")
    if kind not in ("revolute", "continuous", "prismatic"):
        raise ValueError(f"a joint of type '{kind}' cannot be driven")
    if element.find("mimic") is not None:
        raise ValueError("it mimics another joint, and so cannot be part of the arm")
    axis = numbers(element, "axis", "xyz", "1 0 0")
    if not axis.any():
        raise ValueError("its axis is zero")
    scale = MM if kind == "prismatic" else _DEGREES
    lower, upper, velocity = (
        float(numbers(element, "limit", name, "0")[0]) * scale for name in ("lower", "upper", "velocity")
    )
    if kind == "continuous":
        lower, upper = -math.inf, math.inf
    if lower >= upper:
        raise ValueError("it needs a <limit> with lower below upper")
    name, unit_axis = element.get("name", ""), axis / np.linalg.norm(axis)
    return Joint(name, origin, unit_axis, kind == "prismatic", lower, upper, max(velocity, 0) or math.inf)


def origin_of(element: ElementTree.Element) -> Pose:
    xyz, rpy = (numbers(element, "origin", name, "0 0 0") for name in ("xyz", "rpy"))
    return Pose(*(xyz * MM).tolist(), *(rpy * _DEGREES).tolist())


def attribute(element: ElementTree.Element, tag: str, name: str) -> str | None:
    child = element.find(tag)
    return None if child is None else child.get(name)


def numbers(element: ElementTree.Element, tag: str, name: str, default: str) -> Array:
    text = attribute(element, tag, name) or default
    try:
        found = np.array([float(word) for word in text.split()])
    except ValueError:
        found = np.empty(0)
    if len(found) != len(default.split()) or not np.isfinite(found).all():
        raise ValueError(f'<{tag} {name}="{text}"> must hold {len(default.split())} number(s)')
    return found
