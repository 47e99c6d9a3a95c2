"""Write random tables with astropy, pandas and pyarrow, or require that Skyshard's outputs read back equal.

Asked for a seed and a directory, it writes the tables there and lists them. Asked for cases, it
compares each output with its input, through the library that wrote the input.
"""

import datetime
import decimal
import json
import math
import sys
import traceback
import uuid
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import Column, MaskedColumn, QTable, Table, vstack
from astropy.time import Time
from astropy.utils.masked import Masked

ROWS = 60
INTEGERS = ["uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"]
UNITS = ["mJy", "km / s", "mag", "mas / yr", None]
DESCRIPTIONS = ["yes", "1e3", "a: 'b' #c, {d}", 'long "text" \\ ' * 12 + "ends", "α²\ttab", None]

question = json.load(sys.stdin)
random = np.random.default_rng(question.get("seed"))


def pick(choices: list[Any]) -> Any:
    return choices[random.integers(len(choices))]


def values(dtype: str, shape: Any = ROWS) -> Any:
    if dtype == "bool":
        return random.random(shape) < 0.5
    if dtype == "str":
        return np.char.add("s ", random.integers(0, 10**6, shape).astype(str))
    if dtype.startswith("float"):
        return random.normal(size=shape).astype(dtype)
    limits = np.iinfo(dtype)
    return random.integers(limits.min, limits.max, shape, dtype=dtype, endpoint=True)


def gaps(shape: Any = ROWS) -> Any:
    return random.random(shape) < 0.3


def positions() -> dict[str, Any]:
    return {"id": np.arange(ROWS), "ra": random.uniform(0, 80, ROWS), "dec": random.uniform(-30, 30, ROWS)}


def astropy_table(masked_types: list[str]) -> Any:
    table = Table(positions(), units={"ra": "deg", "dec": "deg"})
    for dtype in [*INTEGERS, "float32", "float64", "bool", "str"]:
        about = {"description": pick(DESCRIPTIONS), "meta": pick([{}, {"ucd": "phot.mag;em.opt"}])}
        about["unit"] = None if dtype in ("bool", "str") else pick(UNITS)
        table[dtype] = Column(values(dtype), **about)
        table[f"{dtype}_array"] = Column(values(dtype, (ROWS, 3)), **about)
        if dtype in masked_types:
            table[f"{dtype}_masked"] = MaskedColumn(values(dtype), mask=gaps(), **about)
            table[f"{dtype}_masked_array"] = MaskedColumn(values(dtype, (ROWS, 2)), mask=gaps((ROWS, 2)), **about)
    return table


def mixin_table() -> Any:
    stars = positions()
    frame = pick(["icrs", "fk5", "fk4", "galactic"])
    table = QTable({"id": stars["id"], "c": SkyCoord(stars["ra"], stars["dec"], unit="deg", frame=frame)})
    table["flux"] = Masked(values("float64") * u.mJy, mask=gaps())
    table["speed"] = values("float32") * u.km / u.s
    return table


def heap_table() -> Any:
    columns = [fits.Column(name, "K" if name == "id" else "D", array=array) for name, array in positions().items()]
    for code, dtype in {"B": "uint8", "I": "int16", "J": "int32", "K": "int64", "E": "float32", "D": "float64"}.items():
        arrays = [values(dtype, random.integers(5)) for _ in range(ROWS)]
        columns.append(fits.Column(dtype, f"{pick(['P', 'Q'])}{code}()", array=arrays, unit=pick(UNITS)))
    columns.append(fits.Column("flags", "PL()", array=[values("bool", random.integers(1, 5)) for _ in range(ROWS)]))
    columns.append(fits.Column("text", "PA()", array=[name.replace(" ", "") for name in values("str")]))
    return fits.BinTableHDU.from_columns(columns)


def ascii_table() -> Any:
    stars = positions()
    return fits.TableHDU.from_columns(
        [
            fits.Column("id", "I3", array=stars["id"]),
            fits.Column("ra", "F12.7", array=stars["ra"], unit="deg"),
            fits.Column("dec", "D25.17", array=stars["dec"], unit="deg"),
            fits.Column("flux", "E15.7", array=values("float64"), unit="mJy"),
            fits.Column("count", "I11", array=values("int32")),
            fits.Column("big", "I20", array=values("int64")),
            fits.Column("name", "A10", array=values("str")),
        ]
    )


def pandas_table() -> Any:
    frame = pd.DataFrame(positions())
    for dtype in ["int8", *INTEGERS, "float32", "float64", "bool", "str"]:
        frame[dtype] = values(dtype)
        frame[f"{dtype}_nullable"] = pd.Series(pd.array(values(dtype), "string" if dtype == "str" else None)).mask(
            gaps()
        )
    frame["naive"] = pd.to_datetime(values("uint32"), unit="s").as_unit(pick(["ms", "us", "ns"]))
    frame["zoned"] = frame["naive"].dt.tz_localize("UTC").dt.tz_convert(pick(["Europe/Paris", "+05:30"])).mask(gaps())
    frame["utc"] = frame["naive"].dt.tz_localize("UTC")
    frame["exposure"] = pd.to_timedelta(values("uint32"), unit="ms").as_unit(pick(["ms", "us", "ns"]))
    return frame


