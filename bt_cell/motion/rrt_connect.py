"""OMPL's RRT-Connect as a planner."""

from collections.abc import Sequence
from typing import Any

from bt_cell.motion.planners import PlanningProblem

try:
    from ompl import base, geometric, util
except ImportError:
    raise ImportError("it needs OMPL. In bt_cell's folder, run: pip install '.[planning]'") from None

_STEP = 40.0  # deg by which a tree grows at most. Short steps are cheap to check, and get through gaps


def plan(problem: PlanningProblem) -> list[list[float]] | None:
    count = len(problem.start)
    util.noOutputHandler()
    util.RNG.setSeed(problem.seed)
    space, bounds = base.RealVectorStateSpace(count), base.RealVectorBounds(count)
    for index in range(count):
        bounds.setLow(index, problem.lower[index])
        bounds.setHigh(index, problem.upper[index])
    space.setBounds(bounds)
    information = base.SpaceInformation(space)

    def joints_of(state: Any) -> list[float]:
        return [state[index] for index in range(count)]

    def state_of(joints: Sequence[float]) -> Any:
        state = information.allocState()
        for index, value in enumerate(joints):
            state[index] = value
        return state

    class Lines(base.MotionValidator):  # type: ignore[misc]
        def checkMotion(self, first: Any, second: Any) -> bool:
            start, end = joints_of(first), joints_of(second)
            return problem.is_free(end) and problem.is_clear(start, end)

    information.setStateValidityChecker(lambda state: problem.is_free(joints_of(state)))
    information.setMotionValidator(Lines(information))
    information.setup()
    goals, definition = base.GoalStates(information), base.ProblemDefinition(information)
    for goal in problem.goals:
        goals.addState(state_of(goal))
    definition.addStartState(state_of(problem.start))
    definition.setGoal(goals)
    planner = geometric.RRTConnect(information)
    planner.setRange(_STEP)
    planner.setProblemDefinition(definition)
    planner.setup()
    planner.solve(float(problem.timeout))
    if not definition.hasExactSolution():
        return None
    return [joints_of(state) for state in definition.getSolutionPath().getStates()]
