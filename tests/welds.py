"""Seams to weld, and what became of them, judged by the simulated world and the trace."""

import numpy as np
import yaml
from random_moves import distances_from
from scipy.spatial.transform import Rotation
from support import demo_cell, grbl_cell

LINE = {"from": [500, -30, 50, 180, 0, 0], "to": [500, 30, 50, 180, 0, 0]}


def torch_cell(grbl=False, rate=250, **changes):
    bare = {
        "arms__main__tool": "torch",
        "service__rate": rate,
        "cameras": {},
        "stations": {},
        "sim__parts": [],
    }
    return (grbl_cell if grbl else demo_cell)(**bare | changes)


def weld(retried=False, **ports):
    node = {"weld_segment": {"name": "seam"} | ports}
    return yaml.safe_dump({"root": {"retry": {"do": node, "recover": "recover"}} if retried else node})


def bowed(heading=90, radius=None, length=300, side=3, height=1, beside=0):
    """Return a weld's ports, and its true seam: a line or an arc about [500, 0, 50], bowed off it."""
    s = np.linspace(-length / 2, length / 2, 2 * length + 1)
    turned = s / radius if radius else 0 * s
    taught = (
        np.c_[radius * np.sin(turned), radius * (1 - np.cos(turned)), 0 * s]
        if radius
        else np.c_[s, 0 * s, 0 * s]
    )
    bow = np.cos(np.pi * s / length)[:, None]
    true = (
        taught + (bow * side + beside) * np.c_[-np.sin(turned), np.cos(turned), 0 * s] + bow * [0, 0, height]
    )
    taught, true = (
        np.add(Rotation.from_euler("z", heading, degrees=True).apply(p), [500, 0, 50]) for p in (taught, true)
    )
    start, via, end = ([*taught[index].tolist(), 180, 0, 0] for index in (0, length, -1))
    return {"from": start, "to": end, "speed": 10, "track": True} | ({"via": via} if radius else {}), true


def with_seam(true, grbl=False, seam=(), **changes):
    noisy = {"sim__seam_noise": 0.1, "sim__seam_outliers": 0.01}
    return torch_cell(grbl, **noisy | {"sim__seams": [{"points": true.tolist(), **dict(seam)}]} | changes)


def misses(points, true):
    """The RMS and the largest distance from the true seam."""
    distances = distances_from(np.array(points), true)
    return float(np.sqrt((distances**2).mean())), float(distances.max())


def arcs(trace):
    """For each time that the arc was on, the rows in which the torch travelled."""
    edges = np.flatnonzero(np.diff(np.r_[0, trace.arc, 0])).reshape(-1, 2)
    lit = (first + np.flatnonzero(trace.moving[first:last]) for first, last in edges)
    return [np.arange(rows[0], rows[-1] + 1) for rows in lit if len(rows)]


def speeds(trace, rows, over=0.0):
    """The TCP's speed over each stretch of `over` seconds, less the first and last 0.15 s."""
    period = trace.t[1] - trace.t[0]
    points, step = trace.xyz[rows][round(0.15 / period) : -round(0.15 / period)], max(round(over / period), 1)
    return np.linalg.norm(points[step:] - points[:-step], axis=1) / (step * period)


def centre_line(trace, rows, frequency):
    """The mean of the TCP over each period of a weave."""
    count = round(1 / frequency / (trace.t[1] - trace.t[0]))
    sums = np.vstack([[0, 0, 0], trace.xyz[rows].cumsum(axis=0)])
    return (sums[count:] - sums[:-count]) / count


def wire_directions(trace, rows):
    return Rotation.from_euler("xyz", trace.angles[rows], degrees=True).apply([0, 0, 1])
