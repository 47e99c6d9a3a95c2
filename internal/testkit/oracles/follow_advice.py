"""Write six stars in formats that Skyshard refuses, or run the advice that it gave about them.

The question is {"dir": ...} to write the files, or {"advice": {path: code}} to
run each piece of code in the directory path + ".out", with FILE set to the path.
"""

import gzip
import json
import os
import shutil
import sqlite3
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from astropy.table import Table


def write_files() -> None:
    stars = pd.DataFrame({"id": np.arange(6) + 2**60, "ra": 150 + np.arange(6) / 7, "dec": np.linspace(2, 3, 6)})
    records = stars.to_dict("records")
    Path("records.json").write_text(json.dumps(records, indent=1))
    Path("columns.json").write_text(json.dumps(stars.to_dict("list")))
    Path("lines.json").write_text("".join(json.dumps(record) + "\n" for record in records))
    tap = {"metadata": [{"name": name} for name in stars], "data": [list(record.values()) for record in records]}
    Path("tap.json").write_text(json.dumps(tap))
    stars.to_xml("rows.xml", index=False, parser="etree")
    stars.to_feather("stars.feather")
    with sqlite3.connect("stars.db") as database:
        stars.to_sql("NAME", database, index=False)
    np.save("stars.npy", Table.from_pandas(stars).as_array())
    Table.from_pandas(stars).write("stars.dat", format="hdf5", path="stars")
    os.mkdir("packed")
    stars.to_csv("packed/stars.csv", index=False)
    for kind in ("zip", "tar", "gztar"):
        shutil.make_archive("stars", kind, "packed")
    Path("twice.gz").write_bytes(gzip.compress(gzip.compress(Path("packed/stars.csv").read_bytes())))
    shutil.rmtree("packed")


question = json.load(sys.stdin)
if "dir" in question:
    os.chdir(question["dir"])
    write_files()
for path, code in question.get("advice", {}).items():
    os.mkdir(path + ".out")
    os.chdir(path + ".out")
    exec(code, {"FILE": path})
