"""The process that plans a service's moves. It reads the cell and then orders, and ends with its input."""

import os
import pickle
import sys
import threading
import time
from contextlib import suppress

from bt_cell.motion.model import ArmModel
from bt_cell.motion.route import Route
from bt_cell.motion.scene import Load
from bt_cell.service import commands  # noqa: F401  # the jobs' functions, loaded before the first order
from bt_cell.service.planning import Order, carry_out
from bt_cell.service.welding import plan  # noqa: F401


def _end_with(parent: int) -> None:
    """A planner that never returns would not see its input end."""
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


def _warm_up(route: Route) -> None:
    route.solve(route.pose)
    route.line_to(route.pose.raised(1), 100)


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a planner prints stays out of the answers
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    cell = pickle.load(sys.stdin.buffer)
    models = {name: ArmModel(cell, name) for name in cell.arms}
    for name, arm in cell.arms.items():
        carry_out(Order(name, arm.home, Load(), float("inf"), _warm_up, ()), models)
    answer = None
    while True:
        pickle.dump(answer, answers)
        answers.flush()
        answer = carry_out(pickle.load(sys.stdin.buffer), models)


if __name__ == "__main__":
    with suppress(EOFError, BrokenPipeError):
        _serve()
    os._exit(0)
