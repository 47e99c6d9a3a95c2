"""DuckDB: bounds, a uniform grid, and COPY ... PARTITION_BY. It has no cap and no margins.

Whole lines are copied, and split only as far as the position, which on wide rows is
several times as fast as copying columns.
"""

import sys
from pathlib import Path

import duckdb

source, output, dec_column, side = sys.argv[1], sys.argv[2], sys.argv[3], int(sys.argv[4])
with next(Path(source).glob("*.csv")).open() as file:
    header = file.readline().strip()
names = header.split(",")
ra_field, dec_field = names.index("ra") + 1, names.index(dec_column) + 1
db = duckdb.connect(
    config={
        "threads": 2,
        "preserve_insertion_order": False,
        "temp_directory": f"{output}.tmp",
        # By default each thread gathers half a million rows before it writes any.
        "partitioned_write_flush_threshold": 50_000,
        "partitioned_write_max_open_files": side * side,
    }
)


def read_csv(delimiter: str, columns: dict[str, str]) -> str:
    dialect = f"header = true, auto_detect = false, delim = '{delimiter}', quote = '', escape = ''"
    return f"read_csv('{source}/*.csv', {dialect}, columns = {columns})"


# No line holds this delimiter, so each is one field.
NO_DELIMITER = "\x01"
is_wide = len(names) > 2 * dec_field
# The fields up to the position average well under 16 characters.
start = f"left(line, {16 * dec_field})" if is_wide else "line"
split = f"SELECT line, string_split({start}, ',') AS fields FROM {read_csv(NO_DELIMITER, {'line': 'VARCHAR'})}"
stars = f'(SELECT line, fields[{ra_field}]::DOUBLE AS ra, fields[{dec_field}]::DOUBLE AS "{dec_column}" FROM ({split}))'
# With few other columns to pass over, the CSV reader is the quicker way to the positions alone.
positions = (
    stars if is_wide else read_csv(",", dict.fromkeys(names, "VARCHAR") | {"ra": "DOUBLE", dec_column: "DOUBLE"})
)

# The grid is laid over whichever of 0..360 and -180..180 makes the data narrower.
plain, centred, dec = "ra", "if(ra < 180, ra, ra - 360)", f'"{dec_column}"'
extremes = ", ".join(f"min({value}), max({value})" for value in (plain, centred, dec))
[bounds] = db.sql(f"SELECT {extremes} FROM {positions}").fetchall()
lon, west, east = (
    (plain, bounds[0], bounds[1]) if bounds[1] - bounds[0] <= bounds[3] - bounds[2] else (centred, bounds[2], bounds[3])
)


def step(value: str, low: float, high: float) -> str:
    return f"least({side - 1}, floor(({value} - ({low})::DOUBLE) * {side / (high - low)}::DOUBLE))"


cell = f"({step(lon, west, east)} * {side} + {step(dec, bounds[4], bounds[5])})::INTEGER"
db.execute(
    f'COPY (SELECT line AS "{header}", {cell} AS cell FROM {stars}) TO ? '
    f"(FORMAT csv, PARTITION_BY (cell), DELIMITER '{NO_DELIMITER}', QUOTE '', ESCAPE '')",
    [output],
)
