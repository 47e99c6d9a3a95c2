"""Polars, in memory: a HEALPix index, a sort, and a file for each order-1 pixel. It has no cap, margins or metadata."""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import polars as pl

source, output = Path(sys.argv[1]), Path(sys.argv[2])
ORDER, FILE_ORDER = 29, 1
SIDE = 2**ORDER


def nested_index(stars: pl.DataFrame) -> pl.Series:
    """Follow Górski et al. 2005. As expressions, this takes less time than it does to import healpy."""
    z, quarters, rising, falling, x, y = map(pl.col, ("z", "quarters", "rising", "falling", "x", "y"))
    polar, within, from_pole = z.abs() > 2 / 3, quarters - quarters.floor(), SIDE * (3 - 3 * z.abs()).sqrt()
    frame = stars.lazy().select(z=pl.col("dec").radians().sin(), quarters=pl.col("ra") / 90)
    frame = frame.with_columns(
        rising=pl.when(polar).then(within * from_pole).otherwise(SIDE * (0.5 + quarters - 0.75 * z)),
        falling=pl.when(polar).then((1 - within) * from_pole).otherwise(SIDE * (0.5 + quarters + 0.75 * z)),
    ).cast({"rising": pl.Int64, "falling": pl.Int64, "quarters": pl.Int64})
    up, down = rising // SIDE, falling // SIDE
    equatorial_face = pl.when(up == down).then(up | 4).when(up < down).then(up).otherwise(down + 8)
    frame = frame.select(
        face=pl.when(~polar).then(equatorial_face).when(z > 0).then(quarters).otherwise(quarters + 8),
        x=pl.when(~polar).then(falling & (SIDE - 1)).when(z > 0).then(SIDE - 1 - falling).otherwise(rising),
        y=pl.when(polar & (z < 0)).then(falling).otherwise(SIDE - 1 - (rising & (SIDE - 1))),
    )
    # Move bit i of x and y to bit 2i.
    for shift in (16, 8, 4, 2, 1):
        mask = (2**64 - 1) // (2**shift + 1)
        frame = frame.with_columns((value | value * 2**shift) & mask for value in (x, y))
    return frame.select(healpix=pl.col("face") * 4**ORDER + x + 2 * y).collect(engine="streaming").to_series()


table = pl.read_parquet(source / "*.parquet")
table = table.with_columns(nested_index(table)).lazy().sort("healpix").collect(engine="in-memory")
# A sorted table is cut into pixels without copying it.
pixels = pl.int_range(12 * 4**FILE_ORDER + 1, eager=True)
edges = table["healpix"].search_sorted(pixels * 4 ** (ORDER - FILE_ORDER))


def write(pixel: int) -> None:
    rows = table[edges[pixel] : edges[pixel + 1]]
    rows.write_parquet(output / f"{pixel}.parquet", compression="zstd", compression_level=1)


output.mkdir()
with ThreadPoolExecutor(2) as pool:
    list(pool.map(write, range(len(edges) - 1)))
