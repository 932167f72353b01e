"""Strict pydantic models, and their errors in the words of a YAML file."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails, PydanticCustomError

from bt_cell.core.errors import Problem, unknown
from bt_cell.core.units import describe
from bt_cell.core.yaml_file import Item

_EXPECTED = {
    "bool": "true or false",
    "dict": "a mapping",
    "float": "a number",
    "int": "a whole number",
    "list": "a list",
    "model": "a mapping",
    "string": "a name or text",
    "tuple": "a list",
}


class Model(BaseModel):
    """A frozen value in which a key that nothing reads is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    SHORT_FORMS: ClassVar[tuple[str, ...]] = ()  # the JSON types that may stand for the whole mapping

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> Any:
        handler.resolve_ref_schema(found := handler(schema))["type"] = ["object", "null", *cls.SHORT_FORMS]
        return found

    @model_validator(mode="before")
    @classmethod
    def _read_keys(cls, data: Any) -> Any:
        if data is None:  # a section with nothing under it
            return {}
        if isinstance(data, dict) and cls.model_config["extra"] == "forbid":
            for key in data:
                if key not in cls.model_fields:
                    context = {"key": key, "message": unknown_key("key", key, cls.model_fields)}
                    raise PydanticCustomError("unknown_key", "{message}", context)
        return data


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


def unknown_key(kind: str, key: str, choices: Any) -> str:
    """Like `unknown`, but it knows the stray keys that a slip inside `{...}` leaves behind."""
    if key[:1].isdigit():
        return f"unknown {kind} '{key}'. If this is part of a number, write decimals with a point."
    if ":" in key:
        return f"unknown {kind} '{key}'. A colon needs a space after it."
    return unknown(kind, key, choices)


def problems_in(error: ValidationError, item: Item, subject: str = "") -> Iterator[Problem]:
    """Place each of pydantic's errors in the item that was validated."""
    for details in error.errors():
        if details["type"] == "unknown_key":
            yield Problem(details["msg"], item.find((*details["loc"], details["ctx"]["key"])).start)
        else:
            found = item.find(details["loc"])
            place = found.start if isinstance(found.value, dict) or found.value is None else found.place
            yield Problem(_sentence(details, subject), place)


def first_message(error: ValidationError, subject: str = "") -> str:
    """Word the first error, for a value that has no place in a file."""
    return _sentence(error.errors()[0], subject)


def _sentence(details: ErrorDetails, subject: str) -> str:
    kind = details["type"]
    # Pydantic names the branches of a union in the path too; only users' keys belong in a message.
    keys = [step for step in details["loc"] if isinstance(step, str) and "[" not in step]
    name = ".".join(filter(None, [subject, *keys]))
    if kind == "missing":
        if isinstance(details["loc"][-1], str):
            return f"'{name}' is missing."
        text = f"{describe(details['input'])} is too short."
    elif kind == "value_error":
        text = str(details["ctx"]["error"])
    elif kind.endswith(("_type", "_parsing", "_from_float")) and kind.split("_")[0] in _EXPECTED:
        text = f"expected {_EXPECTED[kind.split('_')[0]]}, not {describe(details['input'])}."
    elif kind in ("literal_error", "enum"):
        text = f"expected {details['ctx']['expected']}, not {describe(details['input'])}."
    else:
        text = details["msg"].replace("Input should", "must").replace("Tuple should", "must").rstrip(".")
        text = text.replace(" after validation", "") + "."
    return f"'{name}': {text}" if name else text
