"""The servers and workers that some suites need. Each binds only loopback, and ends with its context."""

import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from inputs import ROOT, STARTER

HDFS = str(ROOT / "scripts/hdfs")


@contextmanager
def running_hdfs() -> Iterator[str]:
    url = subprocess.check_output([HDFS, "start", "--datanodes", "1"], text=True).split()[-1]
    try:
        yield url
    finally:
        subprocess.run([HDFS, "stop"], check=True)


@contextmanager
def running(command: list[str]) -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def running_temporal(data: Path) -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address = f"127.0.0.1:{port}"
    with running([STARTER, "serve", "--port", str(port), "--ui-port", "0", "--data", str(data)]) as server:
        while subprocess.run([STARTER, "list", "--address", address], capture_output=True, check=False).returncode:
            if server.poll() is not None:
                raise SystemExit("starter serve has stopped")
            time.sleep(0.2)
        yield address


def worker(address: str, queue: str, cores: list[int], allowed: list[Path]) -> list[str]:
    pinned = ["taskset", "--cpu-list", ",".join(map(str, cores)), str(ROOT / "bin/worker")]
    return [*pinned, "--address", address, "--task-queue", queue, "--allow", *map(str, allowed)]
