"""Slows a curve down where a joint could not keep up, and only there.

A pace is a smooth map from time to the place on a curve. It is shaped by rules of thumb; what keeps the
joints within their limits is that the result is measured, and slowed as a whole by whatever is still over.
"""

import math

import numpy as np
from scipy.ndimage import maximum_filter1d

from bt_cell.core.pose import Array, Indexes
from bt_cell.motion.curve import Curve, Slopes
from bt_cell.motion.limits import JointLimits

_CHANGE_SHARE = 0.3  # of a joint's acceleration limit, for slowing down and speeding up
_AIM = 0.97  # of the speed that would just do
_ROUNDS = 10
_SAMPLES = np.linspace(0, 1, 5)
_BETWEEN_SAMPLES = Slopes(*np.array([1.002, 1.02, 1.02]))  # how far a derivative may rise above them


def slow_locally(curve: Curve, caps: Array, limits: JointLimits) -> tuple[Curve, Array, Slopes]:
    """Return a pace that stays under each piece's cap, its cells' edges, and the joints' slopes in them."""
    steepest = curve.steepest()
    aims = np.minimum(np.minimum(caps, limits.top_rates(steepest).min(axis=1)), 1.0)
    aims = np.where(aims < 1, aims * _AIM, 1.0)
    changes = _CHANGE_SHARE * (limits.acceleration / (steepest.first + 1e-9)).min(axis=1)
    changes = np.minimum(changes, 1e3)
    # Set-points this far apart round off a change of acceleration enough for the jerk limits.
    spacing = float(np.clip(0.6 * (limits.acceleration / limits.jerk).max(), 0.02, 0.5))
    for _ in range(_ROUNDS):
        places = _sampled(curve.knots, aims, changes, spacing)
        pace = _smoothed(*places)
        edges, pieces, speeds, slopes = _measured(curve, pace)
        excess = np.maximum(1 / limits.top_rates(slopes).min(axis=1), speeds / caps[pieces])
        if excess.max() <= 1:
            return pace, edges, slopes
        over = excess > 1
        np.minimum.at(aims, pieces[over], (speeds / excess * _AIM)[over])
        # The smoothing carries a change of speed into the cells round it, so it is made gentler in all.
        by_sample = np.ones(len(pace.knots))
        np.maximum.at(by_sample, cells := pace.pieces_at((edges[:-1] + edges[1:]) / 2), excess)
        near = maximum_filter1d(by_sample, 5)[cells]
        gentler = np.ones(len(changes))
        np.maximum.at(gentler, pieces, np.where(near > 1, 1.3 * near, 1.0))
        changes /= gentler
    scale = float(excess.max())
    slower = Slopes(*(slope / scale**power for power, slope in enumerate(slopes, 1)))
    return _smoothed(places[0] * scale, places[1]), edges * scale, slower


def _sampled(knots: Array, aims: Array, changes: Array, spacing: float) -> tuple[Array, Array]:
    """Return even times and the places at them, for the fastest run under the aims."""
    # A low speed is taken up early and kept late, since the smoothing mixes in the speeds round it.
    slow = np.flatnonzero(aims < 1)
    reach = aims[slow] * 1.25 * spacing
    begins, ends = np.maximum(knots[slow] - reach, 0), np.minimum(knots[slow + 1] + reach, knots[-1])
    grid = np.unique(
        np.r_[knots, begins, ends, np.linspace(0, knots[-1], math.ceil(2 * knots[-1] / spacing))]
    )
    squares = np.ones(len(grid))
    for first, last, aim in zip(grid.searchsorted(begins), grid.searchsorted(ends), aims[slow], strict=True):
        np.minimum(squares[first : last + 1], aim**2, out=squares[first : last + 1])
    # What the square of the speed can gain from the start to each place. It can lose as much.
    steps = np.diff(grid)
    gain = np.r_[0, (2 * steps * changes[knots.searchsorted(grid[:-1], "right") - 1]).cumsum()]
    rising = gain + np.minimum.accumulate(squares - gain)
    falling = np.minimum.accumulate((squares + gain)[::-1])[::-1] - gain
    speeds = np.sqrt(np.clip(np.minimum(rising, falling), squares.min(), squares))
    times = np.r_[0, (2 * steps / (speeds[:-1] + speeds[1:])).cumsum()]
    even = np.linspace(0, times[-1], math.ceil(times[-1] / spacing) + 1)
    index = np.minimum(times.searchsorted(even, "right") - 1, len(steps) - 1)
    since, lasts = even - times[index], np.maximum(np.diff(times)[index], 1e-12)
    places = grid[index] + since * (speeds[index] + np.diff(speeds)[index] * since / lasts / 2)
    places[-1] = knots[-1]
    return even, places


def _smoothed(times: Array, places: Array) -> Curve:
    """Return the cubic B-spline of the places. It never runs backwards, nor faster than they do."""
    step, padded = times[1], np.r_[2 * places[0] - places[1], places, 2 * places[-1] - places[-2]]
    a, b, c, d = padded[:-3], padded[1:-2], padded[2:-1], padded[3:]
    powers = [(d - a + 3 * (b - c)) / 6 / step**3, (a + c - 2 * b) / 2 / step**2, (c - a) / 2 / step]
    return Curve(times, np.array([*powers, b + (a + c - 2 * b) / 6])[:, :, None], places[-1:])


def _measured(curve: Curve, pace: Curve) -> tuple[Array, Indexes, Array, Slopes]:
    """Cut time where either spline has a knot. Return the cuts, and each cell's piece, speed and slopes."""
    passes = np.interp(curve.knots, pace.values(pace.knots)[:, 0], pace.knots)
    for _ in range(4):
        speeds = pace.slopes(passes, pace.pieces_at(passes)).first[:, 0]
        passes = np.clip(passes - (pace.values(passes)[:, 0] - curve.knots) / speeds, 0, pace.length)
    edges = np.unique(np.r_[pace.knots, passes])
    middles = (edges[:-1] + edges[1:]) / 2
    cells, pieces = pace.pieces_at(middles), curve.pieces_at(pace.values(middles)[:, 0])
    peaks, fastest = np.zeros((3, len(middles), len(curve.end))), np.zeros(len(middles))
    for share in _SAMPLES:
        times = edges[:-1] + share * np.diff(edges)
        v, a, j = pace.slopes(times, cells)
        first, second, third = curve.slopes(pace.values(times)[:, 0], pieces)
        chained = first * v, second * v**2 + first * a, third * v**3 + 3 * second * v * a + first * j
        peaks, fastest = np.maximum(peaks, np.abs(chained)), np.maximum(fastest, v[:, 0])
    return (
        edges,
        pieces,
        fastest,
        Slopes(*(p * more for p, more in zip(peaks, _BETWEEN_SAMPLES, strict=True))),
    )
