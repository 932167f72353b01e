"""Follows a target that moves, from whatever velocity and acceleration the arm has."""

import math

import numpy as np

from bt_cell.core.errors import Failure
from bt_cell.core.pose import Array, rounded
from bt_cell.motion.clearance import Clearance
from bt_cell.motion.curve import Joints
from bt_cell.motion.glide import Glide, Halt
from bt_cell.motion.kinematics import error_sizes
from bt_cell.motion.model import ArmModel
from bt_cell.motion.moving_target import MovingTarget
from bt_cell.motion.scene import CONTACT, Load
from bt_cell.motion.spare import push_off_limits
from bt_cell.motion.sweep import OutOfLooks, Sweep
from bt_cell.motion.trajectory import Trajectory

_INTERVAL = 0.01  # s between two plans
_TURN_SPEED = math.radians(90)
_HEADROOM = 0.95  # of every speed limit
_BEND_SHARE = 0.15  # of the acceleration limits, for keeping the TCP's velocity as the arm's pose changes
_LOOK_AHEAD = 0.05  # s, or a degree
_SINGULAR = 10.0  # mm that a radian of the joints gives in the worst direction
_DAMPING = 3.0  # mm
_LOOKS = 60  # at pairs of bodies in one plan. Where that is too few for its speed, the arm goes slower
_ARRIVED = 0.005  # mm, and also deg
_GIVE_UP_AFTER = 0.5  # s in which the arm could not move as the target asks


