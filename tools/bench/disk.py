"""A volume whose disks are directories on a real disk, beside that disk's own file system."""

import argparse
import statistics
from io import FileIO
from pathlib import Path

import applications
import mounts
import workloads
from report import Table, Target, in_turns, repeated
from system import run, scratch_on_disk
from volume import Volume
from workloads import Figures

APPENDS = 2000
APPEND_BYTES = 100
WATCHED_APPENDS = 101


def everything(root: Path) -> Figures:
    return (workloads.everything(root) | applications.sqlite_commits(root)
            | applications.beside_a_copy(root))


def append_cost(volume: Volume) -> Figures:
    """What one synced append writes to the disks of a mounted volume."""
    with FileIO(volume.root / "log", "a") as log:
        def bytes_for(count: int, then_sync: bool) -> list[int]:
            before = volume.bytes_written()
            for _ in range(count):
                applications.synced_append(log, APPEND_BYTES)
            if then_sync:
                volume.sync()
            return [new - old for old, new in zip(before, volume.bytes_written())]

        volume.sync()
        total = sum(bytes_for(APPENDS, then_sync=True))
        # These are apart from the others, whose pace a `status` after each would change.
        disks = [sum(size > 0 for size in bytes_for(1, then_sync=False))
                 for _ in range(WATCHED_APPENDS)]
    return {"KB": total / APPENDS / 1e3, "disks": statistics.median(disks),
            "log copies": volume.status()["metadata_copies"]}


def measure(options: argparse.Namespace) -> None:
    def bare() -> Figures:
        with scratch_on_disk() as place:
            return everything(place)

    def striped() -> Figures:
        with scratch_on_disk() as place, Volume(options.build, place).mounted() as root:
            return everything(root)

    def appended() -> Figures:
        with scratch_on_disk() as place, (volume := Volume(options.build, place)).mounted():
            return append_cost(volume)

    with scratch_on_disk() as place:
        kind = run("findmnt", "--noheadings", "--output", "FSTYPE", "--target", place).split()[-1]
    ours, theirs = in_turns(options.runs, {"mendfs": striped, kind: bare}).values()
    table = Table(f"On {kind}", "Workload", "mendfs", f"{kind} itself", "Ratio")

    def compare(key: str, title: str, most: float | None = None) -> None:
        ratio = ours[key] / theirs[key]
        table.row(title, ours[key], theirs[key],
                  ratio if most is None else Target(ratio, most, at_most=True))

    for key, title, _, _ in mounts.ROWS:
        if key in ours:
            compare(key, title)
    compare("median fsync", "`fsync` beside a copy, median, ms", most=10)
    compare("copy", "That copy, MB/s")
    compare("commits", "SQLite commits, per s")

    cost = repeated(options.runs, appended)
    table.row(f"Written for a synced append of {APPEND_BYTES} bytes, KB",
              Target(cost["KB"], 25, at_most=True), None, None)
    table.row("Disks that it writes to, median",
              Target(cost["disks"], cost["log copies"], at_most=True), None, None)
