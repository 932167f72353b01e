"""How a section of the cell file names its driver."""

from typing import Any

from pydantic import ConfigDict, model_validator

from bt_cell.core.validation import Model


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
