"""Polars, streaming: bounds, a uniform grid, and a partitioned sink. It has no cap and no margins.

Nothing but the position is parsed. Wide rows are copied as whole lines, and narrow ones
as columns of text, which is the quicker way for each.
"""

import sys

import polars as pl

source, output, dec_column, side = f"{sys.argv[1]}/*.csv", sys.argv[2], sys.argv[3], int(sys.argv[4])
fields = pl.scan_csv(source, infer_schema=False, quote_char=None)
names = fields.collect_schema().names()
positions = pl.scan_csv(
    source, infer_schema=False, quote_char=None, schema_overrides={"ra": pl.Float64, dec_column: pl.Float64}
)

# The grid is laid over whichever of 0..360 and -180..180 makes the data narrower.
plain, dec = pl.col("ra").cast(pl.Float64), pl.col(dec_column).cast(pl.Float64)
centred = pl.when(plain < 180).then(plain).otherwise(plain - 360)
extremes = [extreme for value in (plain, centred, dec) for extreme in (value.min(), value.max())]
bounds = positions.select(value.alias(str(i)) for i, value in enumerate(extremes)).collect(engine="streaming").row(0)
lon, west, east = (
    (plain, bounds[0], bounds[1]) if bounds[1] - bounds[0] <= bounds[3] - bounds[2] else (centred, bounds[2], bounds[3])
)


def step(value: pl.Expr, low: float, high: float) -> pl.Expr:
    return ((value - low) * (side / (high - low))).cast(pl.Int32).clip(upper_bound=side - 1)


cell = step(lon, west, east) * side + step(dec, bounds[4], bounds[5])
leading = names[: names.index(dec_column) + 1]
if len(names) > 2 * len(leading):
    # The column of lines is named by the header, so that each file gets one.
    header = ",".join(names)
    line = pl.nth(0)
    split = line.str.splitn(",", len(leading) + 1).struct.rename_fields([*leading, "rest"])
    lines = pl.scan_lines(source, name=header).filter(line != header)
    rows = lines.with_columns(split=split).unnest("split").select(header, cell=cell)
else:
    rows = fields.with_columns(cell=cell)
rows.sink_csv(
    pl.PartitionBy(output, key="cell", include_key=False), quote_style="never", mkdir=True, maintain_order=False
)
