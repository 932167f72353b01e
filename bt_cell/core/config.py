"""The cell file's sections. docs/cell.md describes each key."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from bt_cell.core.errors import unknown
from bt_cell.core.pose import Pose
from bt_cell.core.units import (
    Angle,
    AngularAcceleration,
    AngularJerk,
    AngularSpeed,
    Current,
    Distance,
    Duration,
    Frequency,
    Length,
    Size,
    Speed,
    Voltage,
)
from bt_cell.core.validation import Model

NO_TOOL = "none"
# The service drives these through its interlocks, so no cell or tree may use them as plain outputs.
BOUND_OUTPUTS = frozenset({"arc", "gas", "grip", "gripper", "tool_lock", "keep_alive"})


class _OneOrEach:
    @staticmethod
    def __get_pydantic_json_schema__(schema: Any, handler: Any) -> Any:
        each = handler(schema)
        return {"anyOf": [each["items"], each]}


T = TypeVar("T")
OneOrEach = Annotated[
    tuple[T, ...], BeforeValidator(lambda v: v if isinstance(v, list | tuple) else [v]), _OneOrEach
]
Named = Annotated[dict[str, T], BeforeValidator(lambda v: {} if v is None else v)]
ProcessFault = Literal["grip_miss", "part_drop", "no_ignition", "arc_loss", "gas_loss", "camera_timeout"]


class Driver(Model):
    """A driver's name, with options that the driver itself checks."""

    model_config = ConfigDict(extra="allow")
    SHORT_FORMS = ("string",)
    type: str = "sim"

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        if isinstance(data, dict) and "type" not in data:
            raise ValueError("a driver with options needs 'type', such as {type: sim}.")
        return {"type": data} if isinstance(data, str) else data


SIM = Driver(type="sim")


class Limits(Model):
    velocity: OneOrEach[AngularSpeed] | None = None
    acceleration: OneOrEach[AngularAcceleration] | None = None
    jerk: OneOrEach[AngularJerk] | None = None


class ArmConfig(Model):
    urdf: str
    tip: str
    home: tuple[Angle, ...]
    base: Pose = Pose()
    limits: Limits = Limits()
    tool: Annotated[str | None, BeforeValidator(lambda v: None if v == NO_TOOL else v)] = None
    driver: Driver = SIM


class Tool(Model):
    kind: Literal["torch", "gripper"]
    tcp: Pose = Pose()  # in the tip link's frame
    stand: Pose | None = None  # where the tip link is when the tool rests in its stand
    driver: Driver = SIM  # a gripper's jaws and part sensor
    grip_time: Duration = 0.5
    number: Annotated[int, Field(ge=1, le=255)] | None = (
        None  # for the controller; else its place in the file
    )


class ToolChanger(Model):
    driver: Driver = SIM
    clearance: Size = 80
    speed: Speed = 100
    timeout: Duration = 2


class Welder(Model):
    driver: Driver = SIM


class Schedule(Model):
    speed: Speed = 8
    current: Annotated[Current, Field(le=2000)] = 160
    voltage: Annotated[Voltage, Field(le=200)] = 21
    pre_flow: Duration = 0.5
    post_flow: Duration = 0.5
    ignition_timeout: Annotated[Duration, Field(gt=0, le=10)] = 2


class SeamSensor(Model):
    driver: Driver = SIM
    look_ahead: Size = 20
    max_correction: Size = 10


class Box(Model):
    box: tuple[Size, Size, Size]
    at: Pose


class Point(Model):
    joints: tuple[Angle, ...] | None = None
    pose: Pose | None = None

    @model_validator(mode="after")
    def _has_one(self) -> "Point":
        if (self.joints is None) == (self.pose is None):
            raise ValueError("a point needs either 'joints' or 'pose'.")
        return self


class Station(Model):
    at: Pose  # the middle of its surface, with z up
    size: tuple[Size, Size] = (200, 200)
    camera: str | None = None
    scan: str | None = None  # the point that the arm goes to for a picture
    place: Pose | None = None  # where the TCP is when a part is put down here


