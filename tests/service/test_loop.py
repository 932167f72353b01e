"""The real loop's shell, on a clock that the test holds."""

import gc
import os
from types import SimpleNamespace

import numpy as np
import pytest
from support import demo_cell

from bt_cell.core.config import ServiceConfig
from bt_cell.link import messages as m
from bt_cell.service import loops, scheduling
from bt_cell.service.timing import Histogram, percentile


class Clock:
    """Every look at it takes 5 microseconds."""

    origin = time = 0.0

    def now(self):
        self.time += 5e-6
        return self.time

    def sleep_until(self, moment):
        self.time = max(self.time, moment)


@pytest.fixture
def looped(bench, monkeypatch):
    """Run a move in the real loop, with `during(cell, clock)` called after each cycle."""

    def looped(during, cycles, **service):
        cell, clock, times = bench(demo_cell(service=service)), Clock(), []
        cell.client.send(m.MoveJoint(arm="main", to=(90, 0, 0, 0, -60, 0)))
        monkeypatch.setattr(loops, "RealClock", lambda: clock)
        monkeypatch.setattr(loops, "claim", lambda config: ("a test's priority", True))
        sockets = SimpleNamespace(
            heartbeats=lambda: [cell.client._name.encode()],
            publish=lambda frame: None,
            trace_is_wanted=lambda: False,
            answer_request=lambda answer: False,
            wait_for_request=lambda seconds: clock.sleep_until(clock.time + seconds),
        )
        loop, clock.time = (
            loops.RealLoop(cell.service, sockets, None),
            cell.core.now + 1 / cell.core.cell.service.rate,
        )
        for _ in range(cycles):
            loop._cycle()
            times.append((clock.time, cell.world.arms["main"].joints[0]))
            during(cell, clock)
        return cell, *np.array(times).T

    yield looped
    gc.unfreeze()
    gc.enable()


def stall(seconds, at=400):
    return lambda cell, clock: clock.sleep_until(clock.time + seconds * (cell.core.cycle == at))


@pytest.mark.parametrize("rate", [100, 333, 1000])
def test_deadlines_are_absolute_however_long_the_cycles_take(looped, rate):
    cell, times, _ = looped(lambda cell, clock: clock.sleep_until(clock.time + 0.0006), 500, rate=rate)
    assert np.abs(times * rate - np.round(times * rate)).max() / rate < 50e-6
    assert (times[-1] - times[0]) * rate == pytest.approx(499, abs=0.1) and cell.core.overruns == 0


def test_a_short_overrun_is_counted_and_followed_by_no_burst(looped):
    cell, times, joint = looped(stall(0.0305), 600)
    assert (cell.core.state().overruns, cell.core.fault) == (29, None)
    assert np.diff(times).min() > 0.0004 and np.diff(joint).max() <= 120 * 0.01 + 1e-9
    assert percentile(cell.service.timing.lateness.bins(), 1) == pytest.approx(29_500, rel=0.03)


@pytest.mark.parametrize(("seconds", "service"), [(0.21, {}), (0.0305, {"longest_overrun": "20 ms"})])
def test_a_long_overrun_stops_the_cell(looped, seconds, service):
    assert looped(stall(seconds), 500, **service)[0].core.fault.code == "overrun"


def test_garbage_is_collected_between_cycles_and_never_in_one(looped):
    collections = []

    def litter(cell, clock):
        cycle, cell.service.cycle = type(cell.service).cycle, None

        def littering(now):
            before = len(collections)
            for _ in range(300):
                (ring := []).append(ring)
            cycle(cell.service, now)
            assert len(collections) == before

        cell.service.cycle = littering

    gc.callbacks.append(note := lambda phase, info: collections.append(info["collected"]))
    try:
        looped(litter, 100)
    finally:
        gc.callbacks.remove(note)
    assert sum(collections) >= 98 * 300


@pytest.mark.skipif(not hasattr(os, "sched_setscheduler"), reason="this system has no real-time scheduling")
def test_where_priority_or_pinning_is_not_permitted_it_says_so_plainly(monkeypatch):
    def refuse(*arguments):
        raise PermissionError

    monkeypatch.setattr(os, "sched_setscheduler", refuse)
    monkeypatch.setattr(os, "sched_setaffinity", refuse)
    words, granted = scheduling.claim(ServiceConfig(cpu=3))
    assert not granted and "real-time priority is not permitted" in words and "rtprio 40" in words
    assert words.endswith("not pinned: CPU 3 is not there, or not permitted")
    assert scheduling.claim(ServiceConfig(priority=0)) == (
        "normal priority, as 'service.priority' is 0",
        True,
    )


def test_percentiles_from_the_histogram_are_within_its_2_percent():
    histogram, times = Histogram(), np.random.default_rng(0).lognormal(4, 1, 5000)
    for time in times:
        histogram.add(time / 1e6)
    for share in (50, 99, 100):
        assert percentile(histogram.bins(), share / 100) == pytest.approx(
            np.percentile(times, share), rel=0.03
        )
