"""What the functions return. The fields are those of the command's JSON."""

from dataclasses import dataclass, field, fields
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")


def filled(kind: type[T], printed: dict[str, Any], **converted: object) -> T:
    """A later command may print more fields than this module knows."""
    known = {own.name for own in fields(kind)}  # type: ignore[arg-type]
    return kind(**{name: value for name, value in {**printed, **converted}.items() if name in known})


@dataclass(frozen=True)
class Counts:
    """The size of a model."""

    states: int
    choices: int
    transitions: int


@dataclass(frozen=True)
class Built(Counts):
    """What was built of a source, and how that was reduced on the way."""

    reductions: list[str]
    notes: list[str]


@dataclass(frozen=True)
class Quotient:
    """A minimised model, and how it was made."""

    type: str
    relation: str
    reason: str
    preserves: str
    before: Counts | None
    """`None` if the whole model was never built."""
    built: Built | None
    after: Counts
    least: bool
    budget_spent: bool
    eliminated: int
    seconds: float
    warnings: list[str]
    properties: str
    """Over the quotient's labels, as the text of a property file. Check these on it, and not the original ones."""
    files: list[Path]
    """Empty if no output was named, as is `next_command`."""
    next_command: str
    model: Any = field(repr=False)
    """If no output was named: a stormpy model for a stormpy model, and else `Matrices`."""


@dataclass(frozen=True)
class Answer:
    """The value of one property, between bounds that are proved."""

    name: str
    property: str
    constants: dict[str, float]
    """The values of those that have a range."""
    value: float | bool | tuple[float, float] | None
    """`None` if the bounds do not decide a threshold, or if the property is left to another checker."""
    lower: float | bool | None
    upper: float | bool | None
    fraction: Fraction | tuple[Fraction, Fraction] | None
    """The exact value, with `exact=True`."""
    by: str
    precise: bool
    stopped: bool
    """Whether `timeout` ended the work."""
    missing: str | None
    next_command: str | None
    warnings: list[str]


@dataclass(frozen=True)
class Info(Counts):
    """What a model holds."""

    type: str
    initial_states: int
    deadlocks: int
    labels: dict[str, int]
    """With the number of states that have each."""
    rewards: list[str]
    variables: list[str]
    actions: list[str]
    warnings: list[str]
    players: dict[str, int] = field(default_factory=dict)
    """In a game, with the number of states that each owns."""


@dataclass(frozen=True)
class Comparison:
    """Whether one model simulates another. It is true if so."""

    holds: bool
    verdict: str
    explanation: list[str]
    warnings: list[str]

    def __bool__(self) -> bool:
        return self.holds


@dataclass(frozen=True)
class Verification:
    """Whether a certificate proves a quotient right. It is true if so."""

    verified: bool
    verdict: str
    failure: dict[str, Any] | None
    """The step and the state that fail."""
    warnings: list[str]

    def __bool__(self) -> bool:
        return self.verified
