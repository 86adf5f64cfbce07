"""What the user asked of a test, apart from how to read and prepare the table."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

METHODS = ("auto", "simulated", "asymptotic")


@dataclass(frozen=True)
class Request:
    statistic: tuple[str, ...] = ()
    all: bool = False
    method: str = "auto"
    alpha: float = 0.05
    replications: int | None = None
    seed: int = 0
    example: str | None = None

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> "Request":
        return cls(**{f.name: stored[f.name] for f in fields(cls) if f.name in stored})

    @property
    def is_automatic(self) -> bool:
        """Whether the number of draws is left to the budget."""
        return self.method == "auto" and self.replications is None
