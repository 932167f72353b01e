"""Sums up one pass as it is welded, for its record."""

import secrets
from collections import defaultdict
from typing import Literal

from bt_cell.core.devices import WelderReading
from bt_cell.core.weld_record import WeldRecord
from bt_cell.link import messages as m
from bt_cell.service.tools import Levels
from bt_cell.service.welding.layout import Layer


class Tally:
    def __init__(self) -> None:
        self.restarts = self.ignition_retries = 0
        self.arc_time = 0.0
        self.reason = ""
        self._id = "w" + secrets.token_hex(8)
        self._sums: dict[str, float] = defaultdict(float)
        self._times: dict[str, float] = defaultdict(float)
        self._largest_correction: float | None = None

    def add_travel(
        self,
        seconds: float,
        distance: float,
        levels: Levels,
        reading: WelderReading,
        correction: float | None,
    ) -> None:
        current = levels.current if reading.current is None else reading.current
        voltage = levels.voltage if reading.voltage is None else reading.voltage
        values = {"speed": distance / seconds, "power": current * voltage, "correction": correction}
        values |= {"set_current": levels.current, "set_voltage": levels.voltage}
        for key, value in (values | {"current": reading.current, "voltage": reading.voltage}).items():
            if value is not None:
                self._sums[key] += value * seconds
                self._times[key] += seconds
        if correction is not None:
            self._largest_correction = max(correction, self._largest_correction or 0.0)

    def record(
        self,
        command: m.Weld,
        layer: Layer,
        status: Literal["welding", "complete", "interrupted"],
        lengths: tuple[float, float],
        dry_run: bool,
    ) -> WeldRecord:
        def mean(key: str) -> float | None:
            return self._sums[key] / self._times[key] if self._times[key] else None

        def electrical(key: str) -> float | None:
            return None if dry_run else mean(key)

        speed, power = mean("speed"), electrical("power")
        heat = layer.schedule.efficiency * power / (1000 * speed) if power is not None and speed else None
        return WeldRecord(
            *(self._id, command.name, command.source, layer.number, layer.schedule_name),
            status=status,
            reason=self.reason,
            length=lengths[0],
            planned_length=lengths[1],
            arc_time=0.0 if dry_run else self.arc_time,
            speed=speed,
            set_current=mean("set_current"),
            set_voltage=mean("set_voltage"),
            current=electrical("current"),
            voltage=electrical("voltage"),
            heat_input=heat,
            mean_correction=mean("correction"),
            max_correction=self._largest_correction,
            restarts=self.restarts,
            ignition_retries=self.ignition_retries,
            dry_run=dry_run,
        )
