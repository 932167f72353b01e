"""What planning hands back to the cycle."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from bt_cell.core.pose import Array
from bt_cell.link import messages as m
from bt_cell.motion.curve import Curve
from bt_cell.motion.seam_table import SeamTable
from bt_cell.motion.sprint import Plan
from bt_cell.motion.track import Track
from bt_cell.service.welding.layout import Layer, Stretch

if TYPE_CHECKING:
    from bt_cell.motion.route import Route


@dataclass(frozen=True, eq=False)
class Outline:
    marks: Array  # the seam's start, middle and end, by which it is known again
    stretches: list[Stretch]


@dataclass(frozen=True)
class Bead:
    stretch: Stretch
    approach: Sequence[Plan]
    scan: Track | None
    down: Track
    weld: Track
    place_at: Curve  # on the seam, for a place on `weld`
    up: Track


@dataclass(frozen=True)
class WeldMoves:
    table: SeamTable
    beads: list[Bead]
    haste: float  # how much faster a weld's track is than the weld
    further_out: float  # how far the wire's end is beyond the TCP


# These two are sent to the planning process, which alone loads what they need.
def outline(route: "Route", command: m.Weld, layers: list[Layer]) -> Outline:
    from bt_cell.service.welding import plan

    return plan.outline(route, command, layers)


def plan_weld(route: "Route", command: m.Weld, layers: list[Layer], stretches: list[Stretch]) -> WeldMoves:
    from bt_cell.service.welding import plan

    return plan.plan_weld(route, command, layers, stretches)


def back_out(route: "Route", clearance: float) -> Track:
    return route.line_to(route.pose.backed_off(clearance), 100.0)
