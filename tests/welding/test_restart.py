"""An interrupted weld goes on where its metal ends."""

import numpy as np
import pytest
from welds import LINE, bowed, misses, torch_cell, weld, with_seam

from bt_cell.link import messages as m

WELD = m.Weld(arm="main", start=LINE["from"], legs=[LINE["to"]], speed=10, name="seam")


def spans(beads):
    return [(bead[0][1], bead[-1][1]) for bead in beads]


def spans_in(cell):
    return spans([bead.points for bead in cell.world.beads])


def lose_the_arc_at(cell, y):
    cell.wait(until=lambda: cell.core.welder.burning and cell.world.arms["main"].tcp()[1, 3] >= y)
    cell.world.inject("arc_loss")


@pytest.mark.parametrize("grbl", [False, True])
@pytest.mark.parametrize("count", [2, pytest.param(20, marks=pytest.mark.long)])
def test_after_an_arc_loss_anywhere_the_seam_is_whole_with_5_mm_of_overlap(run, grbl, count):
    cell = torch_cell(
        grbl, rate=1000 if count > 2 else 200, sim__seams=[{"points": [LINE["from"][:3], LINE["to"][:3]]}]
    )
    overlaps = []
    for delay in [2.1, *np.random.default_rng(count).uniform(2, 8.2, count - 1)]:
        result = run(weld(retried=True, speed=10, **LINE), cell, faults=[f"arc_loss@seam+{delay}"])
        (start, lost_at), (again, end) = spans(result.world.beads)
        assert (result.status, result.world.seams, start, end) == (
            "success",
            (1.0,),
            *(pytest.approx(y, abs=0.1) for y in (-30, 30)),
        )
        overlaps.append(lost_at - again - min(5, lost_at - start))
        assert (result.welds[0].restarts, result.welds[0].length) == (1, pytest.approx(60))
    print(f"\ngrblHAL {grbl}: overlap less the one asked for: {min(overlaps):.2f} to {max(overlaps):.2f} mm")
    assert np.abs(overlaps).max() < 1


def test_a_second_loss_inside_the_overlap_does_not_walk_the_restart_back(bench):
    cell = bench(torch_cell())
    for y in (0, -4):
        ticket = cell.client.send(WELD)
        lose_the_arc_at(cell, y)
        assert (cell.outcome(ticket), cell.do(m.Recover())) == ("arc_loss", None)
    assert cell.do(WELD) is None
    assert [start for start, _ in spans_in(cell)] == pytest.approx([-30, -5, -5], abs=0.3)


@pytest.mark.parametrize("grbl", [False, True])
@pytest.mark.parametrize("cause", ["pause", "gas_loss", "stop", "cancel"])
@pytest.mark.thinned(3)
def test_whatever_has_interrupted_it_a_weld_goes_on_with_an_overlap(bench, grbl, cause):
    cell = bench(torch_cell(grbl, rate=200))
    ticket = cell.client.send(WELD)
    cell.wait(until=lambda: cell.core.welder.burning and cell.world.arms["main"].tcp()[1, 3] > 10)
    if cause == "gas_loss":
        cell.world.inject(cause)
    else:
        cell.client.ask({"pause": m.Pause(), "stop": m.Stop(), "cancel": m.Cancel(job=ticket.job)}[cause])
    cell.wait(2)
    assert not cell.core.welder.gas and cell.core.now - cell.world.arc_out_at > 1.7
    if cause == "pause":
        cell.client.ask(m.Resume())
    else:
        if cell.core.fault:
            cell.reset()
        ticket = cell.client.send(WELD)
    assert cell.outcome(ticket) is None
    (_, lost_at), (again, end) = spans_in(cell)
    assert 4.5 < lost_at - again < 6.5 and end == pytest.approx(30, abs=0.1)


@pytest.mark.parametrize("moment", np.arange(0.1, 6.6, 0.6).round(1).tolist())
@pytest.mark.thinned(3)
def test_a_pause_at_any_moment_of_a_weld_leaves_no_gap_and_welds_nothing_twice(bench, moment):
    cell = bench(torch_cell(rate=100))
    ticket = cell.client.send(WELD.model_copy(update={"speed": 20}))
    cell.wait(moment)
    for command in (m.Pause(), m.Pause(), m.Resume()):
        cell.client.ask(command)
        cell.wait(0.05)
    assert cell.outcome(ticket) is None
    found = spans_in(cell)
    assert (found[0][0], found[-1][1]) == pytest.approx((-30, 30), abs=0.01)
    assert 59.9 < sum(end - start for start, end in found) < 65.5
    assert cell.world.arms["main"].tcp()[2, 3] > 79.9


def test_a_tracked_woven_weld_of_several_passes_goes_on_in_its_pass(run):
    ports, true = bowed(length=60, side=1)
    ports |= {"passes": [{"height": 3, "reverse": True, "weave": {"amplitude": 1, "frequency": 2}}]}
    result = run(weld(retried=True, **ports), with_seam(true), faults=["arc_loss@seam+7", "arc_loss@seam+20"])
    root, rest, cap, last = result.world.beads
    assert result.status == "success" and misses([*root, *rest], true)[1] < 0.3
    assert (root[-1][1] - rest[0][1], last[0][1] - cap[-1][1]) == pytest.approx((5, 5), abs=0.5)
    assert misses([last[0], last[-1]], np.add(true, [0, 0, 3]))[1] < 0.3
    assert [(record.status, record.restarts) for record in result.welds] == [("complete", 1)] * 2


