"""Random trees, against BehaviorTree.CPP itself. docs/btcpp.md says what they leave out, and why."""

import itertools
import random
from collections import Counter

import pytest

DECORATORS = ["Inverter", "ForceSuccess", "ForceFailure", 'RunOnce then_skip="false"']
LOOPS = ['RetryUntilSuccessful num_attempts="{}"', 'Repeat num_cycles="{}"']


class Trees:
    def __init__(self, seed):
        self.draw = random.Random(seed)
        self.ids = (f"n{seed}_{n}" for n in itertools.count())

    def leaf(self, lasting=True):
        kind = self.draw.choice(["Instant", "Holds", *["Lasting"] * 3 * lasting])
        return f'<{kind} id="{next(self.ids)}"/>'

    def node(self, tag, children):
        return f"<{tag}>{''.join(children)}</{tag.split()[0]}>"

    def in_turn(self, depth, lasting=True, loops=True):
        """One leaf at a time, so that the order of events does not depend on the ticks."""
        kinds = ["Sequence", "Fallback", "IfThenElse", "decorator", *["SequenceWithMemory", "loop"] * loops]
        if depth == 0 or self.draw.random() < 0.1:
            return self.leaf(lasting)
        return self.control(self.draw.choice(kinds), lambda: self.in_turn(depth - 1, lasting, loops))

    def concurrent(self, depth, parallel=True):
        if depth == 0 or self.draw.random() < 0.1:
            return self.leaf()
        kinds = ["Sequence", "Fallback", "IfThenElse", "decorator", "loop", "KeepRunningUntilFailure"]
        kinds += [
            "ReactiveSequence",
            "ReactiveFallback",
            "WhileDoElse",
            *["Parallel", "ParallelAll"] * parallel,
        ]
        kind, count = self.draw.choice(kinds), self.draw.randint(2, 3)

        def child():
            return self.concurrent(depth - 1, parallel)

        if kind == "loop":
            return self.control(kind, lambda: self.in_turn(depth - 1, lasting=False, loops=False))
        if kind == "WhileDoElse":
            return self.node(kind, [self.leaf(lasting=False), child(), child()])
        if kind.startswith("Reactive"):
            return self.node(kind, [*(self.concurrent(depth - 1, False) for _ in range(count - 1)), child()])
        if kind.startswith("Parallel"):
            a, b = (self.draw.choice([-1, *range(1, count + 1)]) for _ in range(2))
            ports = (
                f'success_count="{a}" failure_count="{b}"' if kind == "Parallel" else f'max_failures="{a}"'
            )
            return self.node(f"{kind} {ports}", [child() for _ in range(count)])
        return self.control(kind, child)

    def control(self, kind, child):
        if kind in ("decorator", "loop"):
            tag = self.draw.choice(LOOPS if kind == "loop" else DECORATORS).format(self.draw.randint(1, 3))
            return self.node(tag, [child()])
        count = 1 if kind == "KeepRunningUntilFailure" else self.draw.randint(2, 3)
        first = self.leaf(lasting=False) if (kind, count) == ("IfThenElse", 2) else child()
        return self.node(kind, [first, *(child() for _ in range(count - 1))])


def halts_apart(events):
    """Within a tick we halt before we start."""
    halts = sorted(event for event in events if event.startswith("halt"))
    return halts, [event for event in events if event not in halts]


@pytest.mark.parametrize("batch", [0, 1, *(pytest.param(n, marks=pytest.mark.long) for n in range(2, 6))])
@pytest.mark.thinned(2)
def test_concurrent_trees_agree_tick_by_tick(both, batch):
    seen = Counter()
    for seed in range(batch * 250, batch * 250 + 250):
        theirs, ours = both(tree := Trees(seed).concurrent(3))
        assert [*map(halts_apart, ours.ticks), ours.status] == [
            *map(halts_apart, theirs.ticks),
            theirs.status,
        ], tree
        seen.update({ours.status, *(event.split()[0] for event in ours.events)})
    assert min(seen[what] for what in ("SUCCESS", "FAILURE", "halt")) >= 40


@pytest.mark.parametrize("batch", [6, pytest.param(7, marks=pytest.mark.long)])
def test_trees_with_loops_round_lasting_leaves_agree_event_by_event(both, batch):
    for seed in range(batch * 250, batch * 250 + 250):
        theirs, ours = both(tree := Trees(seed).in_turn(3), most=1000)
        assert (ours.events, ours.status) == (theirs.events, theirs.status), tree
        assert ours.status != "RUNNING"
