"""A way round obstacles: found by a planner, checked again, shortened, and rounded off at its corners."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from bt_cell.core.errors import Failure
from bt_cell.core.pose import Array
from bt_cell.motion.blends import blend_lengths
from bt_cell.motion.clearance import Clearance
from bt_cell.motion.curve import Curve
from bt_cell.motion.model import ArmModel
from bt_cell.motion.planners import PlanningProblem, load_planner
from bt_cell.motion.scene import Load
from bt_cell.motion.sweep import TOLERANCE, Sweep
from bt_cell.motion.tracing import curve_through

_PADDING = 4.0  # mm beyond the margin; half of it lets the check take long steps, and half is for blends
_MOST_GOALS = 4
_SHORTCUTS = 60
_BLENDS = (1.0, 0.5, 0.25, 0.1)  # shares of the largest that fits, in the order of trying
_KNOT = 1.0  # deg


class _Space:
    """The joints that keep the padded margin, or as much of it as the start and the goals leave."""

    def __init__(self, clearance: Clearance, ends: Sequence[Array]) -> None:
        self._clearance, self._scene, self._pairs = clearance, clearance.model.scene, clearance.pairs
        wanted = self._pairs.margins + _PADDING
        at_ends = np.min([self._scene.distances(self._pairs, joints, wanted) for joints in ends], axis=0)
        self._floors = np.minimum(wanted, at_ends - 0.01)
        self._tolerance = np.where(at_ends > wanted, _PADDING / 2, TOLERANCE)

    def is_free(self, joints: Sequence[float] | Array) -> bool:
        if self._clearance.model.workspace.outside_by(self._clearance.position(joints)):
            return False
        return bool((self._scene.distances(self._pairs, joints, self._floors) >= self._floors).all())

    def is_clear(self, start: Sequence[float] | Array, end: Sequence[float] | Array) -> bool:
        return self.passes(np.array([start, end]), self._floors, self._tolerance)

    def admits(self, points: Array) -> bool:
        """Judge with the padding spent: a blend, or a line that passed once and must pass again."""
        return self.passes(points, self._floors - self._tolerance, TOLERANCE)

    def passes(self, points: Array, floors: Array, tolerance: Array | float) -> bool:
        sweep = Sweep(self._scene, self._pairs, points[0], floors, tolerance)
        return not any(
            sweep.move_to(end) or self._clearance.exit_from_workspace(Curve.line(start, end, 1.0))
            for start, end in pairwise(points)
        )


def detour(model: ArmModel, load: Load, start: Array, goals: list[Array], velocity: Array) -> list[Curve]:
    """Return curves from rest to rest, on which no joint is faster than `velocity`."""
    clearance = Clearance(model, load)
    if overlaps := Sweep(model.scene, clearance.pairs, start, clearance.pairs.margins).overlapping:
        mover, other = overlaps[0]
        advice = "Move it out with a straight move first, or list the two under 'collisions.allowed'"
        raise Failure("collision", f"{mover} is in {other}. {advice}")
    faults = [clearance.fault_at(goal, start) for goal in goals]
    goals = [goal for goal, fault in zip(goals, faults, strict=True) if fault is None][:_MOST_GOALS]
    if not goals and faults[0] is not None:
        raise Failure(faults[0].code, f"at the target, {faults[0].message}")
    space = _Space(clearance, [start, *goals])
    corners = _shortened(_found(model, space, start, goals), space, velocity)
    return _rounded(corners, space, velocity)


def _found(model: ArmModel, space: _Space, start: Array, goals: list[Array]) -> list[Array]:
    kinematics, planning, ends = model.kinematics, model.cell.planning, np.array([start, *goals])
    # More than a turn of room only makes the search wander.
    turn = np.where(kinematics.turns, 180.0, math.inf)
    lower = np.minimum(np.maximum(kinematics.lower, ends.min(axis=0) - turn), start)
    upper = np.maximum(np.minimum(kinematics.upper, ends.max(axis=0) + turn), start)
    lists = start.tolist(), [goal.tolist() for goal in goals], lower.tolist(), upper.tolist()
    problem = PlanningProblem(*lists, space.is_free, space.is_clear, planning.timeout, seed=1)
    try:
        way = load_planner(planning.planner)(problem)
        points = None if way is None else np.array(way, float).reshape(len(way), len(start))
    except Exception as error:
        raise Failure("planner_failed", f"the planner '{planning.planner}' failed: {error}") from None
    if points is None:
        raise Failure("no_path", f"no way round the obstacles was found in {planning.timeout:g} s")
    # A planner is a plugin, so nothing is taken on its word.
    goal = next((goal for goal in goals if len(points) > 1 and np.abs(goal - points[-1]).max() < 1e-6), None)
    if goal is None or not np.abs(points[0] - start).max() < 1e-6:
        fault = "does not lead from the start to a goal"
    elif not ((points >= lower - 1e-9) & (points <= upper + 1e-9)).all():
        fault = "passes a joint's limit"
    elif not space.admits(points):
        fault = "is not clear"
    else:
        return [start, *points[1:-1], goal]
    raise Failure("planner_failed", f"the planner '{planning.planner}' gave a way that {fault}")


def _shortened(corners: list[Array], space: _Space, velocity: Array) -> list[Array]:
    """Join random points of the way by straight lines where those are clear, and drop needless corners."""
    chance = np.random.default_rng(0)
    corners = _pruned(corners, space)
    for _ in range(_SHORTCUTS):
        times = np.r_[0, np.linalg.norm(np.diff(corners, axis=0) / velocity, axis=1).cumsum()]
        early, late = np.sort(chance.uniform(0, times[-1], 2))
        first, last = times.searchsorted([early, late])
        a, b = (
            np.array([np.interp(time, times, joint) for joint in np.transpose(corners)])
            for time in (early, late)
        )
        saves = late - early - np.linalg.norm((b - a) / velocity) > 0.01 * times[-1]
        if saves and space.is_free(a) and space.is_clear(a, b):
            corners = [*corners[:first], a, b, *corners[last:]]
    return _pruned(corners, space)


def _pruned(corners: list[Array], space: _Space) -> list[Array]:
    kept, here = [corners[0]], 0
    while here < len(corners) - 1:
        farther = range(len(corners) - 1, here + 1, -1)
        here = next((index for index in farther if space.is_clear(kept[-1], corners[index])), here + 1)
        if np.abs(corners[here] - kept[-1]).max() > 1e-6:
            kept.append(corners[here])
    return kept


def _rounded(corners: list[Array], space: _Space, velocity: Array) -> list[Curve]:
    """A corner that is too tight to round off ends a curve, and the arm stops there."""
    legs = np.diff(corners, axis=0)
    lengths = np.abs(legs / velocity).max(axis=1) * 1.01  # a spline may be a little steeper than its points
    rates, fastest = legs / lengths[:, None], float(velocity.max())
    curves, knots, points = [], [0.0], [corners[0]]

    def extend(seconds: float, more: Array) -> None:
        knots.extend(knots[-1] + np.linspace(0, seconds, len(more))[1:])
        points.extend(more[1:])

    def shares(seconds: float) -> Array:
        return np.linspace(0, 1, 2 + max(math.ceil(seconds * fastest / _KNOT), 6))

    skipped = 0.0
    for index, corner in enumerate(corners[1:]):
        cut, blend = 0.0, None
        for share in _BLENDS if index + 1 < len(legs) else ():
            trial = share * min(lengths[index : index + 2]) / 2
            left, done = np.array([blend_lengths(part) for part in shares(2 * trial)]).T[:, :, None] * trial
            if space.admits(arc := corner - left * rates[index] + done * rates[index + 1]):
                cut, blend = trial, arc
                break
        if (straight := lengths[index] - skipped - cut) > 1e-6 * lengths[index]:
            extend(straight, np.linspace(points[-1], corner - cut * rates[index], len(shares(straight))))
        if blend is not None:
            extend(2 * cut, blend)
        else:
            curves.append(curve_through(knots, points))
            knots, points = [0.0], [corner]
        skipped = cut
    return curves
