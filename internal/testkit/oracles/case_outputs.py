"""Fail unless astropy and pandas see units, masks and nullable types in the outputs of three shared cases."""

import json
import sys

import pandas as pd
from astropy.table import Table

cells = json.load(sys.stdin)
assert Table.read(cells["hours.fits"])["flux"].unit == "mJy"
assert Table.read(cells["astropy_masked.parquet"])["flux"].mask.sum() == 2
ids = pd.read_parquet(cells["nullable.parquet"])["gaia_id"]
assert str(ids.dtype) == "Int64" and ids.nunique() == 5, ids
