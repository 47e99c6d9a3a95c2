"""Write random tables with astropy in the forms that archives serve, and answer with each one's path and format."""

import json
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Column, MaskedColumn, Table

question = json.load(sys.stdin)
out = Path(question["directory"])
random = np.random.default_rng(question["seed"])
UNITS = [None, "mag", "km/s", "mJy", "mas/yr"]


def values(kind: str, shape: tuple[int, ...], letters: str) -> Any:
    if kind == "str":
        return ["s" + "".join(random.choice(list(letters), random.integers(9))) + "z" for _ in range(shape[0])]
    if kind == "bool":
        return random.random(shape) < 0.5
    if kind.startswith("float"):
        return (random.normal(size=shape) * 10.0 ** random.integers(-3, 6)).astype(kind)
    limits = np.iinfo(kind)
    return random.integers(max(limits.min, -(10**17)), min(limits.max, 10**17), shape, dtype=kind)


def random_table(kinds: list[str], letters: str, masked: list[str], arrays: bool) -> Table:
    """Make a table with a column of each kind, in random order. Those of the masked kinds have nulls."""
    rows = int(random.integers(20, 60))
    table = Table()
    table["ra"] = Column(random.uniform(0, 360, rows), unit="deg", description="Right ascension")
    table["dec"] = Column(random.uniform(-90, 90, rows), unit="deg", description="Declination")
    for kind in random.permutation(kinds):
        unit = None if kind in ("str", "bool") else UNITS[random.integers(len(UNITS))]
        mask = (random.random(rows) < 0.3) & (kind in masked)
        column = MaskedColumn(values(kind, (rows,), letters), mask=mask, unit=unit, description=f"Some {kind} values")
        table[f"x_{kind}"] = column
        if arrays and kind != "str":
            table[f"v_{kind}"] = values(kind, (rows, *random.integers(2, 4, random.integers(1, 3))), letters)
    if arrays:
        spectra = np.empty(rows, dtype=object)
        spectra[:] = [np.ma.array(random.normal(size=random.integers(1, 5)), mask=False) for _ in range(rows)]
        table["spectrum"] = spectra
    return table


def write_sextractor(table: Table, path: Path) -> None:
    """astropy reads this form, but does not write it."""
    table.rename_columns(["ra", "dec"], ["ALPHA_J2000", "DELTA_J2000"])
    lines = [
        f"# {i:3} {name.upper():20} {column.description}" + (f" [{column.unit}]" if column.unit else "")
        for i, (name, column) in enumerate(table.columns.items(), 1)
    ]
    lines += [" ".join(f"{value:22}" for value in row) + f" {random.random()}" for row in table]
    path.write_text("\n".join(lines) + "\n")


def write_all() -> list[dict[str, Any]]:
    everything = ["bool", "uint8", "int16", "int32", "int64", "float32", "float64", "str"]
    simple, numbers = ["int64", "float64", "str"], everything[1:-1]
    cases = []

    def path_for(name: str, form: str, readme: str = "") -> Path:
        cases.append({"input": str(out / name), "format": form, "readme": readme, "meaning": True})
        return out / name

    for serialization, masked in [("tabledata", everything), ("binary", ["float32", "float64"]), ("binary2", numbers)]:
        table = random_table(everything, "ab <&>\"'é星", masked, arrays=True)
        table.write(path_for(f"{serialization}.vot", "votable"), format="votable", tabledata_format=serialization)
    for method, delimiter in [("null_value", " "), ("data_mask", ",")]:
        table = random_table([*everything, "int8", "uint64"], 'ab ,"#é', everything, arrays=True)
        table.write(path_for(f"{method}.ecsv", "ascii.ecsv"), serialize_method=method, delimiter=delimiter)
    mrt = path_for("journal.txt", "ascii.mrt")
    # astropy gives a masked integer column too few bytes.
    random_table(simple, "ab -", simple[1:], arrays=False).write(mrt, format="ascii.mrt")
    header, rows = mrt.read_text().rsplit("-" * 80 + "\n", 1)
    (out / "ReadMe").write_text(header + "-" * 80 + "\n")
    path_for("table.dat", "ascii.cds", readme=str(out / "ReadMe")).write_text(rows)
    random_table(simple, "ab ,", simple, arrays=False).write(path_for("t.rdb", "ascii.rdb"), format="ascii.rdb")
    write_sextractor(random_table(simple[:2], "", [], arrays=False), path_for("sex.cat", "ascii.sextractor"))
    return cases


warnings.simplefilter("ignore")
json.dump(write_all(), sys.stdout)
