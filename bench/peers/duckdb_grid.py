"""DuckDB: bounds, a uniform grid, and COPY ... PARTITION_BY. It has no cap and no margins.

Columns stay text, so that nothing but the position is parsed or reformatted.
"""

import sys

import duckdb

source, output, dec_column, side = sys.argv[1], sys.argv[2], sys.argv[3], int(sys.argv[4])
db = duckdb.connect(config={"threads": 2, "preserve_insertion_order": False, "temp_directory": f"{output}.tmp"})
db.read_csv(f"{source}/*.csv", header=True, all_varchar=True).create_view("stars")
dec = f'"{dec_column}"::DOUBLE'
# The grid is laid over whichever of 0..360 and -180..180 makes the data narrower.
plain, centred = "ra::DOUBLE", "(ra::DOUBLE + 180) % 360"
[bounds] = db.sql(
    f"SELECT min({plain}), max({plain}), min({centred}), max({centred}), min({dec}), max({dec}) FROM stars"
).fetchall()
lon, west, east = (
    (plain, bounds[0], bounds[1]) if bounds[1] - bounds[0] <= bounds[3] - bounds[2] else (centred, bounds[2], bounds[3])
)
south, north = bounds[4:6]
column = f"least({side - 1}, floor(({lon} - {west}) * {side / (east - west)}))"
row = f"least({side - 1}, floor(({dec} - ({south})) * {side / (north - south)}))"
db.execute(
    f"COPY (SELECT *, ({column} * {side} + {row})::INTEGER AS cell FROM stars) TO ? (FORMAT csv, PARTITION_BY (cell))",
    [output],
)
