"""Which driver serves each device of a cell, and the rules for mixing real and simulated ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from pydantic import ValidationError

from bt_cell.core.cell_file import CellFile, Finding, KeyPath
from bt_cell.core.config import NO_TOOL, SIM, CellConfig, Driver
from bt_cell.core.devices import Device, Setup
from bt_cell.core.errors import InputError, unknown
from bt_cell.core.validation import first_message


@cache
def installed_drivers() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group="bt_cell.drivers")}


@dataclass(frozen=True)
class Slot:
    """One device that the cell needs."""

    kind: str
    name: str
    driver: Driver
    path: KeyPath

    @property
    def label(self) -> str:
        return f"{self.kind} '{self.name}'" if self.name else self.kind

    def driver_class(self, simulate: bool) -> type[Device]:
        """Load the driver from the entry point `KIND.TYPE`, or its simulated twin in a rehearsal."""
        prefix = f"{self.kind}."
        found = {name: entry for name, entry in installed_drivers().items() if name.startswith(prefix)}
        if prefix + self.driver.type not in found:
            choices = [name.removeprefix(prefix) for name in found]
            raise ValueError(unknown(f"{self.kind} driver", self.driver.type, choices))
        entry = found[prefix + self.driver.type]
        try:
            loaded: type[Device] = entry.load()
        except Exception as error:
            raise ValueError(f"the driver {entry.value} failed to load: {error!r}") from None
        return found[prefix + SIM.type].load() if simulate and loaded.real else loaded

    def build(self, cell: CellConfig, simulate: bool, world: Any) -> Any:
        driver = self.driver_class(simulate)
        replaced = driver is not self.driver_class(simulate=False)
        options = driver.Options.model_validate({} if replaced else self.driver.model_extra)
        return driver(Setup(self.name, cell, options, None if driver.real else world))


def slots(cell: CellConfig) -> list[Slot]:
    found = [Slot("safety", "", cell.safety.driver, ("safety",))]
    if any(tool.kind == "torch" for tool in cell.tools.values()):
        found.append(Slot("welder", "", cell.welder.driver, ("welder",)))
    for name, arm in cell.arms.items():
        found.append(Slot("arm", name, arm.driver, ("arms", name)))
        if any(tool.stand is not None for tool in cell.tools.values()):
            found.append(Slot("tool_changer", name, cell.tool_changer.driver, ("tool_changer",)))
    for name, tool in cell.tools.items():
        if tool.kind == "gripper":
            found.append(Slot("gripper", name, tool.driver, ("tools", name)))
    if cell.io.inputs or cell.io.outputs:
        found.append(Slot("io", "", cell.io.driver, ("io",)))
    if cell.seam_sensor is not None:
        found.append(Slot("seam_sensor", "", cell.seam_sensor.driver, ("seam_sensor",)))
    return found + [Slot("camera", name, c.driver, ("cameras", name)) for name, c in cell.cameras.items()]


def is_real(cell: CellConfig, simulate: bool) -> bool:
    """Tell whether any device would touch hardware."""
    return any(slot.driver_class(simulate).real for slot in slots(cell))


def check_drivers(cell: CellFile, simulate: bool, confirmed_tools: Sequence[str]) -> None:
    """Refuse unknown drivers, wrong options, and hardware that the cell does not describe well enough."""
    findings = list(_loading(cell.config))
    if not findings and is_real(cell.config, simulate):
        findings += _hardware(cell.config, confirmed_tools)
    if findings:
        raise InputError(*(cell.problem(*finding) for finding in findings))


def _loading(cell: CellConfig) -> Iterator[Finding]:
    for slot in slots(cell):
        try:
            slot.driver_class(simulate=False).Options.model_validate(slot.driver.model_extra)
        except ValidationError as error:
            yield (*slot.path, "driver"), f"driver '{slot.driver.type}': {first_message(error)}"
        except ValueError as error:
            yield (*slot.path, "driver"), str(error)


def _hardware(cell: CellConfig, confirmed_tools: Sequence[str]) -> Iterator[Finding]:
    unconfirmed = list(confirmed_tools)
    for slot in slots(cell):
        if not slot.driver_class(simulate=False).real:
            if slot.kind not in cell.safety.allow_simulated:
                advice = f"Give it a real driver, or list '{slot.kind}' in safety.allow_simulated."
                yield slot.path, f"the {slot.label} is simulated, beside real devices. {advice}"
        elif slot.kind == "arm":
            arm = cell.arms[slot.name]
            if missing := [key for key, values in arm.limits if values is None]:
                yield (*slot.path, "limits"), f"a real arm needs stated limits: {', '.join(missing)}."
            tool = arm.tool or NO_TOOL
            if tool in unconfirmed:
                unconfirmed.remove(tool)
            else:
                advice = f"Look at the arm, and if that is so add '--confirm-tool {tool}'."
                yield (*slot.path, "tool"), f"the real arm '{slot.name}' starts with tool '{tool}'. {advice}"
