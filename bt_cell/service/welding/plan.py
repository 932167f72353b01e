"""Plans all the moves of a weld, outside the cycle, so that one which cannot be finished is never begun."""

import math

import numpy as np

from bt_cell.core.errors import Failure
from bt_cell.core.pose import Array, Pose, invert
from bt_cell.core.weld_config import SeamSensor
from bt_cell.link import messages as m
from bt_cell.motion import torch_paths
from bt_cell.motion.curve import Curve
from bt_cell.motion.paths import Path
from bt_cell.motion.route import Route, rounded_down
from bt_cell.motion.seam import Hold, Seam
from bt_cell.motion.seam_table import SeamTable
from bt_cell.motion.segments import Arc, Line, Orbit, Segment
from bt_cell.motion.sight import crossings, sensor_frame
from bt_cell.motion.sprint import Plan
from bt_cell.motion.track import Track
from bt_cell.motion.weave import LEAST_ROUNDING, Swing
from bt_cell.service.welding.layout import Layer, Stretch, stretches_of
from bt_cell.service.welding.moves import Bead, Outline, WeldMoves

_AIR_SPEED = 100.0
_SCAN_SPEED = 25.0
_SCAN_MARGIN = 3.0  # mm before a stretch's start at which the sensor begins to look
_HOVER = 15.0  # mm back along the torch, for a scan and between two stretches
_TIME_TO_STEER = 0.25  # s from the laser to the wire
_MOST_HASTE = 1.15
_LIMITS_WITH_TRACKING = 0.9  # the rest is the correction's


def outline(route: Route, command: m.Weld, layers: list[Layer]) -> Outline:
    seam = _seam(command)
    if command.ramps and command.ramps[-1].at >= seam.length:
        raise Failure(
            "bad_seam",
            f"a ramp begins at {command.ramps[-1].at:g} mm, beyond the seam's {seam.length:.0f} mm",
        )
    marks = [seam.taught(seam.length * share)[0][:3, 3] for share in (0, 0.5, 1)]
    return Outline(np.array(marks), stretches_of(layers, command.stitch, seam.length))


def plan_weld(route: Route, command: m.Weld, layers: list[Layer], stretches: list[Stretch]) -> WeldMoves:
    """`stretches` are what is left to weld."""
    planner, here = _Planner(route, command, layers), route.joints
    failures: list[Failure] = []
    # A seam that turns the torch far may need the wrist wound or flipped the other way at its start.
    for start in route.wrists_for(planner.entry(stretches[0])):
        try:
            route.joints = here
            return planner.moves(stretches, start, is_nearest=not failures)
        except Failure as failure:
            failures.append(failure)
            if failures[0].code != "joint_limit":
                break
    raise failures[0]


def _seam(command: m.Weld) -> Seam:
    frame = command.frame if isinstance(command.frame, Pose) else Pose()
    here = (frame @ command.start).matrix()
    if command.around is not None:
        return Seam([Orbit(here, (frame @ command.around).matrix(), command.degrees)], command.blend)
    segments: list[Segment] = []
    for leg in command.legs:
        end = (frame @ leg.to).matrix()
        segments.append(Line(here, end) if leg.via is None else Arc(here, (frame @ leg.via).matrix(), end))
        here = end
    return Seam(segments, command.blend)


