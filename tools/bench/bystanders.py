"""Programs that make one small call after another, and note the longest that one took.

Each is a process, so that it waits for the file system and never for Python's lock.
"""

import os
import select
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import FileIO
from pathlib import Path

from applications import synced_append
from system import output_of, seconds_for
from workloads import Figures

PAUSE_SECONDS = 0.005


@contextmanager
def bystander(call: str, root: Path) -> Iterator[subprocess.Popen[str]]:
    """It has made its first call when the block begins, and goes on until its input is closed."""
    with subprocess.Popen([sys.executable, "-B", __file__, call, root], text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          start_new_session=True) as process:
        try:
            if not (process.stdout and process.stdout.readline()):
                raise SystemExit(f"the bystander's first {call} failed")
            yield process
        finally:
            process.terminate()


def longest_waits(root: Path, work: Callable[[], object]) -> Figures:
    """In seconds, of a synced append and of a `statvfs`, while `work` runs."""
    with bystander("fsync", root) as appender, bystander("statvfs", root) as asker:
        work()
        return {"fsync": float(output_of(appender)), "statvfs": float(output_of(asker))}


def watch(call: Callable[[], object]) -> None:
    call()
    print("ready", flush=True)
    longest = 0.0
    while not select.select([sys.stdin], [], [], PAUSE_SECONDS)[0]:
        longest = max(longest, seconds_for(call))
    print(longest)


def main(call: str, root: Path) -> None:
    if call == "statvfs":
        watch(lambda: os.statvfs(root))
    else:
        with FileIO(root / "bystander", "a") as log:
            watch(lambda: synced_append(log, 100))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
