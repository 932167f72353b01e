import numpy as np
import pytest
import trimesh
from judge_by_coal import CoalJudge
from support import ARM, PICK, SMALL_CELL, Reference, arm_cell, demo_cell

from bt_cell.core.cell_file import load_cell
from bt_cell.core.config import CellConfig
from bt_cell.core.devices import GripperReading
from bt_cell.core.errors import Failure
from bt_cell.link import messages as m
from bt_cell.motion.model import ArmModel
from bt_cell.motion.route import Route
from bt_cell.motion.scene import Load

ROD = {"tools": {"t": {"kind": "torch", "tcp": [0, 0, 250, 0, 0, 0]}}}
DOWN = arm_cell("ours", home=[0, 0, 0, 0, -90, 0], tool="t") | ROD  # the TCP is at [440, 0, 440]


def refusal(run, tree, cell):
    result = run(tree, cell, proved=False)
    assert result.status == "failure" and not run.trace().moving.any()
    return f"{result.reason.code}: {result.reason.message}"


@pytest.mark.parametrize("move", ["move_by: {y: 200, speed: 1 m/s}", "move_joint: [30, 0, 0, 0, -90, 0]"])
@pytest.mark.parametrize("y", np.linspace(50, 57, 8).tolist())
def test_a_thin_rod_does_not_step_over_a_foil(run, move, y):
    foil = {"obstacles": {"foil": {"box": [400, 0.001, 20], "at": [440, y, 450, 0, 0, 0]}}}
    message = refusal(run, move, DOWN | foil | {"collisions": {"margin": 0}})
    assert message.startswith("collision: the tool 't' would hit the obstacle 'foil', with the TCP at [4")


def test_random_joint_moves_are_refused_just_when_coal_finds_them_too_near():
    posts = {
        f"p{i}": {"box": [3, 200, 900], "at": [600 * np.cos(i), 600 * np.sin(i), 450, 0, 0, 57.3 * i]}
        for i in range(1, 6)
    }
    cell = SMALL_CELL | {"obstacles": posts}
    model, judge = ArmModel(CellConfig.model_validate(cell), "main"), CoalJudge(cell)
    reference, chance, verdicts = Reference(ARM, "tool0"), np.random.default_rng(0), []
    while len(verdicts) < 40:
        start = chance.uniform(np.maximum(reference.lower, -170), np.minimum(reference.upper, 170))
        end = np.clip(start + chance.uniform(-45, 45, 6), reference.lower, reference.upper)
        if judge.clearance(start) < 6:
            continue
        least = min(judge.clearance(joints) for joints in np.linspace(start, end, 80))
        try:
            Route(model, tuple(start), Load()).to_joints(end)
            verdicts.append(True)
        except Failure:
            verdicts.append(False)
        assert least > 4.7 if verdicts[-1] else least < 8
    assert 5 < sum(verdicts) < 37


BESIDE = {
    "obstacles": {"wall": {"box": [100, 10, 100], "at": [440, 100, 770, 0, 0, 0]}}
}  # 50 mm from the wrist


@pytest.mark.parametrize(
    ("y", "collisions", "words"),
    [
        (44, {}, None),
        (46, {}, "the link 'wrist' would come within 5 mm of the obstacle 'wall'"),
        (46, {"margin": 2}, None),
        (31, {"margin": "2 cm"}, "the link 'wrist' would come within 20 mm of the obstacle 'wall'"),
        (49, {"allowed": [["wall", "wrist"]], "margin": 1.5}, None),
        (90, {"allowed": [["wall", "wrist"]]}, "the link 'flange' would come within 5 mm"),
        (80, {"allowed": [["*", "wall"]]}, None),
    ],
)
def test_the_margin_and_allowed_contacts_decide(run, y, collisions, words):
    result = run(f"move_by: {{y: {y}}}", DOWN | BESIDE | {"collisions": collisions})
    assert result.reason is None if words is None else words in result.reason.message


