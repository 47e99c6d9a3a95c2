"""Write two seeded catalogues of one sky, in random order, to a/ and b/. 70% of the stars are in both."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from astropy.table import Table
from generate import positions

SHARED, ERROR_DEGREES = 0.7, 0.3 / 3600


def observed_again(random: np.random.Generator, first: dict[str, Any]) -> dict[str, Any]:
    rows = len(first["ra"])
    second, seen = positions(random, rows), random.choice(rows, int(SHARED * rows), replace=False)
    east, north = random.normal(0, ERROR_DEGREES, (2, len(seen)))
    slots = random.permutation(rows)[: len(seen)]
    second["ra"][slots] = (first["ra"][seen] + east / np.cos(np.deg2rad(first["dec"][seen]))) % 360
    second["dec"][slots] = np.clip(first["dec"][seen] + north, -90, 90)
    return second


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    parser.add_argument("form", choices=["parquet", "fits"])
    for option in ("--rows", "--files"):
        parser.add_argument(option, type=int, required=True)
    options = parser.parse_args()
    random, rows = np.random.default_rng(2), options.rows
    first = positions(random, rows)
    for name, sky in (("a", first), ("b", observed_again(random, first))):
        magnitudes = {f"{name}_mag{number}": 17 + 2 * random.standard_normal(rows, np.float32) for number in range(5)}
        columns, directory = {f"{name}_id": np.arange(rows), **sky, **magnitudes}, options.output / name
        directory.mkdir(parents=True)
        if options.form == "fits":
            Table(columns, copy=False).write(directory / "stars.fits")
            continue
        for file in range(options.files):
            part = pa.table(columns)[rows * file // options.files : rows * (file + 1) // options.files]
            pq.write_table(part, directory / f"part-{file:05d}.parquet", compression="zstd")


if __name__ == "__main__":
    main()
