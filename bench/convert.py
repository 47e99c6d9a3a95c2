"""Turn the CSV of `starter sample --shape survey` into the forms that surveys ship.

Each CSV file is deleted once it is converted, so the disk never holds the whole of both.
"""

import argparse
import shutil
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
from astropy.table import Table
from zlib_ng import gzip_ng

# By the column's name less its number.
TYPES = {
    "source_id": pa.int64(),
    "ra": pa.float64(),
    "dec": pa.float64(),
    "designation": pa.string(),
    "astro": pa.float64(),
    "phot": pa.float32(),
    "rare": pa.float32(),
    "count": pa.int16(),
    "flag": pa.bool_(),
}


def read_typed(source: Path) -> pa.Table:
    with source.open() as file:
        names = file.readline().strip().split(",")
    types = {name: TYPES[name.rstrip("0123456789")] for name in names}
    return pyarrow.csv.read_csv(source, convert_options=pyarrow.csv.ConvertOptions(column_types=types))


def write_fits(table: pa.Table, path: Path) -> None:
    """Gaps become NaN, and text becomes bytes of the longest value's width."""
    columns = {name: table[name].to_numpy() for name in table.column_names}
    columns["designation"] = columns["designation"].astype("S")
    Table(columns, copy=False).write(path)


def write_gzip(source: Path, path: Path) -> None:
    """zlib-ng gives the size that gzip does at its default level, in a third of the time."""
    with source.open("rb") as plain, gzip_ng.GzipNGFile(path, "wb", compresslevel=6, mtime=0) as compressed:
        shutil.copyfileobj(plain, compressed, 1 << 20)


def convert(source: Path, directories: dict[str, Path]) -> None:
    table: Callable[[], pa.Table] = cache(partial(read_typed, source))
    for form, directory in directories.items():
        stem = directory / source.stem
        match form:
            case "parquet":
                pq.write_table(table(), f"{stem}.parquet", compression="zstd")
            case "one-row-group":
                pq.write_table(table(), f"{stem}.parquet", compression="zstd", row_group_size=len(table()))
            case "fits":
                write_fits(table(), Path(f"{stem}.fits"))
            case "gzip":
                write_gzip(source, Path(f"{stem}.csv.gz"))
            case _:
                raise ValueError(f"no such form: {form}")
    source.unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, help="the directory of CSV files")
    parser.add_argument("output", type=Path, help="gains a directory for each form")
    parser.add_argument("forms", nargs="+", choices=["parquet", "one-row-group", "fits", "gzip"])
    options = parser.parse_args()
    directories = {form: options.output / form for form in options.forms}
    for directory in directories.values():
        directory.mkdir(parents=True)
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(partial(convert, directories=directories), sorted(options.source.glob("*.csv"))))


if __name__ == "__main__":
    main()
