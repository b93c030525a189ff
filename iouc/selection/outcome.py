"""What a procedure reads from, and what it hands back: arrays by position, with larger outputs better."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from iouc.arrays import Bools, Floats, Ints, Values


class Source(Protocol):
    """New outputs on request. `counts` is the number of runs that each system has had."""

    names: Sequence[Hashable]
    counts: Ints

    def rows(self, systems: Ints, count: int, paired: bool) -> Floats:
        """`count` more outputs of each of `systems`, (count, systems); on common random numbers if `paired`."""

    def each(self, counts: Ints) -> dict[int, Floats]:
        """`counts[i]` more outputs of each system i that has any, all independent."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """A procedure's answer, before it is given names and the user's sign."""

    best: int
    subset: Bools
    means: Floats
    claim: str
    """What can be said of the answer, in a sentence or two."""
    columns: dict[str, Values] = field(default_factory=dict)
    stopped: str = "finished"
    probability_correct: float | None = None
    opportunity_cost: float | None = None
    warnings: tuple[str, ...] = ()
