"""With -s -m 'long or not long' this prints the figures of docs/welding.md."""

import numpy as np
import pytest
from welds import arcs, bowed, centre_line, misses, speeds, torch_cell, weld, with_seam

long = pytest.mark.long
QUICK = {"length": 100, "side": 1.5}


def tracked(run, ports, cell, **options):
    result = run(weld(**ports), cell, **options)
    assert result.reason is None and run.trace().keeps(120, 400, 4000)
    return result


@pytest.mark.parametrize(
    ("shape", "changes"),
    [
        ({"heading": 90}, {}),
        ({"heading": 200, "radius": 60, **QUICK}, {"sim__seam_latency": 0.08, "sim__seam_dropouts": 0.2}),
        ({"heading": 0, "beside": 4, **QUICK}, {"seam_sensor__facing": 135}),
        ({"heading": 90, **QUICK}, {"grbl": True}),
        pytest.param({"heading": 90}, {"grbl": True, "rate": 1000}, marks=long),
        pytest.param({"heading": 90, "radius": 150}, {"grbl": True}, marks=long),
        *(pytest.param({"heading": heading}, {"rate": 1000}, marks=long) for heading in range(0, 360, 45)),
        *(pytest.param({"heading": 90, "radius": radius}, {}, marks=long) for radius in (100, 200, -150)),
    ],
    ids=str,
)
def test_the_torch_is_on_a_bowed_seam_from_first_to_last_millimetre_at_its_speed(run, shape, changes):
    ports, true = bowed(**shape)
    (bead,) = tracked(run, ports, with_seam(true, **changes)).world.beads
    rms, worst = misses(bead, true)
    speed = speeds(run.trace(), *arcs(run.trace()), over=0.1)
    print(f"\n{shape} {changes}: RMS {rms:.3f}, worst {worst:.3f}, speed off {abs(speed - 10).max():.3f}")
    assert rms < (0.2 if changes.get("grbl") else 0.1) and worst < 0.3
    assert np.linalg.norm(np.subtract([bead[0], bead[-1]], true[[0, -1]]), axis=1).max() < 0.3
    assert speed == pytest.approx(10, rel=0.01)


@pytest.mark.parametrize(
    ("shape", "grbl"),
    [
        (QUICK, False),
        pytest.param({}, False, marks=long),
        pytest.param({}, True, marks=long),
        pytest.param({"radius": 200}, False, marks=long),
    ],
    ids=str,
)
def test_a_weaves_centre_line_is_on_the_seam(run, shape, grbl):
    ports, true = bowed(**shape)
    tracked(run, ports | {"weave": {"amplitude": 2.5, "frequency": 2}}, with_seam(true, grbl, rate=500))
    # In its first and last period the weave fades, so that its mean there is not its centre.
    rms, worst = misses(centre_line(run.trace(), *arcs(run.trace()), 2)[250:-250], true)
    print(f"\nweave {shape}, grblHAL {grbl}: RMS {rms:.3f}, worst {worst:.3f} mm")
    assert rms < (0.2 if grbl else 0.1) and worst < 0.3


def test_without_tracking_the_same_seam_is_missed(run):
    ports, true = bowed(**QUICK)
    assert (
        misses(tracked(run, ports | {"track": False}, with_seam(true, rate=100)).world.beads[0], true)[1]
        > 1.7
    )


def test_it_holds_with_the_torch_leaning_and_round_a_corner_that_it_can_see(run):
    taught = np.array([[460, -40, 50], [460, 0, 50], [480, 35, 50]])
    start, corner, end = ([*point, 180, 0, 0] for point in taught.tolist())
    true = np.vstack(
        [np.linspace(a, b, 50, endpoint=False) for a, b in (taught[:2], taught[1:])] + [taught[2]]
    )
    true = np.add(true, [1, 0, 1])
    ports = {
        "from": start,
        "through": [corner],
        "to": end,
        "track": True,
        "work_angle": -20,
        "travel_angle": 10,
    }
    assert misses(tracked(run, ports, with_seam(true)).world.beads[0], true)[1] < 0.6
    square = run(weld(**ports | {"to": [500, 0, 50, 180, 0, 0]}), with_seam(true))
    assert square.reason.code == "seam_not_visible"


@pytest.mark.parametrize(
    "flaw", [{"tacks": [[40, 50]]}, {"gaps": [[30, 40], [92, 100]]}, {"tacks": [[0, 11], [95, 100]]}]
)
def test_it_rides_over_tack_welds_and_short_gaps(run, flaw):
    ports, true = bowed(**QUICK)
    assert misses(tracked(run, ports, with_seam(true, seam=flaw, rate=100)).world.beads[0], true)[1] < 0.3


