"""Given HYG, the GCVS and a radius in degrees, answer with astropy's matches and with scipy's groups of the GCVS."""

import json
import sys
from typing import Any

import astropy.units as u
import numpy as np
import pandas as pd
from astropy.coordinates import SkyCoord, search_around_sky
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

left_path, right_path, degrees = json.load(sys.stdin)
left, right = pd.read_csv(left_path, float_precision="round_trip"), pd.read_parquet(right_path)
left_sky = SkyCoord(left["ra"].to_numpy() * u.hourangle, left["dec"].to_numpy() * u.deg)
right_sky = SkyCoord(right["ra"].to_numpy() * u.deg, right["dec"].to_numpy() * u.deg)


def rows(*columns: Any) -> list[list[float]]:
    return sorted(np.column_stack(columns).tolist())


def matches(left_rows: Any, right_rows: Any) -> list[list[float]]:
    return rows(left["id"].iloc[left_rows], right["ra"].iloc[right_rows], right["dec"].iloc[right_rows])


nearest, separations, _ = left_sky.match_to_catalog_sky(right_sky)
is_close = separations.deg <= degrees
all_left, all_right, _, _ = search_around_sky(left_sky, right_sky, degrees * u.deg)

# The GCVS rounds its positions, so some rows are exactly the radius apart.
chord = 2 * np.sin(np.radians(degrees + 1e-12) / 2)
friends = KDTree(right_sky.cartesian.xyz.value.T).query_pairs(chord, output_type="ndarray")
graph = coo_array((np.ones(len(friends)), tuple(friends.T)), shape=(len(right), len(right)))
_, labels = connected_components(graph, directed=False)
_, firsts, sizes = np.unique(labels, return_index=True, return_counts=True)

answer = {
    "Nearest": matches(np.flatnonzero(is_close), nearest[is_close]),
    "All": matches(all_left, all_right),
    "Groups": rows(right["ra"], firsts[labels], sizes[labels]),
}
json.dump(answer, sys.stdout)
