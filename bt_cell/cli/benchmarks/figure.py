"""One measurement, beside its baseline from the same run."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Figure:
    name: str
    what: str
    unit: str
    value: float
    baseline: float
    baseline_is: str
    limit: float
    # The limit is on the value, on its ratio to the baseline, or on the baseline's ratio to it.
    limit_on: Literal["value", "ratio", "speed-up"]

    @property
    def ratio(self) -> float:
        return self.value / self.baseline

    @property
    def target(self) -> str:
        return {
            "value": f"under {self.limit:g} {self.unit}",
            "ratio": f"at most {self.limit:g} times",
            "speed-up": f"at least {self.limit:g} times as fast",
        }[self.limit_on]

    @property
    def met(self) -> bool:
        if self.limit_on == "value":
            return self.value < self.limit
        return self.ratio <= (self.limit if self.limit_on == "ratio" else 1 / self.limit)
