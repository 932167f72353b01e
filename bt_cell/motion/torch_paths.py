"""The torch's ways along a seam: welding it, and passing above it."""

import math
from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline

from bt_cell.core.pose import Array
from bt_cell.motion.curve import Curve
from bt_cell.motion.paths import Path
from bt_cell.motion.seam import Hold, Seam
from bt_cell.motion.weave import Swing

_KNOTS_A_SWING = 16
_KNOTS_A_CORNERED_SWING = 48


def _knots(seam: Seam, distance: float, uneven: bool = False) -> int:
    by_shape = max(distance / 10, seam.bend * distance / seam.length / 3)
    return max(4, math.ceil(by_shape if seam.is_plain and not uneven else max(by_shape, distance)))


def above(seam: Seam, hold: Hold, start: float, end: float, lift: float, speed: float) -> Path:
    """Return the way from one place to another, drawn back along the torch."""
    distance = abs(end - start)

    def at(time: float) -> Array:
        pose, _ = seam.torch(start + math.copysign(time * speed, end - start), hold)
        pose[:3, 3] -= lift * pose[:3, 2]
        return pose

    return Path([(distance / speed, _knots(seam, distance), at)], speed, distance)


def welding(
    seam: Seam,
    hold: Hold,
    start: float,
    end: float,
    speed_at: Callable[[float], float],
    swing: Swing | None,
    haste: float,
) -> tuple[Path, Curve]:
    """Return the weld's way, and the place on the seam at each time of it.

    It is `haste` times as fast as it is meant to be driven, so that tracking has speed in hand.
    """
    distance = abs(end - start)
    places = np.linspace(start, end, 4 + math.ceil(distance))
    # The speed is the torch's own, which beside a bend is not the taught line's.
    own, taught = (
        np.linalg.norm(np.diff([seam.torch(place, how)[0][:3, 3] for place in places], axis=0), axis=1)
        for how in (hold, Hold())
    )
    steps = own / taught * np.abs(np.diff(places))
    speeds = np.array([speed_at(place) for place in (places[:-1] + places[1:]) / 2])
    times = np.r_[0, (steps / speeds).cumsum()] / haste
    place_at = Curve(times, CubicSpline(times, places[:, None]).c, places[-1:])
    duration = float(times[-1])

    def at(time: float) -> Array:
        pose, axes = seam.torch(place_at(time)[0], hold)
        if swing is not None:
            pose[:3, 3] += swing.at(time * haste, duration * haste) @ axes
        return pose

    knots = _knots(seam, distance, uneven=bool(np.ptp(speeds)))
    if swing is not None:
        each = _KNOTS_A_CORNERED_SWING if swing.has_corners or swing.weave.dwell else _KNOTS_A_SWING
        knots = max(knots, math.ceil(max(duration * haste * swing.weave.frequency, 1) * each))
    path = Path([(duration, knots, at)], distance / duration, distance)
    order = np.argsort(places)
    inside = [corner for corner in seam.corners if min(start, end) < corner < max(start, end)]
    path.stops += np.interp(inside, places[order], times[order]).tolist()
    return path, place_at
