"""The data sets: make them when they are first needed, and delete them after their last use."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
STARTER = str(ROOT / "bin/starter")
# The shapes that generate.py writes, and their columns. The others are those of `starter sample`.
GENERATED_COLUMNS = {"random": 8, "1500-columns": 1500}


@dataclass(frozen=True)
class Data:
    shape: str
    rows: int
    files: int = 64
    # csv, or one that convert.py writes.
    form: str = "csv"

    def __str__(self) -> str:
        return f"{self.shape}-{self.form}-{self.rows}-in-{self.files}"

    def times(self, factor: float, files: int) -> "Data":
        return replace(self, rows=int(self.rows * factor), files=files)

    def in_form(self, form: str) -> "Data":
        return replace(self, form=form)

    def sample(self, location: str) -> None:
        """Write the rows as CSV."""
        options = ["--shape", self.shape, "--rows", str(self.rows), "--files", str(self.files)]
        subprocess.run([STARTER, "sample", location, *options], check=True, stdout=subprocess.DEVNULL)


def script(name: str, *args: object) -> list[str]:
    return [sys.executable, "-B", str(ROOT / "bench" / name), *map(str, args)]


def acid_import(source: Path | str, output: Path, scratch: Path, max_rows: int) -> list[str]:
    command = [str(Path(sys.executable).with_name("acid")), "import", "parquet", str(source)]
    command += ["--out", str(output), "--tmpdir", str(scratch), "--ra", "ra", "--dec", "dec"]
    command += ["--rows-per-partition", str(max_rows), "--margin-arcsec", "10", "--workers", "2"]
    # Its in-memory mode fails to build the margin. The default orders, made for billions of rows, are far slower.
    command += ["--mode", "shuffle", "--order", "1", "--max-order", "5"]
    return [*command, "--progress", "off", "--skymap-style", "off"]


def make_twins(data: Data, directory: Path) -> None:
    """Their HATS form is ACID's, so that its layout does not favour us."""
    raw, form = (directory.with_name("raw"), "parquet") if data.form == "hats" else (directory, data.form)
    subprocess.run(script("twins.py", raw, form, "--rows", data.rows, "--files", data.files), check=True)
    for name in ("a", "b") if data.form == "hats" else ():
        subprocess.run(acid_import(raw / name, directory / name, raw, 1_000_000), check=True, stdout=subprocess.DEVNULL)


class Inputs:
    """A directory of whole data sets. One that is found there is used, and is never deleted."""

    def __init__(self, directory: Path, keep: bool) -> None:
        self.directory, self.keep = directory, keep
        self.made: set[Data] = set()
        directory.mkdir(parents=True, exist_ok=True)

    def path(self, data: Data) -> Path:
        return self.directory / str(data)

    def make(self, data: Data, upcoming: Iterable[Data]) -> None:
        """Make data if it is missing, and with it the upcoming forms of the same rows, which are parsed once."""
        if self.path(data).exists():
            return
        print(f"making {data}", file=sys.stderr, flush=True)
        forms = {data.form}
        # Other processes do the work: a contender would inherit this one's peak memory as its own.
        with tempfile.TemporaryDirectory(dir=self.directory, prefix="unfinished-") as temporary:
            work = Path(temporary)
            if data.shape in GENERATED_COLUMNS:
                size = ["--rows", data.rows, "--files", data.files, "--columns", GENERATED_COLUMNS[data.shape]]
                subprocess.run(script("generate.py", work / data.form, *size), check=True)
            elif data.shape == "twins":
                make_twins(data, work / data.form)
            else:
                data.sample(str(work / "csv"))
                if data.form != "csv":
                    missing = (other for other in upcoming if other.form != "csv" and not self.path(other).exists())
                    forms |= {other.form for other in missing if other.in_form(data.form) == data}
                    subprocess.run(script("convert.py", work / "csv", work, *forms), check=True)
            for form in forms:
                (work / form).rename(self.path(data.in_form(form)))
                self.made.add(data.in_form(form))

    def release(self, upcoming: Iterable[Data] = ()) -> None:
        """Delete what was made here and is not upcoming, unless it is to be kept."""
        if self.keep:
            return
        for data in self.made - set(upcoming):
            shutil.rmtree(self.path(data))
            self.made.remove(data)