@pytest.mark.parametrize(
    ("shape", "seam", "changes", "code", "ends_at"),
    [
        ({}, {"gaps": [[40, 60]]}, {}, "seam_lost", (39, 45)),
        ({"side": 6}, {}, {"seam_sensor__max_correction": 4}, "correction_limit", (20, 25)),
        ({}, {"gaps": [[0, 30]]}, {}, "seam_lost", None),
        ({"beside": 12}, {}, {}, "correction_limit", None),
        ({}, {}, {"sim__seam_dropouts": 1}, "seam_lost", None),
    ],
)
def test_it_stops_with_a_reason_or_never_lights(run, shape, seam, changes, code, ends_at):
    ports, true = bowed(**QUICK | shape)
    result = run(weld(**ports), with_seam(true, seam=seam, rate=100, **changes))
    assert (result.reason.code, result.status) == (code, "stopped" if ends_at else "failure")
    assert (
        ends_at[0] < result.world.beads[0][-1][1] + 50 < ends_at[1] if ends_at else not run.trace().gas.any()
    )


def test_the_correction_keeps_to_its_rate(run):
    ports, true = bowed(**QUICK, beside=8)
    tracked(run, ports, with_seam(true, seam_sensor__max_rate=2))
    trace = run.trace()
    scanned = np.flatnonzero((np.abs(trace.xyz[:, 1] + 50) < 1e-6) & (np.abs(trace.xyz[:, 2] - 65) < 0.5))
    assert 1 < np.abs(np.diff(trace.xyz[scanned, 0])).max() * 250 <= 2
    assert np.ptp(trace.xyz[scanned, 0]) == pytest.approx(8, abs=0.2)


@pytest.mark.parametrize(
    ("ports", "sensor"),
    [
        ({}, {"spin": False}),
        ({}, {"spin": False, "facing": 90}),
        ({"travel_angle": 45}, {"depth": 30}),
        ({"weave": {"amplitude": 6, "frequency": 0.5}}, {"width": 10}),
    ],
)
def test_a_weld_in_which_the_sensor_could_not_see_ahead_is_refused(run, ports, sensor):
    line, true = bowed(**QUICK)
    assert run(weld(**line | ports), with_seam(true, seam_sensor=sensor)).reason.code == "seam_not_visible"
    assert not run.trace().moving.any()


def test_a_sensor_that_faces_the_right_way_needs_no_spin(run):
    ports, true = bowed(**QUICK)
    tracked(run, ports, with_seam(true, seam_sensor={"spin": False, "facing": -90}, rate=100))
    assert np.abs(run.trace().angles[run.trace().arc == 1, 2]).max() < 1e-3


def test_later_passes_replay_the_root_without_the_sensor(run):
    ports, true = bowed(**QUICK)
    passes = [{"side": 2, "height": 3, "speed": 20}, {"side": -2, "height": 3, "reverse": True, "speed": 20}]
    result = tracked(run, ports | {"passes": passes}, with_seam(true, rate=100))
    root, left, right = result.world.beads
    assert (
        max(
            misses(bead, true + shift)[1]
            for bead, shift in ((root, 0), (left, [-2, 0, 3]), (right, [2, 0, 3]))
        )
        < 0.3
    )
    assert left[0][1] < left[-1][1] and right[0][1] > right[-1][1]
    assert [(record.pass_number, round(record.speed)) for record in result.welds] == [
        (1, 10),
        (2, 20),
        (3, 20),
    ]


def test_tracking_needs_a_sensor(run, refused):
    ports, cell = bowed()[0], torch_cell(seam_sensor=None)
    assert "needs a 'seam_sensor'" in refused(weld(**ports), cell=cell)
    assert run(weld(**ports), cell, proved=False).reason.code == "no_seam_sensor"


def test_a_short_stitch_that_is_mostly_tack_weld_is_laid_on_the_seam(run):
    ports, true = bowed(**QUICK)
    cell = with_seam(true, seam={"tacks": [[0, 8]]}, rate=100)
    assert (
        misses(tracked(run, ports | {"stitch": {"weld": 10, "skip": 100}}, cell).world.beads[0], true)[1]
        < 0.3
    )


@pytest.mark.parametrize(("speed", "code"), [(40, None), (41, "too_fast")])
def test_a_weld_is_tracked_up_to_the_speed_that_its_look_ahead_allows(run, speed, code):
    ports, true = bowed(length=60, side=0.5)
    cell = with_seam(true, rate=100, seam_sensor__look_ahead=10, sim__seam_latency=0.1)
    result = run(weld(**ports | {"speed": speed}), cell)
    assert (result.reason and result.reason.code, len(result.world.beads)) == (code, code is None)
