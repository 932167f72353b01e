import math

import pytest
from support import demo_cell

LOOK = """
- scan_station: {station: %s, into: scan}
- detect: {scan: $scan, into: parts}
"""
FIXED = {"at": [330, -370, 600, 180, 0, -90]}


@pytest.mark.parametrize("camera", [{}, {"cameras__wrist": FIXED}], ids=["on the wrist", "fixed"])
@pytest.mark.parametrize("seed", range(6))
def test_parts_are_found_where_the_world_has_them(run, seed, camera):
    result = run(LOOK % "infeed", demo_cell(**camera), seed=seed)
    found = {part.label: part for part in result.blackboard["parts"]}
    assert len(result.blackboard["parts"]) == len(result.world.parts) == 2
    for part in result.world.parts:
        assert math.dist(found[part.label].pose[:3], part.pose[:3]) < 0.5
        assert abs((found[part.label].pose.rz - part.pose.rz + 90) % 180 - 90) < 0.5


def test_an_empty_station_is_an_empty_list(run):
    result = run(LOOK % "outfeed", demo_cell())
    assert (result.status, result.blackboard["parts"]) == ("success", [])


def test_seeds_lay_parts_out_differently(run):
    poses = {run("log: x", demo_cell(), seed=seed).world.parts[0].pose for seed in (0, 1, 2, 0)}
    assert len(poses) == 3


def test_a_picture_from_a_moving_wrist_is_not_used(run):
    cell = demo_cell(stations__infeed__scan=None)
    result = run("parallel: [move_by: {z: 50}, [wait: 0.2, scan_station: infeed]]", cell)
    assert (result.status, result.reason and result.reason.code) == ("failure", "camera_moved")
