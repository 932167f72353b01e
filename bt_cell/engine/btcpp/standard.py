"""BehaviorTree.CPP's and Nav2's own nodes, as ours. A translation raises ValueError where there is none."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bt_cell.engine.btcpp import script
from bt_cell.engine.btcpp.document import Element
from bt_cell.engine.btcpp.keys import Keys, literal

SUCCEED: list[Any] = []
_NO_DEFAULT = object()


@dataclass
class Source:
    """An element whose children have been translated. Each attribute that is used is taken from `unused`."""

    element: Element
    children: list[Any]
    keys: Keys
    unused: dict[str, str]
    skipped: Callable[[], Any]  # gives what stands for SKIPPED here
    report: Callable[[str], None]

    def text(self, *names: str, default: Any = _NO_DEFAULT) -> Any:
        found = next((self.unused.pop(name) for name in names if name in self.unused), default)
        if found is _NO_DEFAULT:
            raise ValueError(f"it has no '{names[0]}'")
        return found

    def value(self, *names: str, default: Any = _NO_DEFAULT) -> Any:
        text = self.text(*names, default=default)
        return self.keys.value(names[0], text) if isinstance(text, str) else text

    def flag(self, name: str, default: bool) -> bool:
        if (text := self.text(name, default=f"{default}").lower()) not in ("true", "1", "false", "0"):
            raise ValueError(f"'{name}' must be true or false")
        return text in ("true", "1")

    def seconds(self, name: str) -> Any:
        return f"{value} / 1000" if isinstance(value := self.value(name), str) else f"{value} ms"

    def test(self, name: str) -> Any:
        return script.expression(self.text(name), self.keys.key, as_test=True)

    def count(self, least: int, most: float) -> list[Any]:
        if not least <= len(self.children) <= most:
            raise ValueError(f"it cannot have {len(self.children)} children")
        return self.children

    @property
    def child(self) -> Any:
        return self.count(1, 1)[0]


def sets(code: str, keys: Keys) -> Any:
    nodes = [{"set": ports} for ports in script.assignments(code, keys.key)]
    return nodes[0] if len(nodes) == 1 else nodes


def _yielding(kind: str, **ports: Any) -> Callable[[Source], Any]:
    def translate(source: Source) -> Any:
        if not ports:
            source.report("it no longer waits a tick between two children")
        return {kind: {**ports, "do": source.children}}

    return translate


def _parallel(source: Source) -> Any:
    count = len(source.children)

    def threshold(*names: str, default: int) -> Any:
        value = source.value(*names, default=default)
        return max(count + value + 1, 0) if isinstance(value, int) and value < 0 else value

    successes = threshold("success_count", "success_threshold", "threshold", default=-1)
    failures = threshold("failure_count", "failure_threshold", default=1)
    ports = {} if (successes, failures) == (count, 1) else {"successes": successes, "failures": failures}
    return {"parallel": {**ports, "do": source.children}}


def _parallel_all(source: Source) -> Any:
    most = source.value("max_failures", default=1)
    most = len(source.children) + most + 1 if isinstance(most, int) and most < 0 else most
    return {"parallel": {"finish_all": True, "failures": most, "do": source.children}}


def _if(**ports: Any) -> Callable[[Source], Any]:
    def translate(source: Source) -> Any:
        test, then, *otherwise = source.count(2, 3)
        return {"if": {**ports, "test": test, "then": then, "else": otherwise[0] if otherwise else "fail"}}

    return translate


def _switch(source: Source) -> Any:
    count = int(source.element.type[-1])
    cases: dict[Any, Any] = {}
    *branches, default = source.count(count + 1, count + 1)
    for number, branch in enumerate(branches, 1):
        if source.keys.referred("", case := source.text(f"case_{number}")) is not None:
            raise ValueError("a case that is read from the blackboard has no equal")
        cases.setdefault(literal(case) if isinstance(literal(case), int | float) else case, branch)
    return {"switch": {"on": source.value("variable"), "watch": True, "cases": cases, "default": default}}


def _retry(source: Source) -> Any:
    attempts = source.value("num_attempts")
    if isinstance(attempts, int) and attempts < 1:
        return (
            {"retry": {"attempts": "forever", "do": source.child}}
            if attempts == -1
            else _never(source, "fail")
        )
    return {"retry": {"attempts": attempts, "do": source.child}}


def _never(source: Source, instead: Any) -> Any:
    return {"if": {"test": False, "then": source.child, "else": instead}}


def _recovery(source: Source) -> Any:
    retries, (action, recovery) = source.value("number_of_retries", default=1), source.count(2, 2)
    return {
        "retry": {
            "attempts": retries + 1 if isinstance(retries, int) else f"{retries} + 1",
            "do": action,
            "recover": recovery,
        }
    }


def _repeat(source: Source) -> Any:
    times = source.value("num_cycles")
    return {"repeat": {"times": "forever" if times == -1 else times, "do": source.child}}


def _timeout(source: Source) -> Any:
    after = source.seconds("msec")
    return [source.child] if after == "0 ms" else {"timeout": {"after": after, "do": source.child}}


def _run_once(source: Source) -> Any:
    then = (
        ("failure" if source.skipped() == "fail" else "success") if source.flag("then_skip", True) else "same"
    )
    return {"run_once": {"then": then, "do": source.child}}


def _loop(source: Source) -> Any:
    queue, key = source.text("queue"), source.keys.referred("value", source.text("value", default="{value}"))
    items: Any = [literal(item.strip()) for item in queue.split(";") if item.strip()]
    if (shared := source.keys.referred("queue", queue)) is not None:
        items = f"${shared}"
        source.report("the list is no longer emptied as it is read")
    loop = {"for_each": {"in": items, "as": key or "item", "do": source.child}}
    if (if_empty := source.text("if_empty", default="SUCCESS")) == "SUCCESS":
        return loop
    return [loop, "fail" if if_empty == "FAILURE" else source.skipped()]


def _precondition(source: Source) -> Any:
    test, otherwise = source.test("if"), source.text("else", default="FAILURE")
    if otherwise == "RUNNING":
        return [{"while": {"test": {"invert": test}, "do": SUCCEED}}, source.child]
    instead = SUCCEED if otherwise == "SUCCESS" else "fail" if otherwise == "FAILURE" else source.skipped()
    return {"if": {"test": test, "then": source.child, "else": instead}}


def _try_catch(source: Source) -> Any:
    *body, catch = source.count(2, float("inf"))
    if source.flag("catch_on_halt", False):
        source.report("its last child does not run on a halt")
    return {"fallback": [body, {"force_failure": {"do": catch}}]}


def _set_blackboard(source: Source) -> Any:
    name = source.text("output_key")
    return {"set": {source.keys.referred("output_key", name) or source.keys.key(name): source.value("value")}}


def _round_robin(source: Source) -> Any:
    # Nav2 added the port, and made false its default, long after it had moved to version 4.
    wrap = source.flag("wrap_around", source.element.version == 3)
    return {"round_robin": {"wrap": wrap, "do": source.children}}


def _list_of(kind: str) -> Callable[[Source], Any]:
    return lambda source: {kind: source.children}


def _round(kind: str) -> Callable[[Source], Any]:
    return lambda source: {kind: {"do": source.child}}


TRANSLATIONS: dict[str, Callable[[Source], Any]] = {
    "Sequence": _list_of("sequence"),
    "Fallback": _list_of("fallback"),
    "ReactiveSequence": _list_of("reactive_sequence"),
    "ReactiveFallback": _list_of("reactive_fallback"),
    "AsyncSequence": _yielding("sequence"),
    "AsyncFallback": _yielding("fallback"),
    "SequenceWithMemory": _yielding("sequence", remember=True),
    "SequenceStar": _yielding("sequence", remember=True),
    "Parallel": _parallel,
    "ParallelAll": _parallel_all,
    "IfThenElse": _if(),
    "WhileDoElse": _if(watch=True),
    **{f"Switch{count}": _switch for count in range(2, 7)},
    "TryCatch": _try_catch,
    "Inverter": _round("invert"),
    "ForceSuccess": _round("force_success"),
    "ForceFailure": _round("force_failure"),
    "KeepRunningUntilFailure": lambda source: {"repeat": {"times": "forever", "do": source.child}},
    "RetryUntilSuccessful": _retry,
    "RetryUntilSuccesful": _retry,  # as version 3 spelt it
    "Repeat": _repeat,
    "Timeout": _timeout,
    "Delay": lambda source: {"delay": {"after": source.seconds("delay_msec"), "do": source.child}},
    "RunOnce": _run_once,
    **dict.fromkeys(("LoopInt", "LoopBool", "LoopDouble", "LoopString"), _loop),
    "Precondition": _precondition,
    "AlwaysSuccess": lambda source: SUCCEED,
    "AlwaysFailure": lambda source: "fail",
    "Sleep": lambda source: {"wait": source.seconds("msec")},
    "Script": lambda source: sets(source.text("code"), source.keys),
    "ScriptCondition": lambda source: {"if": {"test": source.test("code"), "then": SUCCEED, "else": "fail"}},
    "SetBlackboard": _set_blackboard,
    "RecoveryNode": _recovery,
    "PipelineSequence": _list_of("pipeline"),
    "RoundRobin": _round_robin,
    "RateController": lambda source: {"rate": {"hz": source.value("hz", default=10), "do": source.child}},
}
