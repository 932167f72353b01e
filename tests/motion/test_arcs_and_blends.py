import numpy as np
import pytest
from support import demo_cell, off_line

import bt_cell

START = "- move_pose: [500, 0, 300, 180, 0, 0]\n"
SQUARE = [[500, 0, 300], [500, 100, 300], [600, 100, 300], [600, 0, 300]]
CELL = demo_cell(service__rate=500)


def after_the_start(run, tree, cell=CELL, **options):
    """Return the result, and the TCP's positions, angles and speeds in the last move."""
    result, trace = run(START + tree, cell, **options), run.trace()
    assert result.reason is None
    first = np.flatnonzero(np.abs(trace.xyz - SQUARE[0]).max(axis=1) < 1e-6)[0]
    rows = first + 1 + np.flatnonzero(trace.moving[first + 1 :])
    speeds = np.linalg.norm(trace.xyz[rows] - trace.xyz[rows - 1], axis=1) / (trace.t[1] - trace.t[0])
    assert trace.keeps(120, 400, 4000)
    return result, trace.xyz[rows], trace.angles[rows], speeds


def test_the_bundled_moves_run_through_the_emulated_controller():
    assert bt_cell.run("moves", fast=True).reason is None


@pytest.mark.parametrize(("via", "end", "degrees"), [([510, 30], [600, 0], 180), ([600, 0], [550, -50], 270)])
def test_an_arc_keeps_its_circle_and_its_speed(run, via, end, degrees):
    _, xyz, angles, speeds = after_the_start(
        run, f"- move_arc: {{via: {[*via, 300]}, to: {[*end, 300, 180, 0, 0]}}}"
    )
    assert np.abs(np.linalg.norm(xyz - [550, 0, 300], axis=1) - 50).max() < 0.01
    assert speeds.sum() / 500 == pytest.approx(np.radians(degrees) * 50, abs=0.01)
    assert speeds[100:-100] == pytest.approx(100, rel=0.002)
    assert np.abs(angles[:, 1:]).max() < 0.01


def test_a_tool_that_turns_with_its_arc_stays_square_to_it(run):
    tree = "- move_arc: {via: [550, 50, 300, 180, 0, -90], to: [600, 0, 300, 180, 0, 180], speed: 40}"
    _, xyz, angles, _ = after_the_start(run, tree)
    bearing = np.degrees(np.arctan2(-xyz[:, 1], 550 - xyz[:, 0]))
    assert np.abs((angles[:, 2] - bearing + 180) % 360 - 180).max() < 0.01


@pytest.mark.parametrize(
    ("via", "end", "words"),
    [
        ("550, 0", "600, 0", "lie on one line"),
        ("700, 0", "600, 0", "lie on one line"),
        ("600, 0", "500, 0", "two arcs"),
    ],
)
def test_three_points_that_make_no_arc_are_refused(run, via, end, words):
    reason = run(START + f"- move_arc: {{via: [{via}, 300], to: [{end}, 300, 180, 0, 0]}}", CELL).reason
    assert (reason.code, words in reason.message) == ("bad_arc", True)


def test_a_blended_path_holds_its_speed_and_leaves_its_lines_only_within_the_blend(run):
    result, xyz, _, speeds = after_the_start(
        run, f"- move_path: {{through: {SQUARE[1:]}, blend: 20, speed: 80}}"
    )
    assert result.log == () and speeds[100:-100] == pytest.approx(80, rel=0.002)
    from_corners = np.linalg.norm(xyz[:, None] - SQUARE[1:3], axis=2)
    assert from_corners.min(axis=0) == pytest.approx(0.1875 * 20 * 2**0.5, abs=0.01)
    for point in xyz[from_corners.min(axis=1) > 20]:
        assert min(off_line(point[None], *SQUARE[i : i + 2]) for i in range(3)) < 0.01
    assert xyz[-1] == pytest.approx(SQUARE[-1])


