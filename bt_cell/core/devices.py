"""What a driver is. The service reads every device, runs one cycle, and writes every device.

`read` and `write` run inside the control cycle and must never block. An exception from either is a safe stop.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from bt_cell.core.config import CellConfig
from bt_cell.core.validation import Model

Reading = TypeVar("Reading")
Output = TypeVar("Output")
Image = NDArray[np.uint8]


@dataclass(frozen=True)
class Setup:
    """What a driver is built from."""

    name: str  # of the arm, tool or camera that it serves; empty for a device that a cell has one of
    cell: CellConfig
    options: Any  # an instance of the driver's `Options`
    world: Any = None  # given to simulated drivers alone: the world, or for a camera a way to see it


class Device(ABC):  # noqa: B024
    """A constructor touches no hardware; `open` does."""

    real: ClassVar[bool] = True
    Options: ClassVar[type[Model]] = Model

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    def open(self) -> None:  # noqa: B027
        """Start connecting."""

    def close(self) -> None:  # noqa: B027
        """Let go of the device, leaving a gripper and a tool lock as they are."""


class Sensor(Device, Generic[Reading]):
    @abstractmethod
    def read(self, now: float) -> Reading | None:
        """Return None while there is no reading yet."""


class Actuator(Sensor[Reading], Generic[Reading, Output]):
    @abstractmethod
    def write(self, now: float, output: Output) -> None: ...


class ArmReading(NamedTuple):
    joints: tuple[float, ...]
    connected: bool = True
    # Every set-point written so far has been carried out. A controller with a queue lags behind them.
    settled: bool = True


class ArmOutput(NamedTuple):
    joints: tuple[float, ...]
    stopping: bool  # the set-points are those of a stop; a controller with a queue may brake sooner itself


class WelderReading(NamedTuple):
    arc_ok: bool = False
    gas_ok: bool = False


class WelderOutput(NamedTuple):
    arc: bool = False
    gas: bool = False
    current: float = 0.0
    voltage: float = 0.0
    arm: str = ""  # the one whose torch welds


class GripperReading(NamedTuple):
    closed: bool = False
    holding: bool = False


SeamPoints = tuple[tuple[float, float, float], ...]
ArmDriver = Actuator[ArmReading, ArmOutput]
WelderDriver = Actuator[WelderReading, WelderOutput]
GripperDriver = Actuator[GripperReading, bool]  # true closes it
ToolChangerDriver = Actuator[bool, bool]  # reads whether a tool is locked on; true locks
IoDriver = Actuator[Mapping[str, bool], Mapping[str, bool]]
SafetyDriver = Sensor[bool]  # true while the emergency stop is pressed
SeamSensorDriver = Sensor[SeamPoints]  # newly seen points of the seam, in the TCP's frame


class CameraDriver(Device):
    """Runs beside the tree, never in the service."""

    @abstractmethod
    def capture(self) -> Image:
        """Return a new 8-bit grey image. It may block, and raises TimeoutError if none comes."""
