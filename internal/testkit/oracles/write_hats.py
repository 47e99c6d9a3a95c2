"""Write a CSV table as a HATS collection with a margin, using lsdb. The position columns are lon and lat."""

import json
import sys

import dask
import lsdb
import pandas as pd

question = json.load(sys.stdin)
dask.config.set(scheduler="synchronous")
stars = pd.read_csv(question["input"], float_precision="round_trip")
catalog = lsdb.from_dataframe(stars, ra_column="lon", dec_column="lat", partition_rows=100, margin_threshold=300)
catalog.write_catalog(question["output"], catalog_name="stars", as_collection=True, progress_bar=False)
json.dump(len(catalog.margin.compute()), sys.stdout)
