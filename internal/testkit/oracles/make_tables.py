"""Write tables of awkward types into a directory, with astropy and pyarrow."""

import datetime
import decimal
import json
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from astropy.io import fits
from astropy.table import MaskedColumn, Table

ROWS = 3000
out = Path(json.load(sys.stdin))
random = np.random.default_rng(1)
ids = np.arange(ROWS)
ra, dec = random.uniform(0, 360, ROWS), random.uniform(-90, 90, ROWS)


def write_fits() -> None:
    columns = [
        fits.Column("id", "K", array=ids),
        fits.Column("RAJ2000", "E", array=ra, unit="deg"),
        fits.Column("DEJ2000", "D", array=dec, unit="deg"),
        fits.Column("byte", "B", array=ids % 256),
        fits.Column("nullable", "J", null=-99, array=np.where(ids % 7 == 0, -99, ids)),
        fits.Column("u16", "I", bzero=2**15, array=(ids * 21).astype("uint16")),
        fits.Column("u32", "J", bzero=2**31, array=(2**32 - 1 - ids).astype("uint32")),
        fits.Column("u64", "K", bzero=2**63, array=np.uint64(2**64 - 1) - ids.astype("uint64")),
        fits.Column("scaled", "I", array=ids - 1500),
        fits.Column("flag", "L", array=ids % 3 == 0),
        fits.Column("bits", "11X", array=random.random((ROWS, 11)) < 0.5),
        fits.Column("name", "12A", array=[f" star {i}" for i in ids]),
        fits.Column("vector", "3D", array=random.normal(size=(ROWS, 3))),
        fits.Column("gap", "E", array=np.where(ids % 5 == 0, np.nan, ids / 7)),
    ]
    table = fits.BinTableHDU.from_columns(columns)
    fits.HDUList([fits.PrimaryHDU(np.zeros((5, 7))), table]).writeto(out / "types.fits")
    with fits.open(out / "types.fits", mode="update") as file:
        file[1].header.update(TSCAL9=0.01, TZERO9=20.5)
    with fits.open(out / "types.fits") as file, fits.open(out / "types.fits") as again:
        assert file[1].data["scaled"][1] == again[1].data["scaled"][1] != -1499
    fits.BinTableHDU.from_columns([*columns[:3], fits.Column("x", "C", array=ra + 1j)]).writeto(out / "complex.fits")
    fits.PrimaryHDU(np.zeros((5, 7))).writeto(out / "image.fits")


def write_parquet() -> None:
    day = datetime.datetime(2020, 1, 1)
    table = pa.table(
        {
            "id": ids,
            "ra": ra,
            "dec": dec.astype("float32"),
            "small": pa.array([None if i % 9 == 0 else i % 100 - 50 for i in ids], pa.int8()),
            "huge": pa.array([2**64 - 1 - int(i) for i in ids], pa.uint64()),
            "flag": pa.array([None if i % 4 == 0 else bool(i % 3) for i in ids]),
            "name": pa.array([None if i % 11 == 0 else f'α,"{i % 40}"\n' * int(i % 3) for i in ids]),
            "blob": pa.array([bytes([i % 256, 0, 255]) for i in ids]),
            "fixed": pa.array([bytes([i % 256] * 4) for i in ids], pa.binary(4)),
            "when": pa.array([day + datetime.timedelta(seconds=int(i) * 1.5) for i in ids], pa.timestamp("us")),
            "day": pa.array([day.date() + datetime.timedelta(int(i)) for i in ids]),
            "price": pa.array([decimal.Decimal(int(i) - 1500) / 100 for i in ids], pa.decimal128(12, 2)),
            "nothing": pa.nulls(ROWS),
            "curve": pa.array([None if i % 6 == 0 else [None, 1.5 * i, 2.0][: i % 4] for i in ids]),
            "nest": pa.array([None if i % 8 == 0 else {"a": int(i), "b": [[1], []][: i % 3]} for i in ids]),
        }
    )
    pq.write_table(table, out / "types.parquet", row_group_size=400, data_page_size=512)


def write_text() -> None:
    table = Table({"id": ids, "ra": ra.round(6), "dec": dec.round(6), "name": [f'a "b" {i}' for i in ids]})
    table["mag"] = MaskedColumn(ids / 8, mask=ids % 5 == 0, unit="mag")
    table["ra"].unit = table["dec"].unit = "deg"
    table.write(out / "spaces.ecsv")
    table.write(out / "commas.ecsv", delimiter=",")
    table.write(out / "table.tbl", format="ascii.ipac")


write_fits()
write_parquet()
write_text()
