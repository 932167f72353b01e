"""The cell file's section `sim`: what the simulated world holds."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from bt_cell.core.shapes import Position, Shape
from bt_cell.core.units import Distance, Duration
from bt_cell.core.validation import Model, Named, OneOrEach


class SimSeam(Model):
    points: Annotated[tuple[Position, ...], Field(min_length=2)]
    tacks: tuple[tuple[Distance, Distance], ...] = ()  # from and to, along it
    gaps: tuple[tuple[Distance, Distance], ...] = ()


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
    seam_outliers: Annotated[float, Field(ge=0, le=1)] = 0
    seam_dropouts: Annotated[float, Field(ge=0, le=1)] = 0
    seam_latency: Annotated[Duration, Field(le=1)] = 0
    solids: OneOrEach[Shape] = ()  # what a touch meets, besides parts and obstacles
    inputs: Named[SimInput] = Field(default_factory=dict)
