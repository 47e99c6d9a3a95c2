"""Polars: each gzipped CSV file to a Parquet file. It does not partition, sort or index."""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import polars as pl

source, output = Path(sys.argv[1]), Path(sys.argv[2])


def convert(path: Path) -> None:
    table = pl.read_csv(path, infer_schema_length=1000)
    table.write_parquet(output / path.name.replace(".csv.gz", ".parquet"), compression="zstd", compression_level=1)


output.mkdir()
# One core inflates a file, so two files are needed to keep both busy.
with ThreadPoolExecutor(2) as pool:
    list(pool.map(convert, sorted(source.glob("*.csv.gz"))))
