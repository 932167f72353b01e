"""The torch's swing about the seam, over time."""

import math

import numpy as np

from bt_cell.core.pose import Array
from bt_cell.core.weld_options import Weave
from bt_cell.motion.blends import blend_lengths

LEAST_ROUNDING = 0.3


def fade(share: float) -> float:
    """Rise from 0 to 1 with no step in velocity or acceleration."""
    share = min(max(share, 0.0), 1.0)
    return share**3 * (10 - 15 * share + 6 * share**2)


class Swing:
    """A pattern's corners are rounded off by a share, up to 1, of what its strokes allow."""

    def __init__(self, weave: Weave, rounding: float) -> None:
        self.weave = weave
        self.has_corners = weave.shape in ("zigzag", "triangle")
        self._period = 1 / weave.frequency
        top = weave.amplitude / 2 if weave.height is None else weave.height
        left, right = ([0, side * weave.amplitude, top * (weave.shape == "triangle")] for side in (1, -1))
        stroke = self._period / 2 - weave.dwell
        # A triangle goes down through the root from left to right, and straight back.
        through_root = [(stroke / 2, [0, 0, 0])] if weave.shape == "triangle" else []
        self._cut = cut = (rounding if self.has_corners else 1.0) * stroke / (4 if weave.dwell else 2)
        # The rounding at a side is taken out of the stroke, so that the dwell is one at a standstill.
        inset = cut if weave.dwell else 0.0
        corners = [(inset, left), *through_root, (stroke - inset, right)]
        if weave.dwell:
            corners += [(self._period / 2 + inset, right), (self._period / 2 + stroke - inset, left)]
        self._times = np.array([time + turn * self._period for turn in (-1, 0, 1, 2) for time, _ in corners])
        self._points = np.array([point for _ in range(4) for _, point in corners], float)
        slopes = np.diff(self._points, axis=0) / np.diff(self._times)[:, None]
        self._bends = np.diff(slopes, axis=0)  # at each corner but the first and the last
        # Rounding takes the tips off, so the pattern is stretched until it reaches them again.
        self._low, self._scale = np.zeros(3), np.ones(3)
        samples = np.array([self._cornered(time) for time in np.linspace(0, self._period, 201)])
        self._low[2] = samples[:, 2].min()
        reached = np.abs(samples - self._low).max(axis=0)
        self._scale = np.divide(left, reached, out=np.zeros(3), where=reached > 1e-9)

    def at(self, time: float, duration: float) -> Array:
        """Return how far the torch is ahead, to the left and up. It fades in and out over a period."""
        weave, fading = self.weave, min(self._period, duration / 2)
        size, angle = fade(time / fading) * fade((duration - time) / fading), math.tau * time / self._period
        reach = size * weave.amplitude
        if weave.shape == "circle":
            return np.array([reach * math.sin(angle), reach * math.cos(angle), 0])
        if weave.shape == "sine" and not weave.dwell:
            return np.array([0, reach * math.cos(angle), 0])
        return size * self._cornered(time % self._period)

    def _cornered(self, time: float) -> Array:
        point = np.array([np.interp(time, self._times, axis) for axis in self._points.T])
        for since, bend in zip((time - self._times[1:-1]).tolist(), self._bends, strict=True):
            if abs(since) < self._cut:
                point += bend * (self._cut * blend_lengths((since / self._cut + 1) / 2)[1] - max(since, 0.0))
        return np.asarray((point - self._low) * self._scale)