class Camera(Model):
    at: Pose  # z along the view, x to the image's right
    arm: str | None = None  # if given, `at` is in this arm's tip link
    resolution: tuple[Annotated[int, Field(gt=0, le=16384)], Annotated[int, Field(gt=0, le=16384)]] = (
        960,
        720,
    )
    focal_length: Annotated[float, Field(gt=0)] = 1000  # pixels
    timeout: Annotated[Duration, Field(gt=0)] = 5
    driver: Driver = SIM


class Part(Model):
    size: tuple[Size, Size, Size]  # length, width, height


class Io(Model):
    driver: Driver = SIM
    outputs: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()


class Safety(Model):
    driver: Driver = SIM  # the emergency stop input
    recoverable: tuple[ProcessFault, ...] = ("grip_miss", "no_ignition", "arc_loss", "camera_timeout")
    workspace: Box | None = None
    allow_simulated: tuple[str, ...] = ()


class ServiceConfig(Model):
    rate: Annotated[Frequency, Field(ge=100, le=1000)] = 1000


class SimSeam(Model):
    points: Annotated[tuple[tuple[Length, Length, Length], ...], Field(min_length=2)]


class SimPart(Model):
    label: str
    station: str
    count: Annotated[int, Field(ge=0, le=100)] = 1
    seams: tuple[SimSeam, ...] = ()  # from the middle of the part's top face, x along its length


class SimInput(Model):
    SHORT_FORMS = ("boolean",)
    value: bool = False
    follows: str | None = None
    after: Duration = 0

    @model_validator(mode="before")
    @classmethod
    def _from_value(cls, data: Any) -> Any:
        return {"value": data} if isinstance(data, bool | str | int) else data


class Sim(Model):
    parts: tuple[SimPart, ...] = ()
    seams: tuple[SimSeam, ...] = ()
    seam_noise: Distance = 0
    inputs: Named[SimInput] = Field(default_factory=dict)


class CellConfig(Model):
    """A cell file, checked and with its defaults filled in."""

    version: Literal[1] = 1
    arms: Annotated[Named[ArmConfig], Field(min_length=1)]
    tools: Named[Tool] = Field(default_factory=dict)
    tool_changer: ToolChanger = ToolChanger()
    welder: Welder = Welder()
    schedules: Named[Schedule] = Field(default_factory=dict)
    seam_sensor: SeamSensor | None = None
    obstacles: Named[Box] = Field(default_factory=dict)
    points: Named[Point] = Field(default_factory=dict)
    stations: Named[Station] = Field(default_factory=dict)
    cameras: Named[Camera] = Field(default_factory=dict)
    parts: Named[Part] = Field(default_factory=dict)
    io: Io = Io()
    safety: Safety = Safety()
    service: ServiceConfig = ServiceConfig()
    sim: Sim = Sim()

    def tcp_of(self, tool: str | None) -> Pose:
        return Pose() if tool is None else self.tools[tool].tcp

    def tool_number(self, tool: str | None) -> int:
        return 0 if tool is None else self.tools[tool].number or list(self.tools).index(tool) + 1

    def names(self, kind: str) -> list[str]:
        """List the names of one kind that a tree or another section may use."""
        sections: dict[str, Any] = {
            "arm": self.arms,
            "camera": self.cameras,
            "input": self.io.inputs,
            "output": self.io.outputs,
            "part": self.parts,
            "point": ["home", *self.points],
            "schedule": self.schedules,
            "station": self.stations,
            "tool": [*self.tools, NO_TOOL],
        }
        return list(sections[kind])

    def known(self, kind: str, name: str) -> str:
        """Return the name, or raise ValueError if the cell has no such thing."""
        if kind == "output" and name.lower() in BOUND_OUTPUTS:
            raise ValueError(f"'{name}' belongs to the service's interlocks and cannot be written directly.")
        if name not in self.names(kind):
            raise ValueError(unknown(kind, name, self.names(kind)))
        return name

    def pose_named(self, name: str) -> Pose:
        """Return a taught pose, or a station's `place`."""
        poses = {key: station.place for key, station in self.stations.items()}
        poses |= {"home": None} | {key: point.pose for key, point in self.points.items()}
        if name not in poses:
            raise ValueError(unknown("point or station", name, poses))
        if (pose := poses[name]) is not None:
            return pose
        if name in self.names("point"):
            raise ValueError(f"the point '{name}' holds joints, not a pose. Use 'move_joint: {name}'.")
        raise ValueError(f"the station '{name}' has no 'place' pose in the cell file.")
