"""Say what pyarrow, pandas and astropy each read from some Parquet files."""

import json
import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
from astropy.table import Table


def spell(value: Any) -> Any:
    if value is None or value is pd.NA or value is np.ma.masked:
        return None
    return value.decode() if isinstance(value, bytes) else str(value)


def read(reader: str, path: str) -> dict[str, Any]:
    """Return, for each column, its values and either its type or its unit."""
    if reader == "pyarrow":
        table = pq.ParquetFile(path).read()
        found = [(field.name, field.type, table[field.name].to_pylist()) for field in table.schema]
    elif reader == "pandas":
        frame = pd.read_parquet(path)
        frame = frame.reset_index(drop=frame.index.name is None)
        found = [(name, column.dtype, list(column)) for name, column in frame.items()]
    else:
        with warnings.catch_warnings(action="error"):
            found = [(column.name, column.unit, list(column)) for column in Table.read(path).itercols()]
    return {name: {"kind": spell(kind), "values": [spell(value) for value in values]} for name, kind, values in found}


json.dump([read(reader, path) for reader, path in json.load(sys.stdin)], sys.stdout)