def arrow_table() -> Any:
    def some(make: Callable[[int], Any], arrow_type: Any = None) -> Any:
        return pa.array([None if gap else make(i) for i, gap in enumerate(gaps())], arrow_type)

    columns = {name: pa.array(array) for name, array in positions().items()}
    for dtype in ["int8", *INTEGERS, "float16", "float32", "float64", "bool", "str"]:
        columns[dtype] = pa.array(values(dtype), mask=gaps())
    day = datetime.datetime(2020, 1, 1)
    columns |= {
        "uuid": some(lambda _: uuid.UUID(bytes=random.bytes(16)).bytes, pa.uuid()),
        "bytes": some(lambda i: random.bytes(i % 4)),
        "day": some(lambda i: day.date() + datetime.timedelta(i)),
        "price": some(lambda i: decimal.Decimal(i - 30) / 100, pa.decimal128(12, 2)),
        "list": some(lambda i: [i, None, 2**62 + i][: i % 4]),
        "times": some(lambda i: [day, None][: i % 3], pa.list_(pa.timestamp("us"))),
        "lists": some(lambda i: [[1.5], None, []][: i % 4]),
        "struct": some(lambda i: {"a": i, "b": ["x", None][: i % 3]}),
        "map": some(lambda i: [("k", i)][: i % 2], pa.map_(pa.string(), pa.int32())),
        "nothing": pa.nulls(ROWS),
    }
    if random.random() < 0.5:  # only these need Arrow's own schema in the output
        columns["fixed"] = pa.array(values("float32", (ROWS, 2)).tolist(), pa.list_(pa.float32(), 2))
        columns["zoned"] = some(lambda _: day, pa.timestamp("ms", "Asia/Tokyo"))
    table = pa.table(columns)
    about = {"float64": {"unit": "mJy", "description": "A flux", "ucd": "phot.flux"}}
    return table.cast(pa.schema([field.with_metadata(about.get(field.name, {})) for field in table.schema]))


def write(out: Path) -> list[str]:
    everything = [*INTEGERS, "float32", "float64", "bool", "str"]
    astropy_table([*INTEGERS, "float32", "float64"]).write(out / "astropy-nulls.fits")
    astropy_table(everything).write(out / "astropy-masks.fits.gz", serialize_method="data_mask")
    astropy_table(everything).write(out / "astropy-masks.parquet")
    heap_table().writeto(out / "astropy-heap.fits")
    heap_table().writeto(out / "astropy-heap.fits.gz")
    ascii_table().writeto(out / "astropy-ascii.fits")
    mixin_table().write(out / "mixin.fits", serialize_method="data_mask")
    with_times = mixin_table()
    with_times["seen"] = Time(random.uniform(50000, 60000, ROWS), format="mjd", scale="tai")
    with_times.write(out / "mixin.parquet")
    about = {
        name: {"unit": "deg", "ucd": "pos.angDistance", "description": f"<{name}> & co"} for name in ["id", "size"]
    }
    about |= {name: {"unit": "deg", "ucd": f"pos.eq.{name};meta.main", "description": name} for name in ["ra", "dec"]}
    Table(positions() | {"size": values("float32")}).write(out / "vo.parquet", format="parquet.votable", metadata=about)
    numbered = pandas_table()
    numbered.index = pd.RangeIndex(1000, 1000 - 3 * ROWS, -3, name="number")
    numbered.to_parquet(out / "pandas-range.parquet", row_group_size=7)
    pandas_table().set_index("id").set_index("str", append=True).to_parquet(out / "pandas-index.parquet")
    for codec in ["none", "snappy", "gzip", "brotli", "zstd", "lz4"]:
        pq.write_table(
            arrow_table(),
            out / f"pyarrow-{codec}.parquet",
            compression=codec,
            row_group_size=pick([11, ROWS]),
            data_page_version=pick(["1.0", "2.0"]),
            use_compliant_nested_type=pick([True, False]),
            **pick(
                [
                    {},
                    {
                        "use_dictionary": False,
                        "column_encoding": {"id": "DELTA_BINARY_PACKED", "ra": "BYTE_STREAM_SPLIT"},
                    },
                ]
            ),
        )
    return sorted(str(path) for path in out.iterdir())