def test_the_next_round_of_a_loop_is_a_new_part_but_another_node_in_the_same_round_is_not(run):
    node = f"weld_segment: {{from: {LINE['from']}, to: {LINE['to']}, speed: 30}}"
    looped = run(
        f"repeat: {{times: 2, do: {{fallback: [{node}, recover]}}}}",
        torch_cell(rate=100),
        faults=["arc_loss@3.5"],
    )
    assert [round(start) for start, _ in spans(looped.world.beads)] == [-30, -30]
    assert any("left unfinished in an earlier round" in line for line in looped.log)
    other = run(f"fallback: [{node}, [recover, {node}]]", torch_cell(rate=100), faults=["arc_loss@3.5"])
    (_, lost_at), (again, _) = spans(other.world.beads)
    assert lost_at - again == pytest.approx(5, abs=0.5)


@pytest.mark.parametrize("new_part", [False, True])
def test_a_later_run_is_told_of_an_unfinished_weld_and_a_person_can_say_that_the_part_is_new(bench, new_part):
    cell = bench(torch_cell(rate=100))
    ticket = cell.client.send(WELD)
    cell.wait(until=lambda: cell.core.welder.burning and cell.world.arms["main"].tcp()[1, 3] > 0)
    cell.client.ask(m.Stop())
    assert cell.outcome(ticket) == "stop_requested"
    if new_part:
        assert cell.new_client().ask(m.ForgetWelds()) == ["seam"]
    cell.reset()
    assert any("'seam' is unfinished" in note for note in cell.client.ask(m.GetNotes())) != new_part
    assert cell.do(WELD) is None
    assert spans_in(cell)[1][0] == pytest.approx(-30 if new_part else -5, abs=0.3)


def test_a_restart_lets_the_gas_shield_the_crater_before_the_torch_lifts(run):
    run(weld(retried=True, speed=20, **LINE), torch_cell(rate=100), faults=["arc_loss@seam+3"])
    assert run.trace().xyz[run.trace().gas == 1, 2].max() < 50.01


def stop_at(cell, command, until):
    ticket = cell.client.send(command)
    cell.wait(until=lambda: cell.world.beads and until(cell.world.arms["main"].tcp()[:3, 3]))
    cell.client.ask(m.Stop())
    assert cell.outcome(ticket) == "stop_requested"
    cell.reset()


def test_a_later_run_does_not_take_one_seam_of_a_loop_for_its_neighbour(bench):
    cell = bench(torch_cell(rate=100))
    first, second = (
        m.Weld(arm="main", start=[x, -9, 50, 180, 0, 0], legs=[[x, 9, 50, 180, 0, 0]], node="n", rounds=[x])
        for x in (500, 510)
    )
    stop_at(cell, second, lambda tcp: tcp[1] > 2)
    assert (cell.do(first), cell.do(second)) == (None, None)
    assert [start for start, _ in spans_in(cell)] == pytest.approx([-9, -9, -3], abs=0.3)


def test_the_overlap_holds_with_a_long_stick_out_on_a_leaning_torch(bench):
    cell = bench(torch_cell(rate=100))
    command = WELD.model_copy(update={"stick_out": 30, "travel_angle": -25, "speed": 20})
    stop_at(cell, command, lambda tcp: tcp[1] > 0)
    assert cell.do(command) is None
    (_, lost_at), (again, _) = spans_in(cell)
    assert lost_at - again == pytest.approx(5, abs=0.5)


def test_a_stop_between_two_stitches_is_recorded_with_its_reason(bench):
    cell, records = bench(torch_cell(rate=100)), []
    cell.core.on_record = records.append
    command = m.Weld(**dict(WELD) | {"stitch": {"weld": 15, "skip": 20}, "speed": 20})
    stop_at(cell, command, lambda tcp: tcp[1] > -5)
    assert (records[-1].status, records[-1].reason, records[-1].length) == (
        "interrupted",
        "stop_requested",
        15,
    )


@pytest.mark.parametrize(
    ("flaw", "at", "overlap"),
    [
        ({"tacks": [[10, 21]]}, -5, 5),
        ({"tacks": [[32, 40]]}, 18, 5),
        ({"gaps": [[32, 40]]}, 18, 5),
        ({}, 19.9, 0),
    ],
)
def test_a_tracked_weld_restarts_on_a_tack_weld_in_a_gap_and_in_its_crater(bench, flaw, at, overlap):
    ports, true = bowed(length=40, side=0.5, height=0.3, beside=1)
    cell = bench(with_seam(true, seam=flaw, rate=100, schedules__fillet__overlap=overlap))
    command = m.Weld(arm="main", start=ports["from"], legs=[ports["to"]], speed=20, track=True)
    stop_at(cell, command, lambda tcp: tcp[1] > at)
    assert cell.do(command) is None
    assert misses(cell.world.beads[1].points, true)[1] < 0.3
