"""Answer with pyarrow's reading of Parquet files: each one's types, and its rows as text."""

import json
import sys

import pyarrow.parquet as pq

answer = []
for path in json.load(sys.stdin):
    table = pq.ParquetFile(path).read()
    rows = [[repr(value) for value in row.values()] for row in table.to_pylist()]
    answer.append({"types": [str(kind) for kind in table.schema.types], "rows": rows})
json.dump(answer, sys.stdout)
