"""Random moves over every arm. `make test-long` runs 1,001 of them; with -s it prints the figures."""

import pytest
from random_moves import trial
from support import ARMS, NO_COLLISIONS, arm_cell

STATED = {"limits": {"velocity": 120, "acceleration": 400, "jerk": 4000}}


@pytest.mark.parametrize(("count", "seed"), [(4, 0), pytest.param(91, 1, marks=pytest.mark.long)])
@pytest.mark.parametrize("name", ARMS)
@pytest.mark.thinned(3)
def test_a_move_is_refused_before_it_starts_or_keeps_its_path_and_every_limit(bench, name, count, seed):
    limits = STATED if list(ARMS).index(name) % 2 else {}
    # An independent IK knows nothing of collisions, so they would count as wrong refusals.
    records = trial(bench(arm_cell(name, **limits) | NO_COLLISIONS), name, count, seed)
    ran = [record for record in records if record["code"] in (None, "cancelled")]
    for record in records:
        if record in ran:
            assert record["off_path"] < 0.01 and record["of_limits"] < 1.0001 and record["in_range"], record
            assert record["code"] or record["off_end"] < 1e-4, record
        else:
            assert record["code"] in ("out_of_reach", "joint_limit", "singularity"), record
            assert not record["moved"], record
    feasible = [record for record in records if record["feasible"]]
    assert sum(record in ran for record in feasible) >= 0.9 * len(feasible) > 0
    near = sum(record["wrist"] < 1 for record in ran)
    assert near >= count // 30
    worst = {key: max(record[key] or 0 for record in ran) for key in ("off_path", "of_limits", "stop_time")}
    print(f"\n{name}: {len(ran)} ran, {near} of them near the singularity; worst {worst}")
    print(f"{name}: of {len(feasible)} feasible, {sum(record in ran for record in feasible)} ran")