class _Planner:
    def __init__(self, route: Route, command: m.Weld, layers: list[Layer]) -> None:
        self._route, self._command, self._layers = route, command, layers
        self._seam = _seam(command)
        self._sensor = sensor = route.model.cell.seam_sensor if command.track else None
        self._lead_in = 0.0 if sensor is None else sensor.look_ahead + _SCAN_MARGIN
        self._table = self._seam.table(self._lead_in)
        self._hover = min(command.clearance, _HOVER, math.inf if sensor is None else sensor.depth / 4)
        own = route.model.cell.tools[str(route.load.tool)].stick_out
        self._further_out = (command.stick_out or own) - own
        self._haste = 1.0
        if sensor is not None:
            bend = np.linalg.norm(np.diff(self._table.axes[:, 0], axis=0), axis=1).max()
            self._haste = min(1 + float(bend) * sensor.max_correction, _MOST_HASTE) if bend > 1e-6 else 1.0
            route.share_of_limits = _LIMITS_WITH_TRACKING

    def entry(self, stretch: Stretch) -> Pose:
        """Return where the torch comes in from."""
        layer = self._layers[stretch.layer]
        begin = stretch.start - self._lead_in * (layer.number == 1)
        return self._pose(begin, self._hold(layer)).backed_off(self._command.clearance)

    def moves(self, stretches: list[Stretch], entry: Array, is_nearest: bool) -> WeldMoves:
        route, beads = self._route, []
        for before, stretch in zip([None, *stretches], stretches, strict=False):
            layer = self._layers[stretch.layer]
            hold, scans = self._hold(layer), self._sensor is not None and layer.number == 1
            begin = stretch.start - self._lead_in * scans
            if before is not None:
                approach = self._pass_over(before, hold, begin)
            elif (
                is_nearest
                and not self._sensor
                and np.abs(route.here - self._pose(begin, hold).matrix()).max() < 0.01
            ):
                approach = []  # the tree has brought the torch here itself
            else:
                approach = self._come_in(self._pose(begin, hold), entry)
            scan = route.along(self._above(hold, begin, stretch.start, _SCAN_SPEED)) if scans else None
            down = route.line_to(self._pose(stretch.start, hold), _AIR_SPEED)
            weld, place_at = self._weld(layer, hold, stretch)
            if self._sensor is not None and scans:
                _require_time_to_see(stretch, layer, self._sensor)
                _require_sight(self._seam, self._table, hold, stretch, self._hover, layer, self._sensor)
            lift = self._command.clearance if stretch is stretches[-1] else self._hover
            up = route.line_to(self._pose(stretch.end, hold).backed_off(lift), _AIR_SPEED)
            beads.append(Bead(stretch, approach, scan, down, weld, place_at, up))
        return WeldMoves(self._table, beads, self._haste, self._further_out)

    def _hold(self, layer: Layer) -> Hold:
        command, options = self._command, layer.options
        return Hold(
            options.side,
            options.height,
            command.work_angle if options.work_angle is None else options.work_angle,
            -command.travel_angle if options.reverse else command.travel_angle,
            self._further_out,
            self._sensor if self._sensor is not None and self._sensor.spin else None,
        )

    def _pose(self, place: float, hold: Hold) -> Pose:
        return Pose.from_matrix(self._seam.torch(place, hold)[0])

    def _above(self, hold: Hold, start: float, end: float, speed: float) -> Path:
        return torch_paths.above(self._seam, hold, start, end, self._hover, speed)

    def _come_in(self, target: Pose, entry: Array) -> list[Plan]:
        route, clearance = self._route, self._command.clearance
        moves: list[Plan] = []
        # A torch that was stopped in a joint first backs out of it the way it came in.
        if (room := np.linalg.norm(self._table.points - route.here[:3, 3], axis=1).min()) < clearance - 1:
            moves.append(route.line_to(route.pose.backed_off(clearance - room), _AIR_SPEED))
        moves.append(route.to_joints(entry))
        # A correction is taken up before the torch comes near the work.
        return [*moves, route.line_to(target.backed_off(self._hover), _AIR_SPEED)] if self._sensor else moves

    def _pass_over(self, before: Stretch, hold: Hold, place: float) -> list[Plan]:
        route = self._route
        moves: list[Plan] = [route.line_to(self._pose(before.end, hold).backed_off(self._hover), _AIR_SPEED)]
        if abs(place - before.end) > 1e-6:
            moves.append(route.along(self._above(hold, before.end, place, _AIR_SPEED)))
        return moves

    def _weld(self, layer: Layer, hold: Hold, stretch: Stretch) -> tuple[Track, Curve]:
        """A weave's corners are rounded off as much as the joints need."""
        weave, rounding = layer.options.weave, LEAST_ROUNDING
        while True:
            swing = None if weave is None else Swing(weave, rounding)
            path, place_at = torch_paths.welding(
                self._seam, hold, *stretch[1:], layer.speed_at, swing, self._haste
            )
            track, share, cause = self._route.unslowed(path)
            if track is not None:
                return track, place_at
            if swing is None or not swing.has_corners or rounding == 1:
                break
            rounding = min(rounding * 1.15 / share**1.5, 1.0)
        speed = _top_speed(stretch, layer)
        most = f"{rounded_down(speed * share):g} mm/s"
        if weave is not None:
            most += f" with a weave of {rounded_down(weave.frequency * share):g} Hz"
        elif not self._seam.is_plain:
            most += ". A larger 'blend' eases a corner"
        raise Failure("too_fast", f"the weld cannot hold {speed:g} mm/s: {cause} allows at most {most}")


def _top_speed(stretch: Stretch, layer: Layer) -> float:
    return max(layer.speed_at(place) for place in np.linspace(*stretch[1:], 50))


def _require_time_to_see(stretch: Stretch, layer: Layer, sensor: SeamSensor) -> None:
    if (speed := _top_speed(stretch, layer)) > (most := sensor.look_ahead / _TIME_TO_STEER) + 1e-9:
        cause = f"the sensor's 'look_ahead' of {sensor.look_ahead:g} mm allows at most {most:g} mm/s"
        raise Failure("too_fast", f"the weld cannot be tracked at {speed:g} mm/s: {cause}")


def _require_sight(
    seam: Seam, table: SeamTable, hold: Hold, stretch: Stretch, hover: float, layer: Layer, sensor: SeamSensor
) -> None:
    """Refuse a stretch of which the sensor would miss more than it may ride over."""
    view, swing, seen = (
        sensor_frame(sensor),
        layer.options.weave.amplitude if layer.options.weave else 0.0,
        [],
    )
    for place in np.arange(stretch.start - sensor.look_ahead - _SCAN_MARGIN, stretch.end, 1.0).tolist():
        torch = seam.torch(place, hold)[0]
        torch[:3, 3] -= torch[:3, 2] * hover * (place < stretch.start)
        first = max(round(place) - table.first, 0)
        to_view = invert(torch @ view)
        ahead = (
            table.points[first : first + math.ceil(3 * sensor.look_ahead)] @ to_view[:3, :3].T
            + to_view[:3, 3]
        )
        seen += [table.first + first + index for index, _, _ in crossings(sensor, ahead, swing)[:1]]
    places = np.array(
        sorted([stretch.start, stretch.end, *(s for s in seen if stretch.start < s < stretch.end)])
    )
    gaps = np.diff(places)
    if gaps.max() > sensor.max_gap or len(places) == 2:
        advice = "See its 'facing', 'width' and 'depth', and the torch's angles" + (
            "" if sensor.spin else "; 'spin' is off"
        )
        advice += "" if seam.is_plain else ". A sharp corner hides what is behind it: weld it in two"
        where = f"from {places[gaps.argmax()]:.0f} to {places[gaps.argmax() + 1]:.0f} mm along it"
        raise Failure(
            "seam_not_visible", f"the sensor could not see the seam ahead of the torch {where}. {advice}"
        )
