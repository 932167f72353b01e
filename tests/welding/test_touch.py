import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from welds import torch_cell

from bt_cell import Pose
from bt_cell.motion.fitting import Contact, part_motion

# A block of 100 x 60 x 20, whose frame is at the middle of its top.
TAUGHT = Pose(500, 0, 70)
TOP = [([x, y, 0], [0, 0, -1]) for x, y in ((-35, -15), (35, -15), (0, 20))]
SIDE = [([x, -30, -10], [0, 1, 0]) for x in (-35, 35)]
END = [([-50, 0, -10], [1, 0, 0])]


def found(run, touches, motion, grbl=False, **ports):
    block = {"box": [100, 60, 20], "at": list(TAUGHT @ motion @ Pose(z=-10))}
    touches = [{"at": [*at, 180, 0, 0], "direction": way} for at, way in touches]
    node = {"find_part": {"touches": touches, "frame": list(TAUGHT), "search": 8, "into": "jig"} | ports}
    return run(yaml.safe_dump({"root": node}), torch_cell(grbl, rate=500, sim__solids=block))


@pytest.mark.parametrize(
    ("touches", "seen"),
    [(TOP[:1], [0, 0, 1.5]), (TOP[:1] + SIDE[:1], [0, -3, 1.5]), (TOP[:1] + SIDE[:1] + END, [2, -3, 1.5])],
)
def test_up_to_three_touches_give_the_shift_that_they_can_see(run, touches, seen):
    assert found(run, touches, Pose(2, -3, 1.5)).blackboard["jig"] == pytest.approx(
        TAUGHT @ Pose(*seen), abs=0.03
    )


@pytest.mark.parametrize("grbl", [False, pytest.param(True, marks=pytest.mark.long)])
def test_six_touches_give_the_turn_too(run, grbl):
    motion = Pose(2, -3, 1.5, 1, -2, 3)
    assert found(run, TOP + SIDE + END, motion, grbl).blackboard["jig"] == pytest.approx(
        TAUGHT @ motion, abs=0.1
    )


def test_touches_that_disagree_or_meet_nothing_fail(run):
    assert found(run, TOP[:2], Pose(ry=3)).reason.code == "bad_touches"
    reason = found(run, TOP[:1] + END, Pose(x=10)).reason
    assert (reason.code, reason.message[:8]) == ("no_touch", "touch 2:")


@given(st.tuples(*[st.floats(-8, 8)] * 6), st.booleans())
def test_the_fit_finds_any_small_motion_and_invents_none_that_it_cannot_see(numbers, flat):
    motion = Pose(*numbers[:3], 0, 0, numbers[5]) if flat else Pose(*numbers)
    contacts = []
    for at, way in TOP[: 1 if flat else 3] + SIDE + END:
        on_face, normal = (motion @ Pose(*at))[:3], motion.matrix()[:3, :3] @ way
        distance = np.subtract(on_face, at) @ normal / (normal @ way)
        contacts.append(Contact(at, way, np.add(at, distance * np.array(way))))
    fitted, miss = part_motion(contacts)
    assert fitted == pytest.approx(motion, abs=1e-4) and miss < 1e-6
