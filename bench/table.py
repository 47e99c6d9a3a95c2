"""Print the medians of each contender's runs, and how they stand against its targets, as a Markdown table."""

from dataclasses import dataclass, field
from statistics import median

from contender import Contender, Target
from measure import Cost
from results import Output

MEBIBYTE, GIBIBYTE = 2**20, 2**30
COLUMNS = [
    "data, rows",
    "contender",
    "wall s (range)",
    "÷ first",
    "CPU s",
    "peak MiB",
    "files",
    "largest MiB",
    "output MiB",
    "result (target)",
]


@dataclass
class Runs:
    costs: list[Cost] = field(default_factory=list)
    output: Output = field(default_factory=lambda: Output(0))
    input_bytes: int = 0

    def wall_seconds(self) -> float:
        return median(cost.wall_seconds for cost in self.costs)


def label(other: Contender, beside: Contender) -> str:
    """Name a contender by what sets it apart from the one that it is compared with."""
    if other.name == f"baseline: {beside.name}":
        return "baseline"
    return f"{other.data.rows / 1e6:g} M rows" if other.name == beside.name else other.name


def verdict(target: Target, contender: Contender, group: dict[Contender, Runs]) -> str | None:
    """Return None if there is nothing to compare with. Memory and scratch are those of the worst run."""
    runs, other = group[contender], group.get(target.against) if target.against else None
    if target.quantity == "memory":
        figure, unit = max(cost.peak_bytes for cost in runs.costs) / GIBIBYTE, "GiB"
    elif target.quantity == "scratch":
        figure, unit = max(cost.scratch_bytes for cost in runs.costs) / runs.input_bytes, "× input"
    elif target.against and other and target.quantity == "time":
        figure, unit = runs.wall_seconds() / other.wall_seconds(), f"× {label(target.against, contender)}"
    elif other and other.output.total_bytes:
        figure, unit = runs.output.total_bytes / other.output.total_bytes, "× baseline"
    else:
        return None
    text = f"{target.quantity} {figure:.2f} {unit}"
    if target.limit is None:
        return text
    return f"{text} ({target.limit:g}{': **missed**' if figure > target.limit else ''})"


def print_header() -> None:
    print(f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|", flush=True)


def print_group(group: dict[Contender, Runs]) -> None:
    first = next(iter(group.values()))
    for contender, runs in group.items():
        walls = [cost.wall_seconds for cost in runs.costs]
        cells = [
            str(contender),
            f"{runs.wall_seconds():.1f} ({min(walls):.1f} to {max(walls):.1f})",
            f"{runs.wall_seconds() / first.wall_seconds():.2f}",
            f"{median(cost.cpu_seconds for cost in runs.costs):.1f}",
            f"{median(cost.peak_bytes for cost in runs.costs) / MEBIBYTE:.0f}",
            str(runs.output.files),
            f"{runs.output.largest_bytes / MEBIBYTE:.0f}",
            f"{runs.output.total_bytes / MEBIBYTE:.1f}",
            "; ".join(filter(None, (verdict(target, contender, group) for target in contender.targets))),
        ]
        print(f"| {' | '.join(cells)} |", flush=True)
