"""What a camera gives a tree."""

from dataclasses import dataclass, field

from bt_cell.core.devices import Image
from bt_cell.core.pose import Pose


@dataclass(frozen=True, eq=False)
class Scan:
    """A picture of a station, tied to where the camera was when it was taken."""

    station: str
    camera: str
    camera_pose: Pose
    time: float
    image: Image = field(repr=False)


@dataclass(frozen=True)
class Detection:
    """A part that was found."""

    label: str
    pose: Pose  # where to grip it: the middle of its top face, tool down, x along its length
    score: float  # 0 to 1
    size: tuple[float, float]  # length and width as measured
