"""Count the rows that each contender really wrote, without asking it."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pyarrow.parquet as pq


@dataclass
class Output:
    rows: int
    files: int = 0
    largest_bytes: int = 0
    total_bytes: int = 0


def data_files(directory: Path, suffix: str) -> list[Path]:
    return [path for path in directory.rglob(f"*{suffix}") if path.is_file() and not path.name.startswith(".")]


def describe(rows: int, paths: list[Path]) -> Output:
    sizes = [path.stat().st_size for path in paths]
    return Output(rows, len(paths), max(sizes), sum(sizes))


def count_lines(path: Path) -> int:
    with path.open("rb") as file:
        return int(subprocess.check_output(["wc", "-l"], stdin=file))


def csv_output(directory: Path) -> Output:
    """Every file has one line of header."""
    paths = data_files(directory, ".csv")
    return describe(sum(count_lines(path) - 1 for path in paths), paths)


def cells_output(directory: Path) -> Output:
    output = csv_output(directory / "cells")
    output.rows -= json.loads((directory / "manifest.json").read_text())["rows"]["margin"]
    return output


def parquet_rows(paths: list[Path]) -> int:
    return sum(pq.read_metadata(path).num_rows for path in paths)


def plain_parquet_output(directory: Path) -> Output:
    """No row is in two files."""
    paths = data_files(directory, ".parquet")
    return describe(parquet_rows(paths), paths)


def parquet_output(directory: Path) -> Output:
    """Count a HATS collection's main catalogue, or grid cells less their margins."""
    paths = [path for path in data_files(directory, ".parquet") if "thumbnail" not in path.name]
    if (directory / "cells").exists():
        margins = json.loads((directory / "manifest.json").read_text())["rows"]["margin"]
        return describe(parquet_rows(paths) - margins, paths)
    own = [path for path in paths if path.relative_to(directory).parts[0] == "catalog"]
    return describe(parquet_rows(own), paths)
