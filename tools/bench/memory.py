"""The daemon's peak memory where it is highest: on slow disks, and with a large catalogue."""

import argparse
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import workloads
from report import Table, Target, repeated
from system import drop_caches, run, scratch_in_memory
from volume import Volume
from workloads import Figures

FILES = 400_000
SEGMENTS = 200_000
CROWD = 80


def all_at_once(volume: Volume) -> None:
    """Writes one file, reads another, and rebuilds a disk."""
    root, new = volume.root, volume.home.with_name("new")
    volume.pull(0)
    new.mkdir()
    drop_caches()
    with ThreadPoolExecutor() as threads:
        jobs = [threads.submit(run, "dd", f"if={source}", f"of={target}", "bs=1M", "count=1500")
                for source, target in (("/dev/zero", root / "other"), (root / "large", "/dev/null"))]
        volume.command("disk", "replace", root, volume.disks[0], new)
        for job in jobs:
            job.result()


def crowd(root: Path) -> None:
    for pattern in ("write", "read"):
        drop_caches()
        run("fio", "--name=crowd", f"--directory={root}", f"--numjobs={CROWD}", "--size=12M",
            f"--rw={pattern}", "--bs=1M", "--fallocate=none")


def peaks(options: argparse.Namespace, layout: str, slow: bool, command: str,
          *arguments: object) -> Figures:
    """After each step of one mount, on a volume that a command of the rig has filled."""
    with scratch_in_memory() as place:
        volume = Volume(options.build, place, layout=layout)
        run(volume.rig, command, volume.home, *arguments)
        with volume.mounted(slow=slow) as root:
            steps: dict[str, Callable[[], object]] = {
                "Looking at every file": lambda: run("du", "-s", root),
                "One writer, then one reader": lambda: workloads.streams(root, 2048),
                "A scrub": lambda: volume.command("scrub", root),
                "Writing, reading and rebuilding at once": lambda: all_at_once(volume),
                f"{CROWD} writers, then {CROWD} readers": lambda: crowd(root)}
            figures = {}
            for name, step in steps.items():
                step()
                figures[name] = volume.peak_mib()
            return figures


def measure(options: argparse.Namespace) -> None:
    slow = repeated(options.runs,
                    lambda: peaks(options, "lrc:8+2+2", True, "add-files", 0, FILES, "tree"))
    many = repeated(options.runs,
                    lambda: peaks(options, "mirror:2", False, "add-small-segments", SEGMENTS))
    table = Table("Memory", "Peak so far, MiB", f"{FILES:,} files, on disks that seek",
                  f"{SEGMENTS:,} segments", "The higher")
    for key in slow:
        table.row(key, slow[key], many[key], Target(max(slow[key], many[key]), 300, at_most=True))
