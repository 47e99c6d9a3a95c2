"""The comparisons: who runs what, on which data."""

import json
import math
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from results import Output, cells_output, count_lines, csv_output, data_files, describe, parquet_output

ROOT = Path(__file__).resolve().parent.parent
STARTER, HDFS = str(ROOT / "bin/starter"), str(ROOT / "scripts/hdfs")
CONDITIONS = ["objectId > 433327840500000", "ra > 90", "m55 > 3.4 and m55 < 3.6"]


@dataclass(frozen=True)
class Data:
    """A catalogue made by `starter sample`."""

    shape: str
    rows: int
    files: int = 64

    def __str__(self) -> str:
        return f"{self.shape}-{self.rows}-in-{self.files}"

    def times(self, factor: float, files: int) -> "Data":
        return Data(self.shape, int(self.rows * factor), files)

    def sample(self, location: str) -> None:
        options = ["--shape", self.shape, "--rows", str(self.rows), "--files", str(self.files)]
        subprocess.run([STARTER, "sample", location, *options], check=True, stdout=subprocess.DEVNULL)


@dataclass
class Contender:
    name: str
    data: Data
    command: list[str]
    # check is given the command's stdout.
    check: Callable[[str], Output]


class Suites:
    """Each public method yields groups of contenders that run in turn, Skyshard first."""

    def __init__(self, work: Path, scale: float, growth: float) -> None:
        self.work, self.out, self.growth = work, work / "out", growth
        self.wide, self.narrow = Data("wide", int(6_400_000 * scale)), Data("narrow", int(40_000_000 * scale))

    def path(self, data: Data) -> str:
        return str(self.work / str(data))

    def _skyshard(self, data: Data, *flags: str, name: str = "Skyshard") -> Contender:
        command = [STARTER, "run", self.path(data), "--out", str(self.out), "--margin", "1arcmin", "--quiet", *flags]
        inspect = parquet_output if "--format" in flags else cells_output
        return Contender(
            name, data, ["sh", "-c", 'ulimit -n 1024 && exec "$@"', "sh", *command], lambda _: inspect(self.out)
        )

    def _peer(self, script: str, data: Data, *args: object) -> list[str]:
        return [sys.executable, "-B", str(ROOT / "bench/peers" / script), self.path(data), *map(str, args)]

    def _spark_output(self) -> Output:
        paths = data_files(self.out, ".txt")
        return describe(sum(map(count_lines, paths)), paths)

    def _grid(self, data: Data, peers: set[str]) -> list[Contender]:
        ra, dec, dec_name, row_bytes = (7, 10, "decl", 768) if data.shape == "wide" else (2, 3, "dec", 52)
        side = math.ceil(math.sqrt(data.rows * row_bytes / 2**27))
        everyone = [
            Contender("cp", data, ["cp", "-r", self.path(data), str(self.out)], lambda _: csv_output(self.out)),
            Contender(
                "DuckDB",
                data,
                self._peer("duckdb_grid.py", data, self.out, dec_name, side),
                lambda _: csv_output(self.out),
            ),
            Contender(
                "Spark",
                data,
                self._peer("spark_grid.py", data, self.out, ra, dec, side),
                lambda _: self._spark_output(),
            ),
        ]
        return [self._skyshard(data), *[peer for peer in everyone if peer.name in peers]]

    def cp(self) -> Iterator[list[Contender]]:
        return (self._grid(data, {"cp"}) for data in (self.wide, self.narrow))

    def grid(self) -> Iterator[list[Contender]]:
        return (self._grid(data, {"cp", "DuckDB", "Spark"}) for data in (self.wide, self.narrow))

    def hats(self) -> Iterator[list[Contender]]:
        for whole, dec_name, threshold in ((self.wide, "decl", 100_000), (self.narrow, "dec", 1_000_000)):
            data = whole.times(0.1, files=8)
            peer = self._peer("hats_import_collection.py", data, self.out, dec_name, threshold)
            yield [
                self._skyshard(data, "--format", "hats", "--max-rows", str(threshold), "--compression-level", "1"),
                Contender("hats-import", data, peer, lambda _: parquet_output(self.out)),
            ]

    def count(self) -> Iterator[list[Contender]]:
        answers = set()

        def check(stdout: str) -> Output:
            answer = json.loads(stdout)
            answers.add(tuple(count["rows"] for count in answer["counts"]))
            if len(answers) > 1:
                raise SystemExit(f"the counts differ: {answers}")
            return Output(answer["rows"])

        flags = [word for condition in CONDITIONS for word in ("--where", condition)]
        yield [
            Contender(
                "Skyshard count",
                self.wide,
                [STARTER, "count", self.path(self.wide), "--json", "--quiet", *flags],
                check,
            ),
            Contender("DuckDB count", self.wide, self._peer("duckdb_count.py", self.wide, *CONDITIONS), check),
        ]

    def hdfs(self) -> Iterator[list[Contender]]:
        with running_hdfs() as url:

            def check(inspect: Callable[[Path], Output]) -> Output:
                subprocess.run([HDFS, "dfs", "-get", f"{url}/out", str(self.out)], check=True)
                subprocess.run(
                    [HDFS, "dfs", "-rm", "-r", "-skipTrash", f"{url}/out"], check=True, stdout=subprocess.DEVNULL
                )
                return inspect(self.out)

            self.wide.sample(f"{url}/in")
            run = [STARTER, "run", f"{url}/in", "--out", f"{url}/out", "--margin", "1arcmin", "--quiet"]
            yield [
                Contender("Skyshard on HDFS", self.wide, run, lambda _: check(cells_output)),
                Contender(
                    "hdfs dfs -cp",
                    self.wide,
                    [HDFS, "dfs", "-cp", f"{url}/in", f"{url}/out"],
                    lambda _: check(csv_output),
                ),
            ]

    def one_file(self) -> Iterator[list[Contender]]:
        yield [self._skyshard(self.wide), self._skyshard(self.wide.times(1, files=1), name="in one file")]

    def _tenfold(self, data: Data, *flags: str) -> list[Contender]:
        name = " ".join(flags) or "text"
        return [self._skyshard(size, *flags, name=name) for size in (data.times(0.1, files=8), data)]

    def tenfold(self) -> Iterator[list[Contender]]:
        return (self._tenfold(data) for data in (self.wide, self.narrow))

    def parquet(self) -> Iterator[list[Contender]]:
        for data in (self.wide, self.narrow):
            yield from (self._tenfold(data, "--format", form) for form in ("parquet", "hats"))

    def larger(self) -> Iterator[list[Contender]]:
        more = self.narrow.times(self.growth, files=int(64 * self.growth))
        yield [self._skyshard(self.narrow), self._skyshard(more, name=f"{self.growth:g} times the rows")]

    def many(self) -> Iterator[list[Contender]]:
        yield [self._skyshard(Data("narrow", 1000, 1), name="1,000 rows")]
        yield [self._skyshard(Data("narrow", 1_000_000, 100_000), name="100,000 files")]
        yield [self._skyshard(Data("narrow", 5_000_000, 8), "--grid", "250x200", name="50,000 cells")]


@contextmanager
def running_hdfs() -> Iterator[str]:
    url = subprocess.check_output([HDFS, "start", "--datanodes", "1"], text=True).split()[-1]
    try:
        yield url
    finally:
        subprocess.run([HDFS, "stop"], check=True)
