"""The comparisons: who runs what, on which data."""

import json
import math
import os
import subprocess
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

from contender import Contender, Target
from inputs import STARTER, Data, Inputs, acid_import, script
from matching import Matching
from results import (
    Output,
    cells_output,
    count_lines,
    csv_output,
    data_files,
    describe,
    parquet_output,
    plain_parquet_output,
)
from servers import HDFS, running, running_hdfs, running_temporal, worker

CONDITIONS = ["objectId > 433327840500000", "ra > 90", "m55 > 3.4 and m55 < 3.6"]
MEMORY_LIMIT = Target("memory", 1)
# The most time that Skyshard may take, as a share of each peer's.
GRID_LIMITS = {
    "wide": {"cp": 1.2, "Polars": 0.6, "DuckDB": None, "Spark": None},
    "narrow": {"cp": None, "Polars": 0.5, "DuckDB": None, "Spark": None},
}


class Suites:
    """Each public method yields groups of contenders that run in turn, Skyshard first."""

    def __init__(self, inputs: Inputs, work: Path, servers: ExitStack, scale: float, growth: float) -> None:
        self.inputs, self.work, self.out, self.servers = inputs, work, work / "out", servers
        self.scale, self.growth = scale, growth
        self.wide, self.narrow = Data("wide", int(6_400_000 * scale)), Data("narrow", int(40_000_000 * scale))
        self.survey_rows = Data("survey", int(3_000_000 * scale), 16, "parquet")
        self.max_rows = math.ceil(250_000 * scale)

    def _path(self, data: Data) -> str:
        return str(self.inputs.path(data))

    def _skyshard(self, data: Data, *flags: str, name: str = "Skyshard", margin: str = "1arcmin") -> Contender:
        command = [STARTER, "run", self._path(data), "--out", str(self.out), "--margin", margin, "--quiet", *flags]
        inspect = parquet_output if "--format" in flags else cells_output
        return Contender(
            name, data, ["sh", "-c", 'ulimit -n 1024 && exec "$@"', "sh", *command], lambda _: inspect(self.out)
        )

    def _typed(self, data: Data, output_format: str, *flags: str) -> Contender:
        """Run on typed input, or to typed output, with the margin and cap that a survey would ask for."""
        name = " ".join(("Skyshard to", output_format, *flags))
        cap = ("--max-rows", str(self.max_rows))
        return self._skyshard(data, "--format", output_format, *cap, *flags, name=name, margin="10arcsec")

    def _peer(self, name: str, data: Data, *args: object) -> list[str]:
        return script(f"peers/{name}", self._path(data), *args)

    def _polars(self, task: str, data: Data) -> Contender:
        command = self._peer(f"polars_{task}.py", data, self.out)
        return Contender(f"Polars {task}", data, command, lambda _: plain_parquet_output(self.out))

    def _acid(self, data: Data) -> Contender:
        """Its wall time has two idle waits of 5 s, for threads that do not end, which no option avoids."""
        command = acid_import(self._path(data), self.out / "catalog", self.work, self.max_rows)
        return Contender("ACID", data, command, lambda _: parquet_output(self.out))

    def _spark_output(self) -> Output:
        paths = data_files(self.out, ".txt")
        return describe(sum(map(count_lines, paths)), paths)

    def _grid(self, data: Data, peers: set[str]) -> list[Contender]:
        ra, dec, dec_name, row_bytes = (7, 10, "decl", 768) if data.shape == "wide" else (2, 3, "dec", 52)
        side = math.ceil(math.sqrt(data.rows * row_bytes / 2**27))
        everyone = [
            Contender("cp", data, ["cp", "-r", self._path(data), str(self.out)], lambda _: csv_output(self.out)),
            Contender(
                "Polars",
                data,
                self._peer("polars_grid.py", data, self.out, dec_name, side),
                lambda _: csv_output(self.out),
            ),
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
        ours, theirs = self._skyshard(data), [peer for peer in everyone if peer.name in peers]
        ours.targets += [Target("time", GRID_LIMITS[data.shape][peer.name], peer) for peer in theirs]
        return [ours, *theirs]

    def cp(self) -> Iterator[list[Contender]]:
        return (self._grid(data, {"cp"}) for data in (self.wide, self.narrow))

    def text(self) -> Iterator[list[Contender]]:
        return (self._grid(data, {"cp", "Polars"}) for data in (self.wide, self.narrow))

    def grid(self) -> Iterator[list[Contender]]:
        return (self._grid(data, {"cp", "Polars", "DuckDB", "Spark"}) for data in (self.wide, self.narrow))

    def survey(self) -> Iterator[list[Contender]]:
        data = self.survey_rows
        # Polars cannot read FITS, so its time on Parquet is the mark for both forms.
        sort, acid = self._polars("sort", data), self._acid(data)
        parquet, fits = self._typed(data, "hats"), self._typed(data.in_form("fits"), "hats")
        parquet.targets += [Target("time", 1.4, sort), Target("time", None, acid)]
        fits.targets.append(Target("time", 1.4, sort))
        verify = Contender(
            "Skyshard verify",
            data,
            [STARTER, "verify", str(self.out), "--json"],
            lambda stdout: Output(json.loads(stdout)["rows"]["placed"]),
            targets=[Target("time", 1, parquet)],
            after=parquet,
        )
        yield [parquet, verify, fits, self._typed(data, "hats", "--columns", "source_id,ra,dec"), sort, acid]

        gzip, convert = self._typed(data.in_form("gzip"), "hats"), self._polars("convert", data.in_form("gzip"))
        gzip.targets += [Target("time", 1.5, convert), Target("scratch", 1.5)]
        yield [gzip, convert]

    def random(self) -> Iterator[list[Contender]]:
        data = Data("random", int(10_000_000 * self.scale), 8, "parquet")
        ours, sort = [self._typed(data, output) for output in ("hats", "parquet")], self._polars("sort", data)
        for contender in ours:
            contender.targets.append(Target("time", None, sort))
        yield [*ours, sort]

    def match(self) -> Iterator[list[Contender]]:
        return Matching(self.inputs, self.out, self.scale).against_peers()

    def match_growth(self) -> Iterator[list[Contender]]:
        return Matching(self.inputs, self.out, self.scale).tenfold()

    def memory(self) -> Iterator[list[Contender]]:
        def limited(data: Data, output_format: str) -> Contender:
            contender = self._typed(data, output_format)
            contender.targets.append(MEMORY_LIMIT)
            if data.form == "gzip":
                contender.targets.append(Target("scratch", 1.5))
            return contender

        outputs = ("parquet", "hats")
        # At full scale each holds more than the limit once it is decoded.
        many_columns = Data("1500-columns", int(200_000 * self.scale), 4, "parquet")
        for data in (many_columns, self.survey_rows.times(2, files=1).in_form("one-row-group")):
            yield [limited(data, output) for output in outputs]
        # The largest form goes first, to give its disk space back soonest.
        for data in map(self.survey_rows.in_form, ("fits", "parquet", "gzip")):
            more = data.times(self.growth, files=math.ceil(data.files * self.growth))
            for output in outputs:
                small, large = limited(data, output), limited(more, output)
                large.targets.append(Target("time", 1.1 * self.growth, small))
                yield [small, large]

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
                [STARTER, "count", self._path(self.wide), "--json", "--quiet", *flags],
                check,
            ),
            Contender("DuckDB count", self.wide, self._peer("duckdb_count.py", self.wide, *CONDITIONS), check),
        ]

    def hdfs(self) -> Iterator[list[Contender]]:
        url = self.servers.enter_context(running_hdfs())

        def check(inspect: Callable[[Path], Output]) -> Output:
            subprocess.run([HDFS, "dfs", "-get", f"{url}/out", str(self.out)], check=True)
            subprocess.run(
                [HDFS, "dfs", "-rm", "-r", "-skipTrash", f"{url}/out"], check=True, stdout=subprocess.DEVNULL
            )
            return inspect(self.out)

        for data in (self.wide, self.survey_rows.in_form("csv")):
            source = f"{url}/{data.shape}"
            data.sample(source)
            run = [STARTER, "run", source, "--out", f"{url}/out", "--margin", "1arcmin", "--quiet"]
            copy = [HDFS, "dfs", "-cp", source, f"{url}/out"]
            theirs = Contender("hdfs dfs -cp", data, copy, lambda _: check(csv_output))
            ours = Contender(
                "Skyshard on HDFS", data, run, lambda _: check(cells_output), [Target("time", 1.3, theirs)]
            )
            yield [ours, theirs]

    def cluster(self) -> Iterator[list[Contender]]:
        address = self.servers.enter_context(running_temporal(self.work / "temporal"))
        cores = sorted(os.sched_getaffinity(0))
        # Each task queue has its own workers, which are idle while another's run.
        for queue, workers in {"both": [cores], "one": [cores[:1]], "two": [cores[:1], cores[1:]]}.items():
            for pinned in workers:
                self.servers.enter_context(running(worker(address, queue, pinned, [self.inputs.directory, self.work])))

        def on(queue: str, name: str, data: Data, *flags: str) -> Contender:
            return self._skyshard(data, "--address", address, "--task-queue", queue, *flags, name=name)

        embedded, served = self._skyshard(self.wide, name="embedded"), on("both", "a server and a worker", self.wide)
        served.targets.append(Target("time", 1.4, embedded))
        yield [embedded, served]
        for data, flags in ((self.narrow, ()), (self.survey_rows.in_form("gzip"), ("--format", "hats"))):
            one, two = on("one", "one worker of one core", data, *flags), on("two", "two such workers", data, *flags)
            two.targets.append(Target("time", round(1 / 1.7, 2), one))
            yield [one, two]

    def scratch(self) -> Iterator[list[Contender]]:
        ordered = [self._typed(self.survey_rows, output) for output in ("hats", "parquet")]
        for contender in ordered:
            contender.targets.append(Target("scratch", 0.1))
        yield ordered

    def index(self) -> Iterator[list[Contender]]:
        """The ids count the rows, which are in no sky order, so every run has some of every range."""
        plain = self._skyshard(self.narrow)
        small, large = (self._skyshard(self.narrow.times(*size), "--index", "id") for size in ((0.1, 8), (1, 64)))
        small.name = large.name = "Skyshard --index"
        large.targets += [Target("time", None, plain), Target("time", None, small), MEMORY_LIMIT]
        yield [plain, small, large]

    def planning(self) -> Iterator[list[Contender]]:
        def planned(cells: int) -> Contender:
            """With ten rows to a cell, the larger plan would be over the limit on cells."""
            data = Data("narrow", int(9 * cells * self.scale), max(1, cells // 60_000))
            contender = self._skyshard(data, "--max-rows", "11", "--dry-run", "--json", name="plan", margin="1arcsec")
            contender.check = lambda stdout: Output(json.loads(stdout)["rows"]["placed"], json.loads(stdout)["cells"])
            return contender

        few, many = planned(100_000), planned(1_000_000)
        many.targets += [Target("time", 12, few), MEMORY_LIMIT]
        yield [few, many]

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
        small, large = self._skyshard(self.narrow), self._skyshard(more)
        large.targets.append(Target("time", 1.2 * self.growth, small))
        yield [small, large]

    def many(self) -> Iterator[list[Contender]]:
        yield [self._skyshard(Data("narrow", 1000, 1), name="1,000 rows")]
        yield [self._skyshard(Data("narrow", 1_000_000, 100_000), name="100,000 files")]
        yield [self._skyshard(Data("narrow", 5_000_000, 8), "--grid", "250x200", name="50,000 cells")]
