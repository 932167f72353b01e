"""How a corner between two motions is rounded off, with no step in velocity or acceleration.

The share of the second motion in the velocity rises as 3t² - 2t³. Lengths are in units of the blend radius.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicHermiteSpline

_INTERVALS = 64


def blend_lengths(share: float) -> tuple[float, float]:
    """Return what is left of the first motion, and what is done of the second."""
    done = share**3 * (2 - share)
    return 1 - 2 * share + done, done


def even_blend(angle: float) -> tuple[float, Callable[[float], float]]:
    """Return the length of the way round a corner, and the share of the blend at a distance along it."""
    shares = np.linspace(0, 1, 2 * _INTERVALS + 1)
    mix = shares**2 * (3 - 2 * shares)
    speed = 2 * np.sqrt(1 - 2 * mix * (1 - mix) * (1 - math.cos(angle)))
    simpson = (speed[:-2:2] + 4 * speed[1::2] + speed[2::2]) / (6 * _INTERVALS)
    distances = np.r_[0, simpson.cumsum()]
    inverse = CubicHermiteSpline(distances, shares[::2], 1 / speed[::2])
    return float(distances[-1]), lambda distance: float(inverse(distance))
