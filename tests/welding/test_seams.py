import numpy as np
import pytest
from welds import LINE, arcs, centre_line, speeds, torch_cell, weld, wire_directions

import bt_cell

CELL = torch_cell()


def welded(run, cell=CELL, **ports):
    result = run(weld(**{"speed": 20} | ports), cell)
    assert result.reason is None and run.trace().keeps(120, 400, 4000)
    return result, run.trace(), arcs(run.trace())


def pose(x, y):
    return [x, y, 50, 180, 0, 0]


def test_a_chain_of_lines_and_arcs_is_one_arc_at_one_speed(run):
    through = [pose(500, 0), {"via": pose(520, 20), "to": pose(540, 0)}, pose(540, -30)]
    _, trace, (rows,) = welded(run, **{"from": pose(500, -30)}, through=through, to=pose(570, -30), speed=15)
    xyz = trace.xyz[rows]
    assert speeds(trace, rows) == pytest.approx(15, rel=0.01)
    assert np.abs(np.linalg.norm(xyz[xyz[:, 1] > 3] - [520, 0, 50], axis=1) - 20).max() < 0.01
    assert np.linalg.norm(xyz - [540, -30, 50], axis=1).min() == pytest.approx(0.1875 * 3 * 2**0.5, abs=0.05)
    assert xyz[-1] == pytest.approx([570, -30, 50], abs=1e-3)


@pytest.mark.parametrize("degrees", [360, -370])
def test_a_circle_is_welded_all_round_with_the_torch_leaning_out(run, degrees):
    ports = {"from": [530, 0, 300, 180, 0, 40], "around": [560, 0, 300, 0, 0, 0], "degrees": degrees}
    _, trace, (rows,) = welded(run, **ports, work_angle=-30 * np.sign(degrees).item(), speed=12)
    out = trace.xyz[rows] - [560, 0, 300]
    assert np.abs(np.linalg.norm(out, axis=1) - 30).max() < 0.01
    assert np.degrees(np.diff(np.unwrap(np.arctan2(out[:, 1], out[:, 0]))).sum()) == pytest.approx(
        degrees, abs=0.1
    )
    assert wire_directions(trace, rows) == pytest.approx(-0.5 * out / 30 + [0, 0, -(0.75**0.5)], abs=1e-3)
    assert speeds(trace, rows[40:-40]) == pytest.approx(12, rel=0.01)


def test_angles_and_stick_out_are_of_the_seam_in_any_frame(run):
    ports = {"from": [0, 0, 0, 180, 0, 0], "to": [40, 0, 0, 180, 0, 0], "frame": [500, -20, 60, 0, 0, 90]}
    _, trace, (rows,) = welded(run, **ports, work_angle=30, travel_angle=10, stick_out=19)
    wire = wire_directions(trace, rows)[0]
    # The seam runs along y, so its left is -x. The body leans left, and the tip points on.
    assert (np.degrees(np.arctan2(wire[0], -wire[2])), np.degrees(np.arcsin(wire[1]))) == pytest.approx(
        (30, 10), abs=1e-3
    )
    assert trace.xyz[rows[[0, -1]]] + 4 * wire == pytest.approx(
        np.array([[500, -20, 60], [500, 20, 60]]), abs=0.01
    )


@pytest.mark.parametrize(
    "weave",
    [{"shape": shape} for shape in ("sine", "zigzag", "triangle", "circle")]
    + [{"shape": shape, "dwell": 0.1, "frequency": 1} for shape in ("sine", "zigzag", "triangle")],
    ids=str,
)
@pytest.mark.thinned(2)
def test_a_weave_has_its_amplitude_and_frequency_and_fades_in_and_out(run, weave):
    weave = {"amplitude": 2.5, "frequency": 2} | weave
    _, trace, (rows,) = welded(run, torch_cell(rate=500), **LINE, speed=10, weave=weave)
    period, (side, _, up) = round(500 / weave["frequency"]), (trace.xyz[rows] - [500, 0, 50]).T
    steady = side[period + 50 : -period - 50]
    assert (steady.min(), steady.max()) == pytest.approx((-2.5, 2.5), rel=0.02)
    rising = np.flatnonzero((steady[:-1] < 0) & (steady[1:] >= 0))
    assert 500 / np.diff(rising) == pytest.approx(weave["frequency"], rel=0.02)
    assert np.abs(side[[0, 10, -10, -1]]).max() < 0.02
    assert np.diff(
        centre_line(trace, rows, weave["frequency"])[period + 50 : -period - 50, 1]
    ) * 500 == pytest.approx(10, rel=0.01)
    assert up.max() == pytest.approx(1.25 * (weave["shape"] == "triangle"), abs=0.15)
    if "dwell" in weave:
        assert 0.1 <= (steady[rising[0] : rising[1]] > 2.499).sum() / 500 < 0.15


