"""LSDB: a cross-match of two HATS catalogues, saved as a third."""

import sys

import lsdb
from dask.distributed import Client

if __name__ == "__main__":
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None):
        left = lsdb.open_catalog(sys.argv[1], columns="all")
        right = lsdb.open_catalog(sys.argv[2], columns="all", margin_cache=f"{sys.argv[2]}_10arcsec")
        pairs = left.crossmatch(right, radius_arcsec=1, suffixes=("", "_2"), suffix_method="all_columns")
        pairs.write_catalog(sys.argv[3], as_collection=False, progress_bar=False)
