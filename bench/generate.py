"""Write a seeded table of stars in random order as Parquet: an id, a position and float32 magnitudes."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq


def positions(random: np.random.Generator, rows: int) -> dict[str, Any]:
    """Half lie anywhere, 45% along a plane that is tilted as the Milky Way is, and 5% in a cluster."""
    anywhere, plane, cluster = random.multinomial(rows, [0.5, 0.45, 0.05])
    plane_ra = random.uniform(0, 360, plane)
    ridge = np.rad2deg(np.arctan(1.9 * np.sin(np.deg2rad(plane_ra - 283))))
    parts = [
        (random.uniform(0, 360, anywhere), np.rad2deg(np.arcsin(random.uniform(-1, 1, anywhere)))),
        (plane_ra, np.clip(random.normal(ridge, 4), ridge - 20, ridge + 20)),
        (random.normal(201.7, 0.3, cluster), random.normal(-47.5, 0.2, cluster)),
    ]
    ra, dec = random.permutation(np.hstack(parts), axis=1)
    return {"ra": np.ascontiguousarray(ra), "dec": np.ascontiguousarray(dec)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    for option in ("--rows", "--columns", "--files"):
        parser.add_argument(option, type=int, required=True)
    options = parser.parse_args()
    options.output.mkdir(parents=True)
    random = np.random.default_rng(1)
    for file in range(options.files):
        ids = np.arange(options.rows * file // options.files, options.rows * (file + 1) // options.files)
        columns = {"id": ids, **positions(random, len(ids))}
        for number in range(options.columns - len(columns)):
            columns[f"mag{number}"] = random.normal(17, 2, len(ids)).astype(np.float32)
        pq.write_table(pa.table(columns), options.output / f"part-{file:05d}.parquet", compression="zstd")


if __name__ == "__main__":
    main()
