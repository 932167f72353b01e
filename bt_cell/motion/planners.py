"""What a planner is: a function that finds a way round obstacles. It comes from an entry point."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points

from bt_cell.core.errors import unknown

_Joints = Sequence[float]


@dataclass(frozen=True)
class PlanningProblem:
    """What a planner is asked. Joints are in degrees, or mm for a sliding one."""

    start: _Joints
    goals: Sequence[_Joints]  # any one will do
    lower: _Joints
    upper: _Joints
    is_free: Callable[[_Joints], bool]
    is_clear: Callable[[_Joints, _Joints], bool]  # the straight line in joint space, from free joints
    timeout: float  # s
    seed: int


# It returns joints from the start to a goal, each in a clear line from the one before, or None.
Planner = Callable[[PlanningProblem], Sequence[_Joints] | None]


@cache
def load_planner(name: str) -> Planner:
    """Raise ValueError if there is none of this name, or it cannot be loaded."""
    installed = {entry.name: entry for entry in entry_points(group="bt_cell.planners")}
    if name not in installed:
        raise ValueError(unknown("planner", name, installed))
    try:
        planner: Planner = installed[name].load()
    except Exception as error:
        raise ValueError(f"the planner '{name}' cannot be loaded: {error}") from None
    return planner
