"""Draws the plots of docs/welding.md from the traces of simulated welds. It needs matplotlib."""

import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import yaml

sys.path.insert(0, str(Path(__file__).parents[1]))
from support import ROOT, Trace
from welds import LINE, arcs, bowed, torch_cell, weld, with_seam

import bt_cell

BLUE, ORANGE, GREY = "#1f6fb2", "#d9730d", "#8a8f98"


def traced(tree, cell, **options):
    with tempfile.TemporaryDirectory() as name:
        files = [Path(name) / file for file in ("tree.yaml", "cell.yaml", "trace.csv")]
        files[0].write_text(tree)
        files[1].write_text(yaml.safe_dump(cell))
        result = bt_cell.run(files[0], fast=True, trace=files[2], **options)
        if result.reason is not None:
            raise SystemExit(str(result.reason))
        return Trace(files[2])


def save(figure, name):
    figure.savefig(ROOT / "docs" / "img" / name, dpi=90, metadata={"Software": None})


def tracking():
    ports, true = bowed()
    trace = traced(weld(**ports), with_seam(true, seam={"tacks": [[100, 108]], "gaps": [[200, 210]]}))
    torch = trace.xyz[arcs(trace)[0]]
    figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(9, 4.2), height_ratios=(2, 1))
    for axis, sign, level, colour, name in ((0, -1, 500, BLUE, "side"), (2, 1, 50, ORANGE, "height")):
        top.plot(true[:, 1] + 150, sign * (true[:, axis] - level), color=GREY, lw=4, alpha=0.35)
        top.plot(
            torch[:, 1] + 150, sign * (torch[:, axis] - level), color=colour, lw=1, label=f"torch, {name}"
        )
        error = sign * (torch[:, axis] - np.interp(torch[:, 1], true[:, 1], true[:, axis]))
        bottom.plot(torch[:, 1] + 150, error, color=colour, lw=1)
    top.plot([], color=GREY, lw=4, alpha=0.35, label="true seam")
    for start, end, name in ((100, 108, "tack weld"), (200, 210, "gap")):
        top.axvspan(start, end, color=GREY, alpha=0.15, lw=0)
        top.text(end + 2, 0.05, name, color=GREY)
    top.set(ylabel="from the taught line, mm")
    top.legend(frameon=False)
    bottom.set(xlabel="along the seam, mm", ylabel="error, mm", ylim=(-0.15, 0.15))
    save(figure, "tracking.png")


def weaves():
    shapes = [
        {"shape": "sine"},
        {"shape": "zigzag", "dwell": 0.1},
        {"shape": "triangle"},
        {"shape": "circle"},
    ]
    figure, rows = plt.subplots(4, sharex=True, figsize=(9, 5))
    for plot, shape in zip(rows, shapes, strict=True):
        trace = traced(weld(**LINE, weave={"amplitude": 2.5, "frequency": 1} | shape), torch_cell())
        side, along, up = (trace.xyz[arcs(trace)[0]] - [500, -30, 50]).T
        plot.plot(along, -side, color=BLUE, lw=1)
        if up.max() > 0.1:
            plot.plot(along, up, color=ORANGE, lw=1, label="height")
            plot.legend(frameon=False, loc="upper right")
        plot.set(ylabel="side, mm", aspect="equal", ylim=(-3.2, 3.2), xlim=(-1, 66))
        plot.set_title(shape["shape"] + " with 0.1 s of dwell" * ("dwell" in shape), loc="left", fontsize=10)
    rows[-1].set(xlabel="along the seam, mm")
    save(figure, "weaves.png")


def restart():
    trace = traced(weld(retried=True, speed=10, **LINE), torch_cell(grbl=True), faults=["arc_loss@seam+5"])
    figure, plot = plt.subplots(figsize=(9, 3.2))
    plot.plot(trace.t, trace.xyz[:, 1] + 30, color=BLUE, label="along the seam")
    plot.plot(trace.t, trace.xyz[:, 2] - 50, color=GREY, label="above it")
    for signal, low, colour, name in ((trace.gas, -10, "#7cc4d4", "gas"), (trace.arc, -6, ORANGE, "arc")):
        plot.fill_between(trace.t, low, low + 3, where=signal == 1, color=colour, lw=0, label=name)
    plot.set(xlabel="time, s", ylabel="torch, mm", ylim=(-12, 65), xlim=(1, trace.t[-1]))
    plot.legend(frameon=False, ncols=4, loc="upper center")
    save(figure, "restart.png")


if __name__ == "__main__":
    plt.rcParams.update(
        {"figure.constrained_layout.use": True, "axes.spines.top": False, "axes.spines.right": False}
    )
    for draw in (tracking, weaves, restart):
        draw()