def plain(value: Any) -> Any:
    """Spell a value as Python would, with None for NaN as FITS has it."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "U" and value.dtype.itemsize == 4:
        return "".join(value)  # astropy's variable-length string
    if isinstance(value, np.ndarray | list):
        return [plain(element) for element in (value.tolist() if isinstance(value, np.ndarray) else value)]
    if isinstance(value, bytes):
        return value.decode()
    return None if isinstance(value, float) and math.isnan(value) else value


def check_astropy(source: Path, files: list[Path], rows: Any) -> None:
    want = Table.read(source, format="parquet.votable" if source.name == "vo.parquet" else None)
    got = vstack([Table.read(file) for file in files])
    got.sort("id")
    assert [name for name in got.colnames if name != "_healpix_29"] == want.colnames
    for name in want.colnames:
        ours, theirs = got[name], want[name]
        assert (ours.unit, ours.description) == (theirs.unit, theirs.description), name
        assert name in ("ra", "dec") or ours.meta.get("ucd") == theirs.meta.get("ucd"), name
        assert plain(rows[name].to_pylist()) == plain(theirs.data.tolist()), name
        if "masks" in source.name:
            assert plain(ours.data.tolist()) == plain(theirs.data.tolist()), name
        if "masks" in source.name and np.ma.is_masked(theirs):
            assert np.array_equal(ours.mask, theirs.mask), name
            assert theirs.dtype.kind in "SU" or ours.dtype.name == theirs.dtype.name, name


def check_mixins(source: Path, files: list[Path], rows: Any) -> None:
    want, got = QTable.read(source), vstack([QTable.read(file) for file in files])
    got.sort("id")
    assert got["c"].is_equivalent_frame(want["c"]) and np.all(got["c"] == want["c"])
    assert np.all(got["speed"] == want["speed"])
    assert np.array_equal(got["flux"].mask, want["flux"].mask) and np.all(
        got["flux"].filled(0) == want["flux"].filled(0)
    )
    assert rows["flux"].null_count == want["flux"].mask.sum()
    assert "seen" not in want.colnames or (got["seen"].scale == "tai" and np.all(got["seen"] == want["seen"]))


def check_pandas(source: Path, files: list[Path], _: Any) -> None:
    got = pd.concat([pd.read_parquet(file) for file in files]).sort_values("id", ignore_index=True)
    want = pd.read_parquet(source).reset_index()
    pd.testing.assert_frame_equal(
        got.drop(columns="_healpix_29", errors="ignore"), want, check_like=True, check_exact=True
    )


def check_pyarrow(source: Path, files: list[Path], rows: Any) -> None:
    want = pq.read_table(source)
    for name in want.column_names:
        assert rows[name].equals(want[name]), (name, rows[name].type, want[name].type)
    flux = Table.read(files[0], include_names=["float64"])["float64"]
    assert (flux.unit, flux.description, flux.meta["ucd"]) == ("mJy", "A flux", "phot.flux")
    frame = pd.read_parquet(files[0], columns=[*INTEGERS, "bool"])
    assert [dtype.kind for dtype in frame.dtypes] == [np.dtype(dtype).kind for dtype in [*INTEGERS, "bool"]]


def check_hats(output: Path, schema: Any, rows: Any) -> None:
    import dask  # these take seconds to import
    import lsdb
    from hats.io.validation import is_valid_collection

    assert is_valid_collection(output, strict=True)
    summaries = list(output.glob("*/dataset/_*metadata"))
    assert len(summaries) == 4
    for file in [*summaries, *output.glob("margin/**/*.parquet")]:
        assert pq.read_schema(file).equals(schema, check_metadata=True), file
    with dask.config.set(scheduler="synchronous"):
        frame = lsdb.open_catalog(output).compute(progress_bar=False).sort_values("id")
    for name in set(rows.column_names) - {"_healpix_29"}:
        assert frame[name].isna().sum() == rows[name].null_count, name


def check(source: Path, output: Path) -> None:
    is_hats = (output / "catalog").exists()
    files = sorted(output.glob("catalog/**/*.parquet" if is_hats else "cells/*.parquet"))
    assert len(files) > 1
    schema = pq.read_schema(files[0])
    assert all(pq.read_schema(file).equals(schema, check_metadata=True) for file in files)
    rows = pa.concat_tables(pq.ParquetFile(file).read() for file in files)
    rows = rows.take(np.argsort(rows["id"]))
    checks = {"mixin": check_mixins, "pandas": check_pandas, "pyarrow": check_pyarrow}
    checks.get(source.name.split("-")[0].split(".")[0], check_astropy)(source, files, rows)
    if is_hats:
        check_hats(output, schema, rows)


if "cases" not in question:
    warnings.simplefilter("ignore")
    json.dump(write(Path(question["directory"])), sys.stdout)
failures = []
for case in question.get("cases", []):
    try:
        check(Path(case["input"]), Path(case["output"]))
    except Exception:
        failures.append(f"{case}\n{traceback.format_exc(limit=3)}")
sys.exit("\n".join(failures) or None)
