"""Require that a named and indexed HATS output of a CSV table serves lsdb, and passes hats-import's verifier."""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import dask
import healpy
import lsdb
import matplotlib
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
from astropy.io import fits
from hats.inspection import plot_density
from hats.io.skymap import read_skymap
from hats_import.verification import run_verification
from hats_import.verification.arguments import VerificationArguments


def check_maps(output: Path, catalog: Any, stars: Any, order: int) -> None:
    assert catalog.hc_structure.catalog_info.skymap_order == order
    pixels = healpy.ang2pix(2**order, stars["ra"], stars["dec"], nest=True, lonlat=True)
    assert np.array_equal(read_skymap(catalog.hc_structure, None), np.bincount(pixels, minlength=12 * 4**order))
    assert (output / "catalog/skymap.fits").read_bytes() == (output / "catalog/point_map.fits").read_bytes()
    with fits.open(output / "catalog/skymap.fits") as units:
        units.verify("exception")
    assert np.array_equal(np.sort(catalog.hc_structure.moc.flatten()), np.unique(pixels))
    catalog.plot_coverage()
    plot_density(catalog.hc_structure, order=4)


def check_index(catalog: Any, stars: Any) -> None:
    for ids in ([3], [0, 17, len(stars) - 1, -5]):
        found = catalog.id_search(values={"id": ids})
        assert sorted(found.compute()["id"]) == [i for i in ids if i >= 0]
        assert found.npartitions <= len(ids) < catalog.npartitions


def check(case: dict[str, Any]) -> None:
    output, stars = Path(case["output"]), pd.read_csv(case["input"])
    catalog = lsdb.open_catalog(output)
    assert catalog.name == case["name"]
    assert (
        catalog.hc_structure.catalog_info.hats_version
        == catalog.hc_structure.catalog_info.new_provenance_dict()["hats_version"]
    )
    check_maps(output, catalog, stars, case["order"])
    check_index(catalog, stars)
    for leaf in output.glob("*/dataset/**/*.parquet"):
        assert pq.read_metadata(leaf).row_group(0).sorting_columns == (pq.SortingColumn(0),), leaf
    with tempfile.TemporaryDirectory() as report:
        verifier = run_verification.run(
            VerificationArguments(
                input_catalog_path=output, output_path=report, truth_total_rows=len(stars), verbose=False
            )
        )
        assert verifier.all_tests_passed, verifier.results_df.to_string()


matplotlib.use("agg")
dask.config.set(scheduler="synchronous")
cases = json.load(sys.stdin)
for each in cases:
    check(each)
left, right = (lsdb.open_catalog(each["output"]) for each in cases[:2])
assert {f"id_{each['name']}" for each in cases[:2]} <= set(left.crossmatch(right, suffix_method="all_columns").columns)
