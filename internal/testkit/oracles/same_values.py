"""Require that an output's cell files hold the input's values, as astropy or pyarrow reads both."""

import json
import math
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from astropy.table import Table


def plain(value: Any) -> Any:
    """Make a value hashable, and comparable with its type."""
    if isinstance(value, list):
        return tuple(plain(element) for element in value)
    if isinstance(value, dict):
        return tuple((key, plain(element)) for key, element in value.items())
    if isinstance(value, float) and math.isnan(value):
        return "NaN"
    return (type(value).__name__, value)


def from_astropy(value: Any) -> Any:
    """Read a value as astropy does in FITS, where it masks NaN and empty strings."""
    if isinstance(value, float) and math.isnan(value):
        return None
    if isinstance(value, bytes):
        value = value.decode()
    return value.rstrip(" ") or None if isinstance(value, str) else value


def read(path: Path, like_astropy: bool) -> tuple[list[str], list[Any], list[tuple[Any, ...]]]:
    """Return the names, types and rows of a file."""
    if path.suffix == ".parquet":
        table = pq.ParquetFile(path).read()
        names, types = table.column_names, table.schema.types
        columns = [column.to_pylist() for column in table.columns]
    else:
        stars = Table.read(path, format={".tbl": "ascii.ipac", ".ecsv": "ascii.ecsv"}.get(path.suffix))
        names, types = stars.colnames, [arrow_type(column) for column in stars.itercols()]
        columns = [column.tolist() for column in stars.itercols()]
    if like_astropy:
        columns = [[from_astropy(value) for value in column] for column in columns]
    return names, types, [plain(list(row)) for row in zip(*columns, strict=True)]


def arrow_type(column: Any) -> Any:
    if column.dtype.kind in "SUO":
        return pa.string()
    element = pa.from_numpy_dtype(np.dtype(column.dtype).newbyteorder("="))
    return pa.list_(element) if column.ndim > 1 else element


question = json.load(sys.stdin)
source, output = Path(question["input"]), Path(question["output"])
like_astropy = source.suffix != ".parquet"
names, types, rows = read(source, like_astropy)
if keep := question.get("columns"):
    picked = [names.index(name) for name in keep]
    names, types, rows = keep, [types[i] for i in picked], [tuple(row[i] for i in picked) for row in rows]
found: Counter[tuple[Any, ...]] = Counter()
for cell in json.loads((output / "manifest.json").read_text())["cells"]:
    for file in cell["files"]:
        cell_names, cell_types, cell_rows = read(output / file["path"], like_astropy)
        assert (cell_names, cell_types) == (names, types), (file, cell_types, types)
        assert len(cell_rows) == file["rows"] + file["margin_rows"], file
        found.update(cell_rows[: file["rows"]])
        if file["path"].endswith(".parquet"):
            chunk = pq.ParquetFile(output / file["path"]).metadata.row_group(0).column(1)
            assert chunk.compression == "ZSTD" and chunk.statistics.has_min_max, chunk
expected = Counter(rows)
assert found == expected, [
    (name, ours, theirs)
    for name, ours, theirs in zip(names, min(found - expected, key=str), min(expected - found, key=str), strict=True)
    if ours != theirs
]
