"""Compare Parquet outputs with astropy's reading of their inputs, and answer with each one's differences."""

import json
import math
import os
import sys
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from astropy.io import votable
from astropy.table import Table


def read_input(case: dict[str, Any]) -> Table:
    if case["format"] == "votable":
        return votable.parse(case["input"]).get_first_table().to_table(use_names_over_ids=True)
    options = {"readme": case["readme"]} if case["readme"] else {}
    return Table.read(case["input"], format=case["format"], **options)


def plain(value: Any) -> Any:
    """Make a value comparable, with arrays flat. astropy has no null for a string, and may leave a NaN unmasked."""
    if isinstance(value, np.ndarray) and value.ndim > 0:
        value = np.ma.ravel(value).tolist()
    if value is None or value is np.ma.masked:
        return None
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, complex):
        value = [value.real, value.imag]
    if isinstance(value, list):
        return tuple(plain(element) for element in value)
    if value == "" or (isinstance(value, float) and math.isnan(value)):
        return None
    return (type(value).__name__, value)


def cell(value: Any, trimmed: bool) -> Any:
    """Read a cell. astropy cannot tell a null array from an empty one, or from one of nulls."""
    value = plain(value.strip() if trimmed and isinstance(value, str) else value)
    return None if isinstance(value, tuple) and all(element is None for element in value) else value


def differences(case: dict[str, Any]) -> list[str]:
    expected = read_input(case)
    paths = sorted(Path(case["output"]).rglob("*.parquet"))
    if not paths:
        return [f"no output for {len(expected)} rows"] if len(expected) else []
    found = pa.concat_tables(pq.ParquetFile(path).read() for path in paths)
    # astropy is given a mask, and a copy without nulls, beside a column that it could not otherwise mask.
    names = [name for name in found.column_names if not name.endswith((".mask", ".data"))]
    if names != expected.colnames:
        return [f"names {names} are not {expected.colnames}"]
    trimmed = case["format"] == "ascii.rdb"
    theirs = [[cell(value, trimmed) for value in expected[name]] for name in names]
    ours = [[cell(value, trimmed) for value in found[name].to_pylist()] for name in names]
    problems = [
        f"{name}: {list(Counter(a) - Counter(b))[:3]} should be {list(Counter(b) - Counter(a))[:3]}"
        for name, a, b in zip(names, ours, theirs, strict=True)
        if Counter(a) != Counter(b)
    ]
    if not problems and Counter(zip(*ours, strict=True)) != Counter(zip(*theirs, strict=True)):
        problems.append("the values are in the wrong rows")
    if case["meaning"]:
        problems += meaning_differences(expected, [Table.read(path) for path in paths])
    return problems


def meaning_differences(expected: Table, outputs: list[Table]) -> list[str]:
    """Compare the units, descriptions and masks that astropy sees on both sides."""
    problems = []
    for name, column in expected.columns.items():
        theirs: list[Any] = [column.unit, column.description or None]
        ours: list[Any] = [outputs[0][name].unit, outputs[0][name].description or None]
        if column.ndim == 1 and column.dtype.kind in "iuf":
            theirs.append(np.ma.count_masked(column))
            ours.append(sum(np.ma.count_masked(np.ma.masked_invalid(output[name])) for output in outputs))
        if ours != theirs:
            problems.append(f"{name}: {ours} should be {theirs}")
    return problems


warnings.simplefilter("ignore")
print(json.dumps([differences(case) for case in json.load(sys.stdin)]), flush=True)
# Arrow's threads may still hold the files that astropy opened, and can then abort an orderly exit.
os._exit(0)
