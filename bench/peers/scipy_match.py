"""scipy's k-d tree, in memory, on both cores. Both tables are sorted by sky first, for the cache's sake."""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import healpy
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.spatial import KDTree


class Side:
    def __init__(self, directory: str) -> None:
        self.table = pq.read_table(directory).combine_chunks()
        lon, lat = (self.table[name].to_numpy() for name in ("ra", "dec"))
        self.by_sky = healpy.ang2pix(1024, lon, lat, nest=True, lonlat=True).argsort()
        self.directions = healpy.ang2vec(lon[self.by_sky], lat[self.by_sky], lonlat=True)

    def columns(self, rows: Any, suffix: str) -> dict[str, Any]:
        return {name + suffix: self.table[name].take(self.by_sky[rows]) for name in self.table.column_names}


with ThreadPoolExecutor(2) as pool:
    left, right = pool.map(Side, sys.argv[1:3])
    tree = KDTree(right.directions, leafsize=16, compact_nodes=False, balanced_tree=False)
    chords, partners = tree.query(left.directions, distance_upper_bound=2 * np.sin(np.deg2rad(1 / 7200)), workers=2)
    matched = np.flatnonzero(partners < tree.n)
    first, second = pool.map(Side.columns, (left, right), (matched, partners[matched]), ("", "_2"))
pairs = pa.table(first | second | {"sep_arcsec": 3600 * np.rad2deg(chords[matched])})
output = Path(sys.argv[3])
output.mkdir()
pq.write_table(pairs, output / "pairs.parquet", use_dictionary=False, compression="zstd", compression_level=1)
