"""Require that lsdb opens two HATS outputs, and that its searches equal brute force on their CSV inputs."""

import json
import sys
from typing import Any

import dask
import healpy
import lsdb
import numpy as np
import pandas as pd
from astropy.coordinates import SkyCoord
from hats.io.validation import is_valid_collection


def coordinates(table: Any) -> Any:
    return SkyCoord(table["ra"].to_numpy(float), table["dec"].to_numpy(float), unit="deg")


def open_and_check(case: dict[str, Any]) -> tuple[Any, Any]:
    stars = pd.read_csv(case["input"], float_precision="round_trip")
    assert is_valid_collection(case["output"], strict=True), case
    catalog = lsdb.open_catalog(case["output"])
    assert catalog.margin is not None
    assert catalog.margin.hc_structure.catalog_info.margin_threshold == question["margin_arcsec"]
    rows = catalog.compute()
    assert sorted(rows["id"]) == sorted(stars["id"])
    assert rows.index.name == "_healpix_29" and rows.index.is_monotonic_increasing
    indexes = healpy.ang2pix(2**29, rows["ra"].to_numpy(float), rows["dec"].to_numpy(float), nest=True, lonlat=True)
    assert np.array_equal(rows.index.to_numpy("int64"), indexes)
    assert len(catalog.margin.compute()) == case["margin_rows"]
    for ra, dec, radius in question["cones"]:
        inside = coordinates(stars).separation(SkyCoord(ra, dec, unit="deg")).arcsec <= radius
        assert sorted(catalog.cone_search(ra, dec, radius).compute()["id"]) == sorted(stars["id"][inside]), (ra, dec)
    return catalog, stars


question = json.load(sys.stdin)
dask.config.set(scheduler="synchronous")
opened = [open_and_check(case) for case in question["cases"]]
(left, left_stars), (right, right_stars) = opened[:2]
radius = 0.99 * question["margin_arcsec"]
matches = left.crossmatch(
    right, radius_arcsec=radius, n_neighbors=50, suffixes=("_left", "_right"), suffix_method="all_columns"
).compute()
near = coordinates(left_stars)[:, None].separation(coordinates(right_stars)[None, :]).arcsec <= radius
expected = sorted((left_stars["id"][i], right_stars["id"][j]) for i, j in np.argwhere(near))
assert sorted(zip(matches["id_left"], matches["id_right"], strict=True)) == expected
json.dump(len(expected), sys.stdout)
