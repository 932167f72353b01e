"""What is kept of each pass of a weld."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class WeldRecord:
    id: str  # the same through all its restarts
    seam: str  # the node's name
    source: str  # its file and line
    pass_number: int  # 1 is the root
    schedule: str
    status: Literal["welding", "complete", "interrupted"]
    reason: str  # the code that last interrupted it
    length: float  # mm of seam that have metal on them
    planned_length: float
    arc_time: float  # s
    speed: float | None  # mm/s, from the positions that the arm reported
    set_current: float | None  # A, and like the next three a mean over the travel
    set_voltage: float | None
    current: float | None  # None where the welder measures none
    voltage: float | None
    heat_input: float | None  # kJ/mm, from the measured values if there are any
    mean_correction: float | None  # mm; None without tracking
    max_correction: float | None
    restarts: int
    ignition_retries: int
    dry_run: bool
