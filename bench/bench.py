"""Run Skyshard and its peers in turn on the same two cores, and print the medians as a table."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from measure import Cost, measure
from results import Output
from suites import ROOT, Contender, Suites

PEERS = ["grid", "hats", "count", "hdfs"]
SCALE = ["one_file", "tenfold", "parquet", "larger", "many"]
MEBIBYTE = 2**20


def run_once(contender: Contender, suites: Suites) -> tuple[Cost, Output]:
    source = Path(suites.path(contender.data))
    if not any(word.startswith("hdfs://") for word in contender.command):
        if not source.exists():
            contender.data.sample(str(source))
        # Every contender finds its input in the page cache, as far as that holds it.
        subprocess.run(
            ["find", str(source), "-type", "f", "-exec", "cat", "{}", "+"], stdout=subprocess.DEVNULL, check=True
        )
    cost = measure(contender.command)
    output = contender.check(cost.stdout)
    if output.rows != contender.data.rows:
        raise SystemExit(f"{contender.name} gave {output.rows} rows of {contender.data}")
    for leftover in suites.work.glob("out*"):
        shutil.rmtree(leftover)
    print(f"{contender.data} {contender.name}: {cost.wall_seconds:.1f} s", file=sys.stderr, flush=True)
    return cost, output


def run_group(group: list[Contender], suites: Suites, runs: int) -> None:
    rounds = [[run_once(contender, suites) for contender in group] for _ in range(runs)]
    first = median(results[0][0].wall_seconds for results in rounds)
    for index, contender in enumerate(group):
        costs, output = [results[index][0] for results in rounds], rounds[-1][index][1]
        walls = [cost.wall_seconds for cost in costs]
        print(
            f"| {contender.data.shape}, {contender.data.rows / 1e6:g} M | {contender.name} "
            f"| {median(walls):.1f} ({min(walls):.1f} to {max(walls):.1f}) | {median(walls) / first:.2f} "
            f"| {median(cost.cpu_seconds for cost in costs):.0f} "
            f"| {median(cost.peak_bytes for cost in costs) / MEBIBYTE:.0f} "
            f"| {output.files} | {output.largest_bytes / MEBIBYTE:.0f} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument(
        "suites", nargs="*", help=f"any of cp, {', '.join(PEERS + SCALE)}; the default is {' '.join(PEERS)}"
    )
    parser.add_argument("--runs", type=int, default=3, help="runs of each contender (default: 3)")
    parser.add_argument("--scale", type=float, default=1, help="multiply the rows by this (default: 1)")
    parser.add_argument("--growth", type=float, default=10, help="how many times the rows `larger` takes (default: 10)")
    parser.add_argument("--dir", type=Path, default=ROOT / "bench/data", help="where the data goes while it is needed")
    options = parser.parse_args()
    names = options.suites or PEERS
    if unknown := set(names) - {"cp", *PEERS, *SCALE}:
        parser.error(f"no such suite: {', '.join(unknown)}")
    options.dir.mkdir(parents=True, exist_ok=True)
    needed_gigabytes = options.scale * max(25, 3 + 5 * options.growth * ("larger" in names))
    if shutil.disk_usage(options.dir).free < needed_gigabytes * 1e9:
        parser.error(f"{options.dir} needs {needed_gigabytes:.0f} GB free; see --dir, --scale and --growth")
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    print("| data, rows | contender | wall s (range) | ÷ first | CPU s | peak MiB | files | largest MiB |")
    print("|---|---|---|---|---|---|---|---|")
    os.environ.pop("TEMPORAL_ADDRESS", None)
    for name in names:
        with tempfile.TemporaryDirectory(dir=options.dir.resolve()) as work:
            os.environ.update(
                XDG_STATE_HOME=f"{work}/state", SKYSHARD_HDFS_DIR=f"{work}/hdfs", PYSPARK_PYTHON=sys.executable
            )
            suites = Suites(Path(work), options.scale, options.growth)
            for group in getattr(suites, name)():
                run_group(group, suites, options.runs)


if __name__ == "__main__":
    main()
