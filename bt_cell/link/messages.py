"""The command channel's JSON. docs/protocol.md describes it."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from bt_cell.core.config import CellConfig, ProcessFault
from bt_cell.core.pose import Pose
from bt_cell.core.units import Angle, AngularSpeed, Distance, Length, Speed
from bt_cell.core.validation import Model

VERSION = 1
HEARTBEAT_PERIOD = 0.05
HEARTBEAT_TIMEOUT = 0.2

Text = Annotated[str, Field(max_length=500)]


class Hello(Model):
    op: Literal["hello"] = "hello"


class GetState(Model):
    op: Literal["state"] = "state"


class GetEvents(Model):
    op: Literal["events"] = "events"
    after: int = 0


class Stop(Model):
    op: Literal["stop"] = "stop"


class Reset(Model):
    op: Literal["reset"] = "reset"


class Pause(Model):
    op: Literal["pause"] = "pause"


class Resume(Model):
    op: Literal["resume"] = "resume"


class TakeControl(Model):
    op: Literal["take_control"] = "take_control"


class Inject(Model):
    op: Literal["inject"] = "inject"
    kind: Text


class GetTruth(Model):
    op: Literal["truth"] = "truth"
    beads: bool = True


class Controlled(Model):
    """A command that only the client in control may give."""


class ReleaseControl(Controlled):
    op: Literal["release_control"] = "release_control"


class Halt(Controlled):
    op: Literal["halt"] = "halt"


class Cancel(Controlled):
    op: Literal["cancel"] = "cancel"
    job: int


class ReportFault(Controlled):
    op: Literal["report_fault"] = "report_fault"
    code: ProcessFault
    message: Text


class Recover(Controlled):
    op: Literal["recover"] = "recover"


class SetOutput(Controlled):
    op: Literal["set_output"] = "set_output"
    output: Text
    value: bool


class JobCommand(Controlled):
    """A command that takes time and owns an arm meanwhile. Its end is an event."""

    arm: Text


class MoveJoint(JobCommand):
    op: Literal["move_joint"] = "move_joint"
    to: tuple[Angle, ...]
    speed: AngularSpeed | None = None  # a cap on every joint


class MovePose(JobCommand):
    op: Literal["move_pose"] = "move_pose"
    to: Pose


class MoveLinear(JobCommand):
    op: Literal["move_linear"] = "move_linear"
    to: Pose
    speed: Speed


class _Shift(JobCommand):
    shift: tuple[Length, Length, Length]
    frame: Literal["cell", "tool"]

    def target_from(self, here: Pose) -> Pose:
        return here @ Pose(*self.shift) if self.frame == "tool" else Pose(*self.shift) @ here


class MoveBy(_Shift):
    op: Literal["move_by"] = "move_by"
    speed: Speed


class Touch(_Shift):
    op: Literal["touch"] = "touch"
    speed: Annotated[Speed, Field(le=25)]


class Home(JobCommand):
    op: Literal["home"] = "home"


class Weld(JobCommand):
    op: Literal["weld"] = "weld"
    start: Pose
    end: Pose
    schedule: Text | None = None
    speed: Speed | None = None
    track: bool = False
    clearance: Distance = 30


class Grip(JobCommand):
    op: Literal["grip"] = "grip"


class Release(JobCommand):
    op: Literal["release"] = "release"


class ChangeTool(JobCommand):
    op: Literal["change_tool"] = "change_tool"
    tool: Text


Command = (
    Hello | GetState | GetEvents | Stop | Reset | Pause | Resume | TakeControl | Inject | GetTruth
    | ReleaseControl | Halt | Cancel | ReportFault | Recover | SetOutput
    | MoveJoint | MovePose | MoveLinear | MoveBy | Touch | Home | Weld | Grip | Release | ChangeTool
)  # fmt: skip


class Request(Model):
    v: Literal[1] = 1
    client: Annotated[str, Field(min_length=1, max_length=64)]
    id: Annotated[int, Field(ge=1)]
    service: Text = ""  # from the greeting, so that a restarted service runs nothing meant for the old one
    command: Annotated[Command, Field(discriminator="op")]


class Answer(BaseModel):
    """What the service sends. A reader passes over keys that a later release has added."""

    model_config = ConfigDict(frozen=True)


class Refusal(Answer):
    code: str
    message: str


class Reply(Answer):
    v: int = VERSION
    id: int
    cycle: int
    error: Refusal | None = None
    job: int | None = None
    data: Any = None


class Event(Answer):
    number: int
    cycle: int
    time: float
    kind: str  # done, failed, stop, reset or note
    job: int | None = None
    code: str = ""
    message: str = ""
    data: Any = None  # a job's result


class Greeting(Answer):
    service: str
    real: bool  # some device touches hardware
    ports: dict[str, int]  # of the state, heartbeat and trace channels
    cell: CellConfig
