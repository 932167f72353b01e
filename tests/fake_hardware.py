"""Drivers that call themselves real, and leave a mark when they are opened."""

from pathlib import Path

from bt_cell.core.devices import ArmDriver, ArmReading, SafetyDriver
from bt_cell.core.validation import Model


class Arm(ArmDriver):
    class Options(Model):
        mark: str

    joints = (5.0, 0.0, 0.0, 0.0, -50.0, 0.0)

    def open(self):
        assert self.setup.world is None
        Path(self.setup.options.mark).write_text("opened")

    def read(self, now):
        return ArmReading(self.joints)

    def write(self, now, output):
        self.joints = output.joints


class Button(SafetyDriver):
    def read(self, now):
        return False
