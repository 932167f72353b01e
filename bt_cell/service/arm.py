"""One arm as the service knows it: its tool, mode and status, and the job that owns it."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from bt_cell.core.config import CellConfig
from bt_cell.core.devices import ArmReading
from bt_cell.core.errors import Failure
from bt_cell.core.pose import Array
from bt_cell.core.state import ArmStatus, Mode
from bt_cell.motion.planner import Planner
from bt_cell.service.drive import Drive
from bt_cell.service.modes import MODE_OF_TOOL, NEXT_MODES, NEXT_STATUSES, advance

# A job does one cycle's work between two yields.
Steps = Generator[None, None, None]


@dataclass
class Job:
    number: int
    steps: Steps | None  # None once it has ended; it is reported when the arm is at rest
    error: Failure | None = None


class Arm:
    def __init__(self, cell: CellConfig, name: str) -> None:
        self.name = name
        self._cell = cell
        config = cell.arms[name]
        self.planner = Planner(cell, name)
        self.drive = Drive(self.planner, config.home)
        self.reading = ArmReading(config.home, connected=False)
        self.status = ArmStatus.DISCONNECTED
        self.job: Job | None = None
        self.lock: bool | None = None  # the tool lock's output; None until its first reading is taken over
        self.locked = False
        self.docked_at: str | None = None  # the tool whose stand the flange is in or just above
        self.mount(config.tool)
        self.mode = MODE_OF_TOOL[self.kind]

    @property
    def at_rest(self) -> bool:
        return not self.drive.moving and (self.reading.settled or not self.reading.connected)

    @property
    def joints(self) -> Array:
        return np.array(self.drive.joints)

    def mount(self, tool: str | None) -> None:
        self.tool = tool
        self.kind = None if tool is None else self._cell.tools[tool].kind
        self.drive.tcp = self._cell.tcp_of(tool).matrix()

    def set_mode(self, mode: Mode) -> None:
        self.mode = advance(NEXT_MODES, self.mode, mode)

    def set_working_mode(self) -> None:
        """Take the mounted tool's mode, unless a change has left the flange in a stand."""
        self.set_mode(MODE_OF_TOOL[self.kind] if self.docked_at is None else Mode.CHANGEOVER)

    def set_status(self, status: ArmStatus) -> None:
        self.status = advance(NEXT_STATUSES, self.status, status)