def test_the_arm_does_not_hit_itself_with_its_tool(run):
    message = refusal(run, "move_joint: [0, 20, -68, 0, -110, 0]", DOWN)
    assert message.startswith("collision: the tool 't' would come within 5 mm of the link ")


def test_a_tool_may_touch_what_it_is_brought_up_to_but_not_what_it_only_passes(run):
    table = {"table": {"box": [300, 600, 100], "at": [440, 0, 350, 0, 0, 0]}}
    slide = "- move_linear: [440, -100, 400, 180, -40, 0]\n- move_by: {y: 200}\n- move_by: {z: 50}"
    assert run(slide, DOWN | {"obstacles": table}).status == "success"
    clamp = {"clamp": {"sphere": [463, 0, 405], "radius": 20}}
    assert (
        "within 5 mm of the obstacle 'clamp'"
        in run(slide.replace("-40", "0"), DOWN | {"obstacles": table | clamp}).reason.message
    )
    assert "would hit the obstacle 'table'" in refusal(run, "move_by: {z: -42}", DOWN | {"obstacles": table})


def test_a_target_with_the_tool_in_an_obstacle_is_found_before_the_run(refused):
    message = refused("move_pose: [500, 0, 35, 180, 0, 0]", cell=demo_cell())
    assert (
        "tree.yaml:2:14: 'to': at [500, 0, 35, 180, 0, 0], the tool 'gripper' would hit the obstacle 'table'"
        in message
    )


def test_the_held_part_counts_from_its_grip_until_its_release(run):
    # The gripper passes 7 mm over the bar. The bracket hangs 10 mm lower.
    cell = demo_cell(obstacles__bar={"capsule": [[300, -150, 180], [700, -150, 180]], "radius": 3})
    over = "  - move_pose: [450, -280, 200, 180, 0, 0]\n  - move_by: {y: 200}\n"
    assert run(over, cell).status == "success"
    reason = run(PICK + "  - move_by: {z: 150}\n" + over, cell).reason
    assert (reason.node, reason.code) == ("move_by", "collision")
    assert reason.message.startswith("the held part 'bracket' would come within 5 mm of the obstacle 'bar'")
    assert run(PICK + "  - release\n  - move_by: {z: 150}\n" + over, cell).status == "success"


def test_a_part_of_unknown_kind_is_said_to_be_unchecked(run):
    at = run(PICK, demo_cell()).blackboard["parts"][0].pose
    result = run(f"[approach: {list(at)}, grip]", demo_cell())
    assert "'grip' names no 'part'" in result.log[0]


@pytest.mark.parametrize(
    ("safety", "words"),
    [
        (
            {"workspace": {"box": [1000, 100, 1000], "at": [300, 0, 500, 0, 0, 0]}},
            "the TCP would leave the workspace",
        ),
        ({"workspace": [{"box": [1000, 100, 1000], "at": [300, y, 500, 0, 0, 0]} for y in (0, 100)]}, None),
        (
            {"keep_out": {"door": BESIDE["obstacles"]["wall"]}},
            "the link 'wrist' would enter the keep-out zone 'door'",
        ),
    ],
)
@pytest.mark.parametrize("move", ["move_by: {y: 100}", "move_joint: [15, 0, 0, 0, -90, 0]"])
def test_zones_hold_whatever_contacts_are_allowed(run, move, safety, words):
    cell = DOWN | {"safety": safety, "collisions": {"allowed": [["*", "*"]]}}
    assert run(move, cell).reason is None if words is None else f"zone: {words}" in refusal(run, move, cell)


def test_a_body_that_starts_too_near_or_inside_may_leave_but_go_no_farther(run):
    for top, words in ((460, "go farther into"), (None, "come still nearer to")):
        block = (
            {"box": [400, 400, 200], "at": [440, 0, top - 100, 0, 0, 0]}
            if top
            else {"sphere": [440, 0, 867], "radius": 50}
        )
        cell, way = DOWN | {"obstacles": {"block": block}}, 1 if top else -1
        assert f"would {words} the obstacle 'block'" in refusal(run, f"move_by: {{z: {-way}}}", cell)
        assert run(f"move_by: {{z: {40 * way}}}", cell).status == "success"


