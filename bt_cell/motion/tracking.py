"""Where a seam really is, from what a sensor has seen ahead of the torch.

Readings are kept by their place on the seam, so each is used when the torch gets there, however late it came.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from operator import itemgetter
from statistics import median

from bt_cell.core.errors import Failure
from bt_cell.core.weld_config import SeamSensor

Offset = tuple[float, float]  # to the left of the taught line, and above it
_Point = tuple[float, float, float]  # a place, and the offset there
_PLACE = itemgetter(0)
_READINGS_A_BIN = 32  # a bin is a millimetre
_FITTED = 12  # bins that the offset at a place is smoothed over
# A bin counts only if it is this near to where the ones before it point. A tack weld's does not.
_GATE = 0.8  # mm
_GATE_GROWTH = 0.05  # mm for each mm since the last that counted
_LEAST_SCANNED = 4  # bins


class SeamEstimate:
    def __init__(self, sensor: SeamSensor) -> None:
        self._sensor = sensor
        self._points: list[_Point] = []
        self._own, self._end = 0, 0.0
        self.begin(0.0, 0.0, 0.0)

    def begin(self, start: float, end: float, seams_end: float) -> None:
        """A scan begins for the stretch from `start` to `end`. It may look beyond a short one."""
        kept = bisect_left(self._points, start, key=_PLACE)
        # What an earlier try saw of the last few millimetres, which may all be a gap or a tack weld.
        is_last_bit = end == self._end and end - start <= self._sensor.max_gap + _LEAST_SCANNED
        self._earlier = self._points[self._own :] if is_last_bit else []
        del self._points[kept:]
        self._own = kept  # points before this were seen in an earlier stretch
        self._start, self._end, self._seams_end = start, end, seams_end
        self._closed_to = math.floor(start)
        self._open: dict[int, list[_Point]] = defaultdict(list)
        self._scanning = True

    def see(self, place: float, left: float, up: float) -> None:
        end = self._seams_end if self._scanning else self._end
        is_wanted = max(self._closed_to, self._start) <= place <= end
        if is_wanted and len(readings := self._open[math.floor(place)]) < _READINGS_A_BIN:
            readings.append((place, left, up))
        if not self._scanning:
            self._close(place - 2)

    def end_scan(self) -> None:
        """With nothing yet to hold them against, the bins are held against those that look like seam."""
        self._scanning, bins = False, [_middle(self._open.pop(key)) for key in sorted(self._open)]
        least = max(min(_LEAST_SCANNED, self._end - self._start - 1), 1)
        seam = _seam_among(bins, least, self._sensor.max_gap)
        if self._earlier and (
            len(seam) < least
            or _middle(seam)[2] > _fitted(self._earlier[-_FITTED:], _middle(seam)[0])[1] + _GATE
        ):
            seam = self._earlier
            self._own = bisect_left(self._points, seam[0][0], key=_PLACE)
            del self._points[self._own :]
        if len(seam) < least:
            raise Failure(
                "seam_lost", f"the sensor saw no seam where the weld is to begin, {self._start:.0f} mm along"
            )
        self._closed_to = math.floor(max([seam[-1], *bins])[0]) + 1
        self._points += seam

    def follow(self, place: float) -> Offset:
        """Return the offset for a torch that has come to a place, or refuse to go on."""
        self._close(min(place + 3, max(self._open, default=0) + 1))  # more readings may be on their way
        index = bisect_right(self._points, place, self._own, key=_PLACE)
        behind = self._points[index - 1][0] if index > self._own else self._start
        # It rides on for as long as the seam may yet turn up again within the longest gap.
        seen_to = min(place + self._sensor.look_ahead / 2, self._end)
        ahead = self._points[index][0] if index < len(self._points) else seen_to
        if ahead - behind > self._sensor.max_gap + 1:
            gap = f"more than {self._sensor.max_gap:g} mm"
            raise Failure("seam_lost", f"the sensor saw no seam for {gap}, from {behind:.0f} mm along it")
        offset = _fitted(self._round(index, self._own), place)
        if (size := math.hypot(*offset)) > self._sensor.max_correction:
            limit = f"'max_correction' is {self._sensor.max_correction:g} mm"
            raise Failure(
                "correction_limit", f"{place:.0f} mm along, the seam is {size:.2f} mm from its line; {limit}"
            )
        return offset

    def replay(self, place: float) -> Offset:
        """Return the offset that the root had."""
        return _fitted(self._round(bisect_right(self._points, place, key=_PLACE), 0), place)

    def _round(self, index: int, least: int) -> list[_Point]:
        first = max(min(index - _FITTED // 2, len(self._points) - _FITTED), least)
        return self._points[first : first + _FITTED]

    def _close(self, place: float) -> None:
        while self._closed_to + 1 <= place:
            readings = self._open.pop(self._closed_to, None)
            if readings and _goes_on(self._round(len(self._points), self._own), point := _middle(readings)):
                self._points.append(point)
            self._closed_to += 1


def _goes_on(points: list[_Point], point: _Point) -> bool:
    gate = _GATE + _GATE_GROWTH * abs(point[0] - points[-1][0])
    return math.dist(point[1:], _fitted(points, point[0])) <= gate


def _seam_among(bins: list[_Point], least: float, longest_tack: float) -> list[_Point]:
    """Of the smooth runs, the seam is one that is too long for a tack weld, or else the lowest."""
    runs: list[list[_Point]] = []
    for point in bins:
        if not runs or not _goes_on(runs[-1][-_FITTED:], point):
            runs.append([])
        runs[-1].append(point)
    if not runs:
        return []
    seam = max(runs, key=lambda run: (len(run) > longest_tack + 1, min(len(run), least), -_middle(run)[2]))
    for way in (-1, 1):
        seam.reverse()
        for point in bins[::way]:
            if (point[0] - seam[-1][0]) * way > 0 and _goes_on(seam[-_FITTED:], point):
                seam.append(point)
    return seam


def _middle(points: list[_Point]) -> _Point:
    place, left, up = map(median, zip(*points, strict=True))
    return place, left, up


def _fitted(points: list[_Point], place: float) -> Offset:
    """Return the value at a place of the straight line through the points."""
    middle, left, up = (sum(values) / len(points) for values in zip(*points, strict=True))
    # The 5 mm² keep a few close points from giving a wild slope.
    share = (place - middle) / (sum((point[0] - middle) ** 2 for point in points) + 5)
    left += share * sum((point[0] - middle) * point[1] for point in points)
    up += share * sum((point[0] - middle) * point[2] for point in points)
    return left, up