def test_a_tight_corner_is_taken_slowly_but_without_a_stop_and_the_rest_at_full_speed(run):
    result, xyz, _, speeds = after_the_start(run, f"- move_path: {{through: {SQUARE[1:]}, blend: 2}}")
    far = np.linalg.norm(xyz[:, None] - SQUARE, axis=2).min(axis=1) > 30
    assert speeds[far] == pytest.approx(100, rel=0.002)
    assert 15 < speeds[100:-100].min() < 40 and "slower than 100 mm/s" in result.log[0]


def test_with_no_blend_it_stops_at_every_point_and_passes_over_repeats(run):
    _, xyz, _, speeds = after_the_start(
        run, f"- move_path: {{through: {[*SQUARE[:2], *SQUARE[1:]]}, blend: 0}}"
    )
    for corner in SQUARE[1:]:
        nearest = np.linalg.norm(xyz - corner, axis=1).argmin()
        assert xyz[nearest] == pytest.approx(corner) and speeds[nearest] < 0.1


@pytest.mark.parametrize(("spacing", "longest"), [(1, 5), (5, 4)])
def test_close_points_with_rounded_numbers_do_not_slow_a_path_to_a_crawl(run, spacing, longest):
    points = [[550 - 50 * np.cos(a), 50 * np.sin(a), 300] for a in np.arange(0, 6.28, spacing / 50)]
    _, xyz, _, speeds = after_the_start(run, f"- move_path: {np.round(points, 3).tolist()}")
    assert len(speeds) / 500 < longest  # 3.1 s at full speed
    assert np.abs(np.linalg.norm(xyz - [550, 0, 300], axis=1) - 50).max() < 0.02 * spacing


def test_a_path_that_turns_back_on_itself_keeps_the_limits(run):
    _, xyz, _, _ = after_the_start(run, f"- move_path: {{through: {[SQUARE[1], SQUARE[0]]}, blend: 8}}")
    assert xyz[:, 1].max() == pytest.approx(100 - 0.375 * 8, abs=0.01)


@pytest.mark.parametrize(
    "text",
    [
        "500,100,300\n600,100,300\n",
        "\ufeffx;y;z;rx;ry;rz\r\n500;100;300;180;0;0\r\n;;;;;\r\n600;100;300;180;0;0\r\n",
        "My path\nn\tZ [m]\tY (cm)\tx_mm\n1\t0.3\t10\t500\n# a note\n2\t0.3\t10\t600\n",
        '"x", "y", "z"\n"0.5 m", 100, 300,\n600, 1e2, 300,\n',
    ],
)
def test_a_path_comes_from_a_csv_file_beside_the_tree(run, write, text):
    write("paths/a.csv", text)
    _, xyz, _, _ = after_the_start(run, "- move_path: {through: paths/a.csv, blend: 0}", demo_cell())
    assert np.linalg.norm(xyz - SQUARE[1], axis=1).min() < 1e-6 and xyz[-1] == pytest.approx(SQUARE[2])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,y,z\n500,0,300\n500,abc,300\n", "a.csv:3:1: 'y': expected a length in mm, not 'abc'"),
        ("x;y;z\n500,5;0;300\n", "a.csv:2:1: 'x': '500,5' has a comma"),
        ("x,y,z\n500,5,0,5,300,5\n", "a.csv:2:1: this row has 6 values, but the first has 3"),
        ("500,0,300\n500,0\n", "a.csv:2:1: this row has no value for 'z'"),
        ("x,y,z,rx\n1,2,3,4\n", "a.csv:1:1: the header has no column 'ry'"),
        ("x,y,z,a,b,c\n500,0,300,0,0,180\n", "a.csv:1:1: 'a' looks like an angle"),
        ("x,y,z,RotX,RotY,RotZ\n500,0,300,0,0,180\n", "'RotX' looks like an angle"),
        ("x,y,z,i,j,k\n500,0,300,0,0,1\n", "'i' looks like an angle"),
        ("x,y,z\n#N/A,#N/A,#N/A\n500,0,300\n", "a.csv:2:1: 'x': expected a length"),
        ("Units: inch\nx,y,z\n20,0,12\n", "a.csv:1:1: 'inch' here is not read"),
        ("x,y,z\n5000,0,300\n", "[5000, 0, 300] is out of the arm's reach"),
        ("x,y,z\n500,nan,300\n", "a.csv:2:1: 'y'"),
        ("x,y,z\n", "tree.yaml:2:14: a.csv: holds no points"),
        ("500,0,300,180,0,0\n5000,0,300,180,0,0\n", "is out of the arm's reach"),
        (None, "a.csv: cannot be read"),
    ],
)
def test_a_bad_csv_file_is_refused_at_its_line_before_anything_moves(refused, write, text, words):
    if text is not None:
        write("a.csv", text)
    assert words in refused("move_path: a.csv")


