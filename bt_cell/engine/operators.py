"""What an expression's operators and functions do. Each raises ValueError for what makes no sense."""

import math
import operator
from collections.abc import Callable, Mapping, Sized
from typing import Any

from pydantic import TypeAdapter, ValidationError

from bt_cell.core.config import CellConfig
from bt_cell.core.pose import AXIS_KINDS, Pose
from bt_cell.core.units import Measured, describe, measured, to_number
from bt_cell.core.validation import first_message
from bt_cell.engine.values import as_text

_ARITHMETIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
}
_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_RATES = {
    "length": "speed",
    "angle": "angular speed",
    "angular speed": "angular acceleration",
    "angular acceleration": "angular jerk",
    None: "frequency",
}
_QUOTIENTS: dict[tuple[str | None, str], str] = {
    (whole, "time"): rate for whole, rate in _RATES.items() if whole
}
_QUOTIENTS |= dict.fromkeys(_RATES.items(), "time")
_LONGEST = 100_000  # of a text or a list that is built up
_SAME = 1e-12  # relative
_POSE = TypeAdapter(Pose)


def number(value: Any) -> float:
    """A parameter such as '8 mm/s' is text on the blackboard, and a number in a sum."""
    if isinstance(value, str) and (found := measured(value)) is not None:
        return found
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"{describe(value)} is not a number")
    return value


def kind_after(sign: str, left: str | None, right: str | None) -> str | None:
    """Return the kind of a result's unit. None is a bare number, which goes with any."""
    if sign == "/" and right is not None and ((left, right) in _QUOTIENTS or left in (None, right)):
        return _QUOTIENTS.get((left, right))
    if sign == "*" and left and right:
        for (whole, by), result in _QUOTIENTS.items():
            if {left, right} == {by, result}:
                return whole
        raise ValueError(f"'*' cannot join {left} and {right}")
    if left and right and left != right:
        raise ValueError(f"'{sign}' cannot join {left} and {right}")
    return left or right


def calculate(sign: str, left: Any, right: Any) -> Any:
    if sign == "+" and isinstance(left, list) and isinstance(right, list):
        return _bounded(left + right)
    a, b = number(left), number(right)
    kind = kind_after(sign, getattr(a, "kind", None), getattr(b, "kind", None))
    if sign in "/%" and b == 0:
        raise ValueError("division by zero")
    if not abs(result := _ARITHMETIC[sign](a, b)) < 1e15:
        raise ValueError("the result is too large")
    # Binary fractions leave crumbs: 0.3 / 0.1 is 3, and 0.3 % 0.1 is 0.
    if sign == "%" and math.isclose(result, b, rel_tol=_SAME):
        result *= 0
    elif isinstance(result, float) and math.isclose(result, short := float(f"{result:.12g}"), rel_tol=1e-15):
        result = short
    return result if kind is None else Measured(result, kind)


def equal(left: Any, right: Any) -> bool:
    """Two texts are equal letter by letter, or as quantities: '007' is not '7', but '2 cm' is '20 mm'."""
    if isinstance(left, list | tuple) and isinstance(right, list | tuple):
        return len(left) == len(right) and all(map(equal, left, right))
    try:
        a, b = number(left), number(right)
    except ValueError:
        return bool(left == right)
    kinds = getattr(a, "kind", None), getattr(b, "kind", None)
    if isinstance(left, str) and isinstance(right, str) and (None in kinds or kinds[0] != kinds[1]):
        return left == right
    kind_after("==", *kinds)
    return math.isclose(a, b, rel_tol=_SAME)