def test_in_a_search_the_tool_may_meet_an_obstacle_but_no_link(run):
    ball = {"obstacles": {"ball": {"sphere": [440, 0, 380], "radius": 30}}}
    assert run("touch: {z: -50, into: at}", DOWN | ball).blackboard["at"].z == pytest.approx(410, abs=0.05)
    assert "the link 'wrist'" in refusal(run, "touch: {y: 60}", DOWN | BESIDE)


def with_mesh(write, tmp_path, filename, file, scale=""):
    """The bundled arm, with its wrist's sphere replaced by a mesh of a 200 mm cube."""
    cube = trimesh.creation.box([0.2] * 3 if not scale else [200] * 3)
    (path := tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
    cube.export(path, **({"file_type": "stl_ascii"} if file.endswith("text.stl") else {}))
    head, _, tail = ARM.read_text().rpartition('<sphere radius="0.045"/>')
    urdf = write("src/my_robot/urdf/arm.urdf", f'{head}<mesh filename="{filename}" {scale}/>{tail}')
    far = {"wall": BESIDE["obstacles"]["wall"] | {"at": [440, 150, 770, 0, 0, 0]}}
    return arm_cell("ours", urdf=str(urdf), home=[0, 0, 0, 0, -90, 0]) | {"obstacles": far}


@pytest.mark.parametrize(
    ("filename", "file", "scale"),
    [
        ("package://my_robot/meshes/wrist.stl", "src/my_robot/meshes/wrist.stl", ""),
        ("package://other/wrist.dae", "src/other/wrist.dae", ""),
        ("package://named/text.stl", "elsewhere/text.stl", 'scale="0.001 0.001 -0.001"'),
        ("../wrist.obj", "src/my_robot/wrist.obj", ""),
    ],
)
def test_a_urdfs_meshes_are_found_and_used(run, write, tmp_path, filename, file, scale):
    cell = with_mesh(write, tmp_path, filename, file, scale)
    cell["arms"]["main"]["packages"] = {"named": "elsewhere"}
    assert run("move_by: {y: 25}", cell).reason is None
    assert "the link 'wrist' would come within 5 mm of the obstacle 'wall'" in refusal(
        run, "move_by: {y: 42}", cell
    )


def test_a_link_without_a_shape_is_reported_and_capsules_from_the_cell_stand_in(run, write, tmp_path):
    cell = with_mesh(write, tmp_path, "package://gone/wrist.stl", "unused.stl")
    (warning,) = load_cell(write("cell.yaml", cell)).warnings
    assert "unchecked for collisions: wrist: a mesh such as package://gone/wrist.stl is not found" in str(
        warning
    )
    cell["arms"]["main"]["shapes"] = {"wrist": {"capsule": [[0, -80, 0], [0, 80, 0]], "radius": "2 cm"}}
    assert load_cell(write("cell.yaml", cell)).warnings == ()
    assert "the link 'wrist'" in refusal(run, "move_by: {y: 45}", cell)


def test_every_bare_link_of_a_real_urdf_is_named(write):
    (warning,) = load_cell(write("cell.yaml", arm_cell("irb2400"))).warnings
    assert "base_link, link_1, link_2, link_3, link_4, link_5, link_6: the URDF gives no shape" in str(
        warning
    )


def test_an_obstacle_may_be_a_mesh_even_a_flat_one(run, tmp_path):
    trimesh.Trimesh([[0, 0, 0], [0.3, 0, 0], [0, 0, 0.3]], [[0, 1, 2]]).export(tmp_path / "sheet.stl")
    sheet = {"mesh": "sheet.stl", "scale": "1 m", "at": [400, 50, 400, 0, 0, 0]}
    assert "the obstacle 'sheet'" in refusal(run, "move_by: {y: 100}", DOWN | {"obstacles": {"sheet": sheet}})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"obstacles__a": {"box": [1, 2, 3], "sphere": [0, 0, 0]}}, "exactly one of"),
        ({"obstacles__a": {"capsule": [[0, 0, 0], [0, 0, 9]]}}, "a capsule needs a 'radius'"),
        ({"obstacles__a": {"box": [0.2, 0.01, 0.2]}}, "only 0.2 mm across. Numbers are in mm"),
        ({"collisions__margin": 0.02}, "0.02 mm is too fine to be kept"),
        ({"obstacles__a": {"mesh": "none.stl"}}, "none.stl: cannot be read"),
        ({"obstacles__a": {"mesh": "tree.yaml"}}, "not a mesh that can be read"),
        ({"obstacles__a": {"mesh": "metres.stl"}}, "would be 0.2 mm across. Give the 'scale'"),
        ({"arms__main__shapes": {"wirst": {"box": [9] * 3}}}, "unknown link 'wirst'. Did you mean 'wrist'?"),
        ({"collisions__allowed": [["torch", "tabel"]]}, "Did you mean 'table'?"),
        ({"safety__tcp_speed": "5 s"}, "'5 s' is a time, but a speed in mm/s is needed"),
    ],
)
def test_a_wrong_shape_is_refused_at_its_place(refused, tmp_path, change, words):
    trimesh.creation.box([0.2] * 3).export(tmp_path / "metres.stl")
    message = refused("wait: 1", cell=demo_cell(**change))
    assert message.startswith("the_cell.yaml:") and words in message and message.count("the_cell.yaml:") == 1


