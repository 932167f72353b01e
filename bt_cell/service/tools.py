"""The state of the welder's and the grippers' outputs."""

from bt_cell.core.clock import EPSILON
from bt_cell.core.config import Schedule
from bt_cell.core.devices import GripperReading, WelderOutput, WelderReading


class Welder:
    """The gas is timed here and not by a job, so that the post-flow runs however a weld ends."""

    def __init__(self) -> None:
        self.reading = WelderReading()
        self.arm: str | None = None  # the arm that welds, until the gas is off
        self.arc = False
        self.burning = False  # the arc has been confirmed since it was switched on
        self.schedule = Schedule()
        self._gas_until: float | None = None

    @property
    def gas(self) -> bool:
        return self.arm is not None

    def open_gas(self, arm: str, schedule: Schedule) -> None:
        self.arm, self.schedule, self._gas_until = arm, schedule, None

    def put_out(self, now: float) -> None:
        self.arc = self.burning = False
        if self.gas and self._gas_until is None:
            self._gas_until = now + self.schedule.post_flow

    def output(self, now: float) -> WelderOutput:
        if self._gas_until is not None and now >= self._gas_until - EPSILON:
            self.arm = self._gas_until = None
        if self.arm is None:
            return WelderOutput()
        return WelderOutput(self.arc, True, self.schedule.current, self.schedule.voltage, self.arm)


class Gripper:
    def __init__(self) -> None:
        self.reading = GripperReading()
        self.output: bool | None = (
            None  # None until it is first commanded: starting the service drops no part
        )
        self.part: str | None = None  # what it was last told to grip
        self.carrying = False  # a part was gripped and has not been released

    @property
    def closed(self) -> bool:
        return self.reading.closed if self.output is None else self.output
