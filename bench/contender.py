"""One row of the table: a command, the data that it reads, and the targets that it is held to."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

from inputs import STARTER, Data
from results import Output

# A change may make the output this many times the size of the baseline's.
SIZE_LIMIT = 1.05


@dataclass(frozen=True)
class Target:
    """Time and size are shares of another contender's, memory is in GiB, and scratch is a share of the input's size."""

    quantity: Literal["time", "size", "memory", "scratch"]
    # None reports the figure without judging it.
    limit: float | None
    against: "Contender | None" = None


@dataclass(eq=False)
class Contender:
    name: str
    data: Data
    command: list[str]
    # check is given the command's stdout.
    check: Callable[[str], Output]
    targets: list[Target] = field(default_factory=list)
    # The contender just before this one, if this one reads its output.
    after: "Contender | None" = None

    def __str__(self) -> str:
        return f"{self.data.shape} {self.data.form}, {self.data.rows / 1e6:g} M | {self.name}"

    def has_target(self, quantity: str) -> bool:
        return any(target.quantity == quantity for target in self.targets)


def with_baseline(group: list[Contender], binary: str) -> list[Contender]:
    """Repeat each of Skyshard's rows with another starter, and compare the two."""
    twins: dict[Contender, Contender] = {}
    for ours in (contender for contender in group if STARTER in contender.command):
        twin = twins[ours] = replace(
            ours,
            name=f"baseline: {ours.name}",
            command=[binary if word == STARTER else word for word in ours.command],
            targets=[Target("scratch", None)] if ours.has_target("scratch") else [],
            after=twins[ours.after] if ours.after else None,
        )
        ours.targets += [Target("time", None, twin), Target("size", SIZE_LIMIT, twin)]
    return [*group, *twins.values()]


def without(group: list[Contender], words: list[str]) -> list[Contender]:
    """Leave out the rows whose label has one of the words, and those that need their output."""
    kept: list[Contender] = []
    for contender in group:
        named = any(word.lower() in str(contender).lower() for word in words)
        if not named and contender.after in (None, *kept):
            kept.append(contender)
    return kept
