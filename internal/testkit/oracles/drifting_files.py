"""Write seeded Parquet files whose columns drift, or check a run's output against pyarrow's own merge of them.

The question is {"dir": ...} to write the files, with "output" as well to check.
"""

import json
import random
import sys
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

FILES, ROWS = 12, 5


def drifting_columns(chance: random.Random) -> dict[str, tuple[list[Any], Any]]:
    """Give each column's possible types, and a function that makes a value that fits them all."""
    return {
        "count": ([pa.int8(), pa.uint16(), pa.int32(), pa.int64()], lambda: chance.randrange(128)),
        "flux": ([pa.float32(), pa.float64()], lambda: chance.randrange(999) / 8),
        "name": ([pa.string(), pa.null()], lambda: chance.choice(["é", "", "NA"])),
        "seen": (
            [pa.timestamp(unit) for unit in ("ms", "us", "ns")],
            lambda: datetime(2024, 1, 1) + timedelta(milliseconds=chance.randrange(10**9)),
        ),
        "bands": (
            [pa.list_(pa.int16()), pa.list_(pa.field("x", pa.int64()))],
            lambda: [chance.choice([None, 1, 7]) for _ in range(chance.randrange(3))],
        ),
        "shape": ([pa.struct([("a", pa.int32()), ("b", pa.string())])], lambda: {"a": chance.randrange(9), "b": None}),
    }


def write_files(directory: Path) -> None:
    chance = random.Random(1)
    for file in range(FILES):
        columns = {"id": pa.array(range(file * ROWS, (file + 1) * ROWS)), "ra": [150.0] * ROWS, "dec": [2.0] * ROWS}
        for name, (types, value) in drifting_columns(chance).items():
            kind = chance.choice(types)
            values = [None if kind == pa.null() or chance.random() < 0.2 else value() for _ in range(ROWS)]
            if chance.random() < 0.8:
                columns[name] = pa.array(values, kind)
        table = pa.table({name: columns[name] for name in chance.sample(list(columns), len(columns))})
        pq.write_table(
            table, directory / f"{file:02}.parquet", row_group_size=2, use_compliant_nested_type=file % 2 == 0
        )


def check(directory: Path, output: str) -> None:
    want = pa.concat_tables([pq.read_table(path) for path in sorted(directory.iterdir())], promote_options="permissive")
    got = pq.read_table(output)
    assert got.column_names == want.column_names, got.column_names
    assert got.sort_by("id").to_pylist() == want.to_pylist()
    for name in ("count", "flux", "name", "seen"):
        assert got[name].type == want[name].type, name


question = json.load(sys.stdin)
if "output" in question:
    check(Path(question["dir"]), question["output"])
else:
    write_files(Path(question["dir"]))
