"""Runs a plain py_trees behaviour as a leaf, without py_trees' traps."""

import inspect
from contextlib import suppress
from typing import Any

from py_trees.behaviour import Behaviour

from bt_cell.core.errors import Failure
from bt_cell.core.units import describe
from bt_cell.engine.leaf import Leaf
from bt_cell.engine.node import CONDITION_FALSE, FAILURE, INVALID, RUNNING, SUCCESS
from bt_cell.engine.waiting import Wait


class BehaviourLeaf(Leaf):
    """`terminate` is called once for each `initialise`, also after an exception, and never otherwise."""

    _behaviour: Behaviour | None = None
    _built_with = ""

    def setup(self, **kwargs: Any) -> None:
        """Set the behaviour up before the run, where a slow `setup` cannot hold up a heartbeat."""
        if all(value.fixed for value in self.spec.values.values()):
            with suppress(Exception):  # it is tried again, and reported, if the leaf is reached
                self._instance()

    def shutdown(self) -> None:
        self._discard()

    async def call(self) -> Any:
        behaviour, status = self._instance(), INVALID
        try:
            behaviour.initialise()
            while (answer := behaviour.update()) is RUNNING:
                behaviour.status = RUNNING
                await Wait.TICK
            if answer is not SUCCESS and answer is not FAILURE:
                raise Failure("bad_result", f"update() must return a Status, not {describe(answer)}")
            status = answer
        finally:
            behaviour.stop(status)
        if status is FAILURE:
            code = CONDITION_FALSE if self.spec.type.kind == "condition" else "failed"
            raise Failure(code, behaviour.feedback_message or "the behaviour returned FAILURE")
        return True

    def _instance(self) -> Behaviour:
        """Return the same behaviour for as long as its ports keep their values."""
        arguments = self.arguments()
        if self._behaviour is None or repr(arguments) != self._built_with:
            self._discard()
            self._built_with = repr(arguments)
            parameters = inspect.signature(self.spec.type.target).parameters
            if "name" in parameters or any(p.kind is p.VAR_KEYWORD for p in parameters.values()):
                arguments["name"] = self.name
            if "cell" in parameters:
                arguments["cell"] = self.cell
            behaviour: Behaviour = self.spec.type.target(**arguments)
            behaviour.setup()
            self._behaviour = behaviour
        return self._behaviour

    def _discard(self) -> None:
        behaviour, self._behaviour = self._behaviour, None
        try:
            if behaviour is not None:
                behaviour.shutdown()
        except Exception as error:
            self.context.say(f"'{self.name}' failed to shut down: {error!r}", warning=True)
