"""Run Skyshard and its peers in turn on the same two cores, and print the medians as a table."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from contender import Contender, with_baseline, without
from inputs import ROOT, Data, Inputs
from measure import measure
from suites import Suites
from table import Runs, print_group, print_header

PEERS = ["survey", "random", "match", "grid", "hats", "count", "hdfs", "cluster"]
SCALE = ["memory", "match_growth", "scratch", "index", "planning", "one_file", "tenfold", "parquet", "larger", "many"]
# These are grid without its slower peers.
QUICK = ["cp", "text"]


def file_bytes(directory: Path) -> int:
    return sum(path.stat().st_size for path in directory.rglob("*") if path.is_file())


def remove_output(suites: Suites) -> None:
    for leftover in suites.work.glob("out*"):
        shutil.rmtree(leftover)


def run_once(contender: Contender, suites: Suites, upcoming: list[Data], runs: Runs) -> None:
    if not contender.after:
        remove_output(suites)
    if not any(word.startswith("hdfs://") for word in contender.command):
        suites.inputs.make(contender.data, upcoming)
        source = suites.inputs.path(contender.data)
        runs.input_bytes = file_bytes(source)
        # Every contender finds its input in the page cache, as far as that holds it.
        subprocess.run(
            ["find", str(source), "-type", "f", "-exec", "cat", "{}", "+"], stdout=subprocess.DEVNULL, check=True
        )
    cost = measure(contender.command, suites.out if contender.has_target("scratch") else None)
    runs.costs.append(cost)
    runs.output = contender.check(cost.stdout)
    if runs.output.rows != contender.data.rows:
        raise SystemExit(f"{contender.name} gave {runs.output.rows} rows of {contender.data}")
    print(f"{contender.data} {contender.name}: {cost.wall_seconds:.1f} s", file=sys.stderr, flush=True)


def data_of(groups: list[list[Contender]]) -> list[Data]:
    return [contender.data for group in groups for contender in group]


def run_suite(name: str, inputs: Inputs, options: argparse.Namespace) -> None:
    with tempfile.TemporaryDirectory(dir=options.dir) as work, ExitStack() as cleanup:
        cleanup.callback(inputs.release)
        os.environ.update(
            XDG_STATE_HOME=f"{work}/state", SKYSHARD_HDFS_DIR=f"{work}/hdfs", PYSPARK_PYTHON=sys.executable
        )
        suites = Suites(inputs, Path(work), cleanup, options.scale, options.growth)
        groups = list(getattr(suites, name)())
        if options.baseline:
            groups = [with_baseline(group, options.baseline) for group in groups]
        groups = [kept for group in groups if (kept := without(group, options.skip))]
        for index, group in enumerate(groups):
            results = {contender: Runs() for contender in group}
            for _ in range(options.runs):
                for contender, runs in results.items():
                    run_once(contender, suites, data_of(groups[index:]), runs)
            print_group(results)
            inputs.release(data_of(groups[index + 1 :]))


def executable(name: str) -> str:
    if not (path := shutil.which(os.path.abspath(name))):
        raise argparse.ArgumentTypeError(f"{os.path.abspath(name)} is not a program")
    return path


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    add, known = parser.add_argument, QUICK + PEERS + SCALE
    add("suites", nargs="*", default=PEERS, help=f"any of {', '.join(known)}; the default is {' '.join(PEERS)}")
    add("--runs", type=int, default=3, help="runs of each contender (default: 3)")
    add("--scale", type=float, default=1, help="multiply the rows by this (default: 1)")
    add("--growth", type=float, default=10, help="how many times the rows `larger` and `memory` take (default: 10)")
    add("--dir", type=Path, default=ROOT / "bench/data", help="where the data goes while it is needed")
    add("--keep", action="store_true", help="leave the data in DIR/input, where later runs use it until you delete it")
    add("--baseline", type=executable, metavar="BINARY", help="another starter to compare time and output size with")
    add(
        "--skip",
        action="append",
        default=[],
        metavar="WORD",
        help="leave out the rows with this in their data or contender, such as spark or fits; may be repeated",
    )
    options = parser.parse_args()
    if unknown := set(options.suites) - set(known):
        parser.error(f"no such suite: {', '.join(unknown)}")
    options.dir = options.dir.resolve()
    options.dir.mkdir(parents=True, exist_ok=True)
    gigabytes = {"larger": 3 + 5 * options.growth, "memory": 5 + 4 * options.growth}
    needed_gigabytes = options.scale * max(25, *(gigabytes.get(name, 0) for name in options.suites))
    if shutil.disk_usage(options.dir).free + file_bytes(options.dir / "input") < needed_gigabytes * 1e9:
        parser.error(f"{options.dir} needs {needed_gigabytes:.0f} GB free; see --dir, --scale and --growth")
    return options


def main() -> None:
    options = parse_options()
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    os.environ.pop("TEMPORAL_ADDRESS", None)
    inputs = Inputs(options.dir / "input", options.keep)
    print_header()
    for name in options.suites:
        run_suite(name, inputs, options)


if __name__ == "__main__":
    main()