class Pursuit(Trajectory):
    """Its way is not known beforehand, so it takes a step only if it could still stop clear after it."""

    def __init__(
        self, model: ArmModel, load: Load, start: Joints, target: MovingTarget, speed: float
    ) -> None:
        self.start = start
        self.target = target
        self.time = 0.0  # at which the last set-point is due, on the target's clock
        self.refusal: Failure | None = None  # once there is one, it brakes
        self._model = model
        self._limits = model.limits_with(load.tool)
        self._speed = speed
        self._tcp = model.cell.tcp_of(load.tool).matrix()
        self._clearance = Clearance(model, load)
        pairs = self._clearance.pairs
        self._sweep = Sweep(model.scene, pairs, start, np.where(pairs.working, CONTACT, pairs.margins))
        self._gain = min(8.0, 0.5 * float((self._limits.jerk / self._limits.acceleration).min()))
        self._motion: Glide | Halt = Halt(Glide(np.array(start), *np.zeros((3, len(start)))), self._limits)
        self._since = self._motion.duration  # the present motion began
        self._due = 0.0
        self._caution = 1.0
        self._stuck_for = 0.0

    def lag(self) -> tuple[float, float]:
        """Return how far the TCP is from the target, in mm and in degrees."""
        tcp = self._model.kinematics.flange(self._motion.position_at(self._since)) @ self._tcp
        return error_sizes(self.target.seen_from(tcp, self.time)[0])

    @property
    def eager(self) -> bool:  # type: ignore[override]
        return self.refusal is None and max(self.lag()) > 2 * _ARRIVED

    def advance(self, step: float, rate: float) -> Joints:
        self.time += step
        # A plan is made exactly when it is due, since the one before has been checked no farther.
        while self._since + step > self._due + 1e-9:
            gone = max(self._due - self._since, 0.0)
            self._since, step = self._since + gone, step - gone
            self._plan(0.0 if self.refusal else rate, self.time - step)
        self._since += step
        self.at_rest = isinstance(self._motion, Halt) and self._since >= self._motion.duration
        if self.at_rest:
            self._due = self._since
        return tuple(self._motion.position_at(self._since).tolist())

    def _plan(self, rate: float, time: float) -> None:
        now, going = self._motion.after(self._since), None
        try:
            if rate and (wanted := self._velocity(now.position, rate * self._caution, time)) is not None:
                going = now.towards(*wanted, _INTERVAL, self._limits)
                going = going if self._may_take(going) else None
        except Failure as failure:
            self.refusal, going = failure, None
        if going is not None or isinstance(self._motion, Glide):
            self._motion, self._since = Halt(now, self._limits) if going is None else going, 0.0
        self._due = self._since + _INTERVAL

    def _velocity(self, joints: Array, rate: float, time: float) -> tuple[Array, Array] | None:
        """Return the joints' velocity for now, and how fast it changes; or None if there is nowhere to go."""
        kinematics, limits = self._model.kinematics, self._limits
        tcp = kinematics.flange(joints) @ self._tcp
        error, ahead = self.target.seen_from(tcp, time)
        if not ahead.any() and max(error_sizes(error)) < _ARRIVED:
            return None
        jacobian = kinematics.jacobian(joints, tcp[:3, 3], _DAMPING)
        # The gap closes no faster than half the acceleration limit could stop it.
        gaps = np.abs(jacobian.resolve(error)) + 1e-9
        twist = ahead + error * min(self._gain, math.sqrt((0.5 * limits.acceleration / gaps).min()))
        speed, turn = math.hypot(*twist[:3]), math.hypot(*twist[3:])
        twist /= max(1.0, speed / (self._speed * _HEADROOM * rate), turn / (_TURN_SPEED * rate))
        wish = push_off_limits(kinematics, joints) * math.hypot(*twist[:3]) if len(joints) > 6 else None
        velocity = jacobian.resolve(twist, wish)
        # It looks a little way along the joints' motion, to see what that does to the arm's pose.
        ahead_by = min(_LOOK_AHEAD, 1 / (np.abs(velocity).max() + 1e-9))
        later = joints + velocity * ahead_by
        then = kinematics.jacobian(later, (kinematics.flange(later) @ self._tcp)[:3, 3], _DAMPING)
        self._stuck_for = self._stuck_for + _INTERVAL if jacobian.falls_short(twist) else 0.0
        # In a singularity the joints would thrash. It may leave one, but not enter it.
        enters = (ease := jacobian.ease()) < _SINGULAR and then.ease() < ease - 1e-3
        if enters or self._stuck_for > _GIVE_UP_AFTER:
            joint = self._model.chain.label(jacobian.weakest_joint())
            cause = f"it is out of reach, or leads {joint} into a singularity"
            raise Failure(
                "out_of_reach", f"the arm cannot follow its target beyond {rounded(tcp[:3, 3])}: {cause}"
            )
        # Towards a singularity the same twist takes ever faster joints. It slows before they fall behind.
        bend = (then.resolve(twist, wish) - velocity) / ahead_by
        too_bent = math.sqrt((np.abs(bend) / limits.acceleration).max() / _BEND_SHARE)
        too_fast = (np.abs(velocity) / limits.velocity).max() / (_HEADROOM * rate)
        slower = max(1.0, too_bent, too_fast)
        return velocity / slower, bend / slower**2

    def _may_take(self, going: Glide) -> bool:
        """Tell whether the arm could stop after this step within its speed limits. If not clear, refuse."""
        model, halt = self._model, Halt(going.after(_INTERVAL), self._limits)
        coast, here = halt.coast, self._clearance.position(going.position)
        ends = (self._clearance.position(coast.position + coast.velocity * time) for time in (0, 1e-3))
        if (np.abs(coast.velocity) > self._limits.velocity).any() or math.dist(*ends) / 1e-3 > self._speed:
            return False
        hit = self._sweep.move_to(going.position)
        trial, place = self._sweep.fork(), f"with the TCP near {rounded(here)}"
        trial.looks_left = _LOOKS
        for joints in (halt.position_at(0), coast.position, halt.position_at(halt.duration)):
            if complaint := model.chain.complaint(joints.tolist(), since=going.position.tolist()):
                raise Failure("joint_limit", f"{place}, {complaint}")
            if model.workspace and model.workspace.is_left(here, self._clearance.position(joints)):
                raise Failure("zone", f"the TCP would leave the workspace near {rounded(here)}")
            try:
                if hit := hit or trial.move_to(joints):
                    raise hit.failure(f", {place}")
            except OutOfLooks:
                self._caution = max(self._caution * 0.8, 0.01)
                return False
        self._caution = min(self._caution * 1.01, 1.0)
        return True