def test_a_weave_that_the_joints_cannot_do_is_refused_with_what_they_can(run):
    reason = run(weld(**LINE, weave={"amplitude": 5, "frequency": 5}), CELL).reason
    assert reason.code == "too_fast" and not run.trace().moving.any()
    speed, frequency = (float(reason.message.split(word)[1].split()[0]) for word in ("at most ", "weave of "))
    welded(run, **LINE, speed=speed, weave={"amplitude": 5, "frequency": frequency})


def test_stitches_are_welded_and_their_gaps_are_not(run):
    result, trace, _ = welded(run, **LINE, stitch={"weld": 15, "skip": 10})
    assert [(round(bead[0][1], 2), round(bead[-1][1], 2)) for bead in result.world.beads] == [
        (-30, -15),
        (-5, 10),
        (20, 30),
    ]
    assert trace.xyz[(np.abs(trace.xyz[:, 1] + 10) < 2) & (trace.xyz[:, 2] < 80), 2] == pytest.approx(65)
    assert (result.welds[0].length, result.welds[0].restarts) == (pytest.approx(40), 0)


def test_a_pass_beside_a_bend_keeps_its_own_speed(run):
    ports = {
        "from": pose(470, 0),
        "via": pose(500, 30),
        "to": pose(530, 0),
        "passes": [{"side": 6, "height": 2}],
    }
    _, trace, (_, rows) = welded(run, **ports)
    assert np.linalg.norm(trace.xyz[rows] - [500, 0, 52], axis=1) == pytest.approx(36, abs=0.01)
    assert speeds(trace, rows) == pytest.approx(20, rel=0.01)


@pytest.mark.parametrize(
    ("ports", "code", "words"),
    [
        ({"to": [500, -30, 90, 180, 0, 0]}, "bad_seam", "runs along the torch's own axis"),
        ({"through": [pose(500, 60)]}, "bad_seam", "turns by more than 135 degrees"),
        (
            {"through": [pose(500, 0)], "ramps": [{"at": 70, "schedule": "fillet"}]},
            "bad_seam",
            "beyond the seam's 60 mm",
        ),
        (
            {"ramps": [{"at": at, "schedule": "fillet"} for at in (10, 15)]},
            "bad_seam",
            "before the one before",
        ),
        ({"via": pose(500, 0)}, "bad_arc", "lie on one line"),
        ({"passes": [{"height": -25}]}, "collision", "table"),
    ],
)
def test_a_seam_that_cannot_be_welded_whole_is_never_begun(run, ports, code, words):
    reason = run(weld(**LINE | ports), CELL).reason
    assert (reason.code, words in reason.message, run.trace().moving.any()) == (code, True, False)


@pytest.mark.parametrize(
    ("ports", "words"),
    [
        ({"from": LINE["from"]}, "needs 'to' (pose), or 'around'"),
        (LINE | {"around": pose(500, 0)}, "has no 'to', 'via' or 'through'"),
        (LINE | {"weave": {"amplitude": 2, "frequncy": 2}}, "Did you mean 'frequency'?"),
        (LINE | {"weave": {"amplitude": 2, "frequency": 2, "dwell": 0.3}}, "'dwell' may be at most 0.2 s"),
        (LINE | {"weave": {"amplitude": "2 s", "frequency": 2}}, "is a time, but a length"),
        (LINE | {"passes": [{"schedule": "filet"}]}, "Did you mean 'fillet'?"),
        (LINE | {"frame": "tool"}, "cannot be in the frame 'tool'"),
        (LINE | {"work_angle": 100}, "less than or equal to 80"),
    ],
)
def test_a_mistake_in_a_weld_is_found_before_the_run(refused, ports, words):
    assert words in refused(weld(**ports), cell=CELL)


@pytest.mark.parametrize("name", ["fillet", "pipe", "groove"])
@pytest.mark.parametrize("emulated", [False, pytest.param(True, marks=pytest.mark.long)])
@pytest.mark.thinned(3)
def test_the_example_trees_weld(write, name, emulated):
    result = bt_cell.run(
        name, cell="demo" if emulated else write("cell.yaml", torch_cell(rate=100)), fast=True
    )
    assert result.reason is None and {record.status for record in result.welds} == {"complete"}
    assert name == "pipe" or result.world.seams == (1.0,)