def test_the_bundled_arms_wrist_is_free_over_its_whole_range(run):
    tree = "[move_joint: [0, 0, 0, 0, 124.9, 0], move_joint: [0, 0, 20, 90, -124.9, 45]]"
    assert run(tree, demo_cell()).reason is None


def test_each_object_of_a_mesh_has_a_hull_of_its_own(run, write):
    lines = []
    for number, y in enumerate((-60, 60)):
        wall = trimesh.creation.box([100, 5, 100]).apply_translation([440, y, 400])
        lines += [f"o wall{number}", *(f"v {x} {y} {z}" for x, y, z in wall.vertices)]
        lines += [f"f {a} {b} {c}" for a, b, c in wall.faces + 1 + 8 * number]
    write("bin.obj", "\n".join(lines))
    cell = DOWN | {"obstacles": {"bin": {"mesh": "bin.obj"}}}
    assert run("move_by: {z: -50, y: 40}", cell).reason is None
    assert "the obstacle 'bin'" in refusal(run, "move_by: {y: 100}", cell)


def test_a_line_may_run_along_the_workspaces_face_but_no_tool_enters_a_zone_at_all(run):
    room = {"safety": {"workspace": {"box": [200] * 3, "at": [440, 0, 440, 0, 0, 0]}}}
    assert (
        run("[move_by: {x: 100}, move_by: {y: 100}, move_by: {z: 80, x: -150}]", DOWN | room).reason is None
    )
    zone = {"safety": {"keep_out": {"pit": {"box": [200] * 3, "at": [440, 0, 300, 0, 0, 0]}}}}
    assert "would enter the keep-out zone 'pit'" in refusal(run, "move_by: {z: -40.01}", DOWN | zone)


def test_a_part_that_is_held_when_the_service_starts_counts_too(bench):
    only = {"parts": {"bracket": {"size": [80, 50, 20]}}, "sim": {}}
    for change, code in ((only, "collision"), ({}, None)):
        cell = bench(demo_cell(**change), control=False)
        cell.device("gripper").read = lambda now: GripperReading(True, True)
        cell.wait(0.02, beat=False)
        assert any("is not known" in note for note in cell.client.take_control()) == (code is None)
        assert cell.do(m.MovePose(arm="main", to=[500, 0, 41, 180, 0, 0])) == code
