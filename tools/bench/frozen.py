"""A volume of which one disk stops for a while, as when it spins up."""

import os
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from io import FileIO
from pathlib import Path

from applications import synced_append
from system import (drop_caches, in_background, loop_device, mounted, output_of, run,
                    scratch_in_memory, seconds_for)
from volume import Volume
from workloads import Figures

DISKS = 12
FROZEN_SECONDS = 10
WATCHED_SECONDS_AFTER = 3
WRITERS = 64

# A process of its own thaws the disk, so that this happens even if the benchmark hangs or is killed.
FREEZER = """fsfreeze --freeze "$1" || exit
trap 'fsfreeze --unfreeze "$1"' EXIT
echo frozen
read -r -t "$2"
"""


@contextmanager
def freezable_volume(build: Path) -> Iterator[Volume]:
    """Mounted. Every disk is an ext4 of its own, since any of them may get the log."""
    with scratch_in_memory() as place, ExitStack() as stack:
        for i in range(DISKS):
            device = stack.enter_context(loop_device(place / f"image{i}"))
            run("mkfs.ext4", "-q", device)
            stack.enter_context(mounted(place / f"disk{i}", device))
        volume = Volume(build, place, disks=DISKS)
        with volume.mounted():
            yield volume


@contextmanager
def frozen(disk: Path) -> Iterator[Callable[[], bool]]:
    """For FROZEN_SECONDS, or to the end of the block. Yields a test of whether it still is."""
    with subprocess.Popen(["bash", "-c", FREEZER, "freezer", disk, str(FROZEN_SECONDS)],
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          start_new_session=True) as freezer:
        if not (freezer.stdout and freezer.stdout.readline()):
            raise SystemExit(f"cannot freeze {disk}")
        yield lambda: freezer.poll() is None


def disk_with_the_log(volume: Volume) -> Path:
    """One that has a copy of the segment to which the next record will go."""
    with FileIO(volume.root / "first", "a") as file:
        synced_append(file, 100)
    newest = max(volume.log_files("log"), key=lambda copy: (copy.stat().st_mtime_ns, copy.name))
    return newest.parents[1]


def alarms(volume: Volume, is_frozen: Callable[[], bool]) -> Figures:
    """The worst that `status` shows, until a while after the thaw."""
    reports = []
    while is_frozen():
        reports.append(volume.status())
        time.sleep(0.5)
    volume.sync()
    for _ in range(WATCHED_SECONDS_AFTER):
        time.sleep(1)
        reports.append(volume.status())
    return {"failed disks": max(sum(disk["state"] != "online" for disk in report["disks"])
                                for report in reports),
            "rebuilt bytes": reports[-1]["repair"]["bytes_rebuilt"]}


def synced_write(volume: Volume, size: int) -> Figures:
    with FileIO(volume.root / "file", "a") as file, frozen(disk_with_the_log(volume)) as is_frozen:
        return {"seconds": synced_append(file, size)} | alarms(volume, is_frozen)


def look_past_writers(volume: Volume) -> Figures:
    """The longest that `ls` and `df` take together, for as long as any writer waits."""
    def look() -> None:
        run("ls", "-l", volume.root / "folder")
        run("df", volume.root)

    os.makedirs(volume.root / "folder/entry")
    disk = disk_with_the_log(volume)
    drop_caches()
    # In this order the disk thaws first: a writer that waits for it cannot be stopped.
    with ExitStack() as stack, frozen(disk) as is_frozen:
        writers = [stack.enter_context(in_background(
            "dd", "if=/dev/zero", f"of={volume.root}/writer{i}", "bs=4k", "count=1", "conv=fsync"))
            for i in range(WRITERS)]
        waits: list[float] = []
        while not waits or any(writer.poll() is None for writer in writers):
            time.sleep(0.2)
            waits.append(seconds_for(look))
        for writer in writers:
            output_of(writer)
        figures = {"seconds": max(waits)} | alarms(volume, is_frozen)
    return figures
