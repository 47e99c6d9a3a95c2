"""DuckDB: count several conditions in one pass, and print them as `starter count --json` does."""

import json
import sys

import duckdb

source, conditions = sys.argv[1], sys.argv[2:]
db = duckdb.connect(config={"threads": 2})
db.read_csv(f"{source}/*.csv", header=True, na_values="NULL").create_view("stars")
filters = ", ".join(f"count(*) FILTER ({condition})" for condition in conditions)
[(rows, *counts)] = db.sql(f"SELECT count(*), {filters} FROM stars").fetchall()
json.dump(
    {"rows": rows, "counts": [{"where": w, "rows": n} for w, n in zip(conditions, counts, strict=True)]}, sys.stdout
)
