"""Time one command to synced output, and watch the CPU, memory and scratch space of its whole process tree."""

import os
import subprocess
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

PAGE_BYTES = os.sysconf("SC_PAGE_SIZE")
TICKS_PER_SECOND = os.sysconf("SC_CLK_TCK")


@dataclass
class Cost:
    wall_seconds: float
    # The whole machine's, so that a JVM left to die by itself and HDFS's servers count too.
    cpu_seconds: float
    peak_bytes: int
    scratch_bytes: int
    stdout: str


def busy_seconds() -> float:
    user, nice, system = Path("/proc/stat").read_text().split()[1:4]
    return (int(user) + int(nice) + int(system)) / TICKS_PER_SECOND


def resident_bytes(pid: int) -> int:
    """Sum the memory of a process and its descendants."""
    try:
        own = int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * PAGE_BYTES
        children = [
            child for task in Path(f"/proc/{pid}/task").iterdir() for child in (task / "children").read_text().split()
        ]
    except OSError:
        return 0
    return own + sum(resident_bytes(int(child)) for child in children)


def scratch_bytes(output: Path) -> int:
    """Sum the work in an output of Skyshard's, less the output's own files, which wait there to be published."""
    work, total = output / "_work", 0
    for directory, subdirectories, names in os.walk(work):
        if Path(directory).parent == work / "skyshard" and "files" in subdirectories:
            subdirectories.remove("files")
        for name in names:
            with suppress(FileNotFoundError):
                total += os.stat(os.path.join(directory, name)).st_size
    return total


def measure(command: list[str], watched_output: Path | None = None) -> Cost:
    """Scratch space is sampled only if an output is given, since that takes time from the command's cores."""
    os.sync()
    with tempfile.TemporaryFile("w+") as stdout, tempfile.TemporaryFile("w+") as stderr:
        started, busy, peak, looked = time.monotonic(), busy_seconds(), 0, 0.0
        scratch, walked = 0, 0.0
        process = subprocess.Popen(command, stdout=stdout, stderr=stderr)
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            if time.monotonic() - looked > 0.5:
                peak, looked = max(peak, resident_bytes(process.pid)), time.monotonic()
            if watched_output and time.monotonic() - walked > 0.1:
                scratch, walked = max(scratch, scratch_bytes(watched_output)), time.monotonic()
            time.sleep(0.01)
        process.returncode = os.waitstatus_to_exitcode(ended[1])
        os.sync()
        wall, cpu = time.monotonic() - started, busy_seconds() - busy
        stdout.seek(0)
        stderr.seek(0)
        if process.returncode != 0:
            raise SystemExit(f"{' '.join(command)} failed:\n{stderr.read()[-3000:]}")
        return Cost(wall, cpu, max(peak, ended[2].ru_maxrss * 1024), scratch, stdout.read())
