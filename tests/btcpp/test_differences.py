"""Where bt_cell differs from BehaviorTree.CPP on purpose."""


def test_the_preempted_action_stops_before_the_new_one_starts(both):
    urgent = '<Sequence><Holds id="alarm:0F,0S"/><Lasting id="new:1S"/></Sequence>'
    theirs, ours = both(f'<ReactiveFallback>{urgent}<Lasting id="old:9S"/></ReactiveFallback>')
    assert theirs.ticks[1] == ["start alarm", "start new", "halt old"]
    assert ours.ticks[1] == ["start alarm", "halt old", "start new"]


def test_a_guard_fails_where_a_while_condition_lets_the_sequence_go_on(both, run):
    work = '<Parallel><Lasting id="weld:9S" _while="ok"/><Script code="ok := false"/></Parallel>'
    theirs, _ = both(f'<Sequence><Script code="ok := true"/>{work}<Instant id="next:0S"/></Sequence>')
    assert (theirs.events, theirs.status) == (["start weld", "halt weld", "start next"], "SUCCESS")
    result = run("""
        - set: {ok: true}
        - parallel: [guard: {while: $ok, do: {step: {id: weld, ticks: 9}}}, set: {ok: false}]
        - step: next
    """)
    assert (result.log, result.status) == (("start weld", "halt weld", "clean weld"), "failure")


def test_a_retry_starts_on_the_next_tick_so_that_guards_are_asked_first(both):
    retry = '<RetryUntilSuccessful num_attempts="2"><Lasting id="a:1F,1S"/></RetryUntilSuccessful>'
    theirs, ours = both(f'<ReactiveSequence><Holds id="safe:0S,0S,0F"/>{retry}</ReactiveSequence>')
    assert theirs.events.count("start a") == 2
    assert ours.events == ["start safe", "start a", "start safe", "end a", "start safe"]


def test_a_round_of_a_loop_starts_on_the_next_tick(both):
    theirs, ours = both('<Repeat num_cycles="2"><Lasting id="a:1S"/></Repeat>')
    assert theirs.ticks == [["start a"], ["end a", "start a"], ["end a"]]
    assert ours.ticks == [["start a"], ["end a"], ["start a"], ["end a"]]


def test_a_failed_test_that_took_time_is_run_afresh(both):
    choice = '<IfThenElse><Lasting id="test:1F,1S"/><Instant id="then:0S"/></IfThenElse>'
    theirs, ours = both(f'<RetryUntilSuccessful num_attempts="2">{choice}</RetryUntilSuccessful>')
    assert (theirs.events.count("start test"), theirs.status) == (1, "FAILURE")
    assert (ours.events.count("start test"), ours.status) == (2, "SUCCESS")