FRAMES = demo_cell(
    points={
        name: {"pose": [*at, 180, 0, 0]} for name, at in {"o": [500, 0, 200], "a": [500, 80, 200]}.items()
    }
    | demo_cell()["points"],
    frames={"jig": {"origin": "o", "x": "a", "y": [420, 33, 200]}, "tilted": {"at": [0, 0, 0, 90, 0, 0]}},
)


@pytest.mark.parametrize(
    ("move", "end"),
    [
        ("move_linear: {to: [30, 10, 50, 180, 0, -90], frame: jig}", [490, 30, 250, 180, 0, 0]),
        (
            "move_pose: {to: [30, 10, 50, 180, 0, 0], frame: [500, 0, 200, 0, 0, 90]}",
            [490, 30, 250, 180, 0, 90],
        ),
        ("move_path: {through: [[0, 0, 50], [30, 10, 50]], frame: jig}", [490, 30, 250, 180, 0, 0]),
        ("move_arc: {via: [10, 10, 0], to: [20, 0, 0, 0, 0, 10], frame: tool}", [520, 0, 300, 180, 0, -10]),
        ("move_linear: in_frame('jig', [30, 10, 50, 180, 0, -90])", [490, 30, 250, 180, 0, 0]),
        ("move_by: {x: 20, z: 5, frame: jig}", [500, 20, 305, 180, 0, 0]),
        ("move_by: {y: 20, frame: tilted}", [500, 0, 320, 180, 0, 0]),
        ("move_by: {ry: 15, frame: tilted}", [500, 0, 300, 180, 0, 15]),
        ("move_by: {z: 20, rz: 15, frame: tool}", [500, 0, 280, 180, 0, -15]),
    ],
)
def test_a_move_in_a_frame_ends_where_the_frame_puts_it(run, move, end):
    _, xyz, angles, _ = after_the_start(run, f"- {move}", FRAMES)
    assert [*xyz[-1], abs(angles[-1, 0]), *angles[-1, 1:]] == pytest.approx(end, abs=1e-5)


@pytest.mark.parametrize(
    ("tree", "change", "words"),
    [
        ("move_by: {rz: 270}", {}, "'rz': must be less than 180"),
        ("move_by: {x: 1, frame: jgi}", {}, "unknown frame 'jgi'. Did you mean 'jig'?"),
        ("move_linear: {to: o, frame: jig}", {}, "'o' is a place in the cell, which no 'frame' may move"),
        (
            "move_linear: {to: [0, -600, 0, 180, 0, 0], frame: jig}",
            {},
            "[1100, 0, 200, 180, 0, 90] is out of",
        ),
        ("move_by: {frame: bad}", {"origin": "o", "x": "o", "y": "a"}, "'x' is 0 mm from 'origin'"),
        (
            "move_by: {frame: bad}",
            {"origin": "o", "x": "a", "y": [502, 300, 200]},
            "'y' is 2 mm from the x axis",
        ),
        (
            "move_by: {frame: bad}",
            {"origin": "over_infeed", "x": "a", "y": "o"},
            "Teach it with 'bt-cell teach --pose'",
        ),
        ("wait: 1", {"origin": "o", "x": "a"}, "needs either 'at', or all of"),
    ],
)
def test_a_mistake_with_frames_is_found_before_the_run(refused, tree, change, words):
    assert words in refused(tree, cell=FRAMES | ({"frames": {"bad": change}} if change else {}))
