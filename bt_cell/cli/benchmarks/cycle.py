"""The cost of a control cycle, beside the library calls that any such cycle needs."""

import time
from collections.abc import Callable

import mujoco
import numpy as np
import ruckig

from bt_cell.cli.benchmarks.figure import Figure
from bt_cell.core.clock import VirtualClock
from bt_cell.core.config import CellConfig
from bt_cell.core.pose import Pose
from bt_cell.link import messages as m
from bt_cell.link.client import Client
from bt_cell.link.transport import LocalTransport
from bt_cell.motion.inverse import analytic_solver
from bt_cell.motion.kinematics import chain_spec
from bt_cell.motion.model import ArmModel
from bt_cell.service.service import Service
from bt_cell.sim.world import World

_MOVES = 4
_ROUND = 50  # cycles, after which the other side has its turn


def bare_cycle(cell: CellConfig) -> Callable[[], object]:
    """Ruckig's next sample, EAIK's solutions, and MuJoCo's kinematics, Jacobian and test of six capsules."""
    arm = ArmModel(cell, "main")
    spec, bodies = chain_spec(arm.chain, Pose())
    for body in bodies[1:]:
        body.add_geom(type=mujoco.mjtGeom.mjGEOM_CAPSULE, size=[10, 10, 0])
    data = mujoco.MjData(model := spec.compile())
    data.qpos[:] = np.radians(cell.arms["main"].home)
    solver, jacobian, point = analytic_solver(arm.kinematics), np.zeros((6, 6)), np.zeros(3)
    target, linear, angular = solver.fwdKin(data.qpos.copy()), jacobian[:3], jacobian[3:]
    smoother, problem, sample = ruckig.Ruckig(6, 0.001), ruckig.InputParameter(6), ruckig.OutputParameter(6)
    problem.max_velocity, problem.max_acceleration, problem.max_jerk = arm.limits.bounds()
    problem.target_position = [1e5] * 6

    def cycle() -> object:
        smoother.update(problem, sample)
        sample.pass_to_input(problem)
        mujoco.mj_kinematics(model, data)
        mujoco.mj_comPos(model, data)
        mujoco.mj_jac(model, data, linear, angular, point, model.nbody - 1)
        mujoco.mj_collision(model, data)
        return solver.IK(target)

    return cycle


def measure_cycle(cell: CellConfig) -> list[Figure]:
    service, bare, now = Service(cell, True, World(cell, 0), {}), bare_cycle(cell), time.perf_counter
    ours: list[float] = []
    theirs: list[float] = []

    def run_until(moment: float) -> None:
        arm = service.core.arms["main"]
        while (due := service.core.cycle / 1000) <= moment:
            began = now()
            service.cycle(due)
            service.frame()
            if arm.drive.moving:
                ours.append((now() - began) * 1e6)
        while len(theirs) < len(ours):
            began = now()
            bare()
            theirs.append((now() - began) * 1e6)

    client = Client(LocalTransport(service), clock := VirtualClock(run_until))
    clock.sleep_until(0.01)
    client.greet()
    client.take_control()
    for number in range(_MOVES):
        ticket = client.send(m.MoveBy(arm="main", shift=(0, 300 * (-1) ** number, 0), speed=100))
        while not client.is_done(ticket):
            clock.sleep_until(clock.now() + _ROUND / 1000)
            client.poll()
            client.beat()
        if ticket.error is not None:
            raise ticket.error
    (middle, high), (bare_middle, bare_high) = np.percentile([ours, theirs], [50, 99], axis=1).T.tolist()
    what, calls = "one whole cycle of a linear move, median", "bare library calls"
    return [
        Figure("cycle_median", what, "us", middle, bare_middle, calls, 6, "ratio"),
        Figure("cycle_p99", "the same, p99", "us", high, bare_high, calls, 300, "value"),
    ]