def compare(sign: str, left: Any, right: Any) -> bool:
    if sign in ("in", "not in"):
        if not isinstance(right, list | tuple | Mapping | str):
            raise ValueError(f"'in' needs a list, a mapping or text, not {describe(right)}")
        found = as_text(left) in right if isinstance(right, str) else any(equal(left, item) for item in right)
        return found == (sign == "in")
    if sign not in _ORDER:
        return equal(left, right) == (sign == "==")
    a, b = number(left), number(right)
    kind_after(sign, getattr(a, "kind", None), getattr(b, "kind", None))
    return "=" in sign if math.isclose(a, b, rel_tol=_SAME) else bool(_ORDER[sign](a, b))


def truth(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"expected true or false, not {describe(value)}")
    return value


def _bounded(value: Any) -> Any:
    if len(value) > _LONGEST:
        raise ValueError("the result is too long")
    return value


def _pose(cell: CellConfig, value: Any) -> Pose:
    try:
        return _POSE.validate_python(value, context=cell)
    except ValidationError as error:
        raise ValueError(first_message(error).rstrip(".")) from None


def _shift(parts: Mapping[str, Any]) -> Pose:
    return Pose(**{axis: to_number(part, AXIS_KINDS[axis]) for axis, part in parts.items()})


def _offset(cell: CellConfig, pose: Any, **parts: Any) -> Pose:
    """Shift along the cell's axes, and turn about them on the spot."""
    start, shift = _pose(cell, pose), _shift(parts)
    turned = Pose(0, 0, 0, *shift[3:]) @ Pose(0, 0, 0, *start[3:]) if any(shift[3:]) else start
    return turned._replace(x=start.x + shift.x, y=start.y + shift.y, z=start.z + shift.z)


def _in_frame(cell: CellConfig, frame: Any, pose: Any) -> Pose:
    if isinstance(frame, str) and frame in cell.frames:
        return cell.frame_named(frame) @ _pose(cell, pose)
    is_station = isinstance(frame, str) and frame in cell.stations
    return (cell.stations[frame].at if is_station else _pose(cell, frame)) @ _pose(cell, pose)


def _length(cell: CellConfig, value: Any) -> int:
    if not isinstance(value, Sized):
        raise ValueError(f"{describe(value)} has no length")
    return len(value)


def _extreme(choose: Callable[..., Any]) -> Callable[..., Any]:
    def function(cell: CellConfig, first: Any, *more: Any) -> Any:
        values = [
            number(value) for value in (first if isinstance(first, list) and not more else [first, *more])
        ]
        if not values:
            raise ValueError("the list is empty")
        kind = None
        for value in values:
            kind = kind_after(choose.__name__, kind, getattr(value, "kind", None))
        return choose(values) if kind is None else Measured(choose(values), kind)

    return function


def _same_kind(function: Callable[[float], float]) -> Callable[..., Any]:
    def keeping(cell: CellConfig, value: Any) -> float:
        given = number(value)
        return Measured(function(given), given.kind) if isinstance(given, Measured) else function(given)

    return keeping


# The function, the least and the most arguments, whether it takes x to rz by name, and its result's type.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int, float, bool, type]] = {
    "len": (_length, 1, 1, False, int),
    "abs": (_same_kind(abs), 1, 1, False, float),
    "round": (_same_kind(round), 1, 1, False, float),
    "min": (_extreme(min), 1, math.inf, False, float),
    "max": (_extreme(max), 1, math.inf, False, float),
    "text": (lambda cell, *parts: _bounded("".join(map(as_text, parts))), 1, math.inf, False, str),
    "pose": (_pose, 1, 1, False, Pose),
    "offset": (_offset, 1, 1, True, Pose),
    "tool_offset": (lambda cell, pose, **parts: _pose(cell, pose) @ _shift(parts), 1, 1, True, Pose),
    "in_frame": (_in_frame, 2, 2, False, Pose),
    "inverse": (lambda cell, pose: _pose(cell, pose).inverse(), 1, 1, False, Pose),
    "distance": (
        lambda cell, a, b: Measured(math.dist(_pose(cell, a)[:3], _pose(cell, b)[:3]), "length"),
        2,
        2,
        False,
        float,
    ),
}
