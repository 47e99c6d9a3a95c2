"""DuckDB: count several conditions in one pass, and print them as `starter count --json` does."""

import json
import sys
from pathlib import Path

import duckdb

source, conditions = sys.argv[1], sys.argv[2:]
db = duckdb.connect(config={"threads": 2})
with next(Path(source).glob("*.csv")).open() as file:
    names = file.readline().strip().split(",")
# Declaring the columns saves sniffing every file. Only those in the conditions are parsed.
types = {name: "BIGINT" if name.endswith("Id") else "DOUBLE" for name in names}
db.read_csv(
    f"{source}/*.csv", header=True, auto_detect=False, columns=types, na_values="NULL", quotechar="", escapechar=""
).create_view("stars")
filters = ", ".join(f"count(*) FILTER ({condition})" for condition in conditions)
[(rows, *counts)] = db.sql(f"SELECT count(*), {filters} FROM stars").fetchall()
json.dump(
    {"rows": rows, "counts": [{"where": w, "rows": n} for w, n in zip(conditions, counts, strict=True)]}, sys.stdout
)
