"""How long a program waits for work that is not its own, for a frozen disk, and after a crash."""

import argparse
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import chores
import frozen
import workloads
from bystanders import longest_waits
from report import Table, Target, in_turns, medians, repeated
from system import MIB, drop_caches, run, scratch_in_memory, seconds_for
from volume import Volume
from workloads import Figures

FILES = (100_000, 1_000_000)
EXTENTS = (40_000, 400_000)
LONGEST_WAIT_SECONDS = 0.25

VOLUME_CHORES = {"`chmod -R`, and a checkpoint": chores.chmod_to_a_checkpoint,
                 "`fsck`": chores.fsck}
FILE_CHORES: dict[str, Callable[[Path], object]] = {
    "Cloning it": chores.clone, "Punching most of it": chores.punch,
    "Truncating it": chores.truncate, "Deleting it": os.unlink}
# The work, and the most seconds that it may take.
FROZEN_WORK: dict[str, tuple[Callable[[Volume], Figures], float]] = {
    f"`ls` and `df`, while {frozen.WRITERS} writers wait":
        (frozen.look_past_writers, LONGEST_WAIT_SECONDS),
    "A synced append of 100 bytes": (partial(frozen.synced_write, size=100), 2),
    "A synced write of 4 MiB": (partial(frozen.synced_write, size=4 * MIB), 2)}


def during_volume_chore(volume: Volume, chore: Callable[[Volume], object]) -> Figures:
    with volume.mounted() as root:
        return longest_waits(root, lambda: chore(volume))


def during_file_chore(build: Path, chore: Callable[[Path], object], extents: int) -> Figures:
    with scratch_in_memory() as place, (volume := Volume(build, place)).mounted() as root:
        workloads.write_extents(root / "image", range(extents))
        volume.sync()
        return longest_waits(root, lambda: chores.with_aftermath(volume, chore, root / "image"))


def mount_after_a_crash(volume: Volume, files: int) -> Figures:
    """Until a file can be read."""
    def mount() -> None:
        volume.command("mount", volume.home, volume.root)
        (volume.root / "tree/0/0").read_bytes()

    with volume.mounted():
        chores.crash_amid_changes(volume, files)
    drop_caches()
    try:
        return {"seconds": seconds_for(mount)}
    finally:
        if volume.root.is_mount():
            volume.command("unmount", volume.root)


def wait_rows(table: Table, title: str, sizes: list[Figures]) -> None:
    for call in sizes[0]:
        table.row(title, f"`{call}`",
                  *(Target(1e3 * waits[call], 1e3 * LONGEST_WAIT_SECONDS, at_most=True)
                    for waits in sizes))


def with_many_files(options: argparse.Namespace) -> None:
    waits: dict[str, list[Figures]] = {title: [] for title in VOLUME_CHORES}
    mounts = []
    with scratch_in_memory() as place:
        volume = Volume(options.build, place)
        for first, count in zip((0, *FILES), FILES):
            run(volume.rig, "add-files", volume.home, first, count, "tree")
            for title, chore in VOLUME_CHORES.items():
                waits[title].append(
                    repeated(options.runs, lambda: during_volume_chore(volume, chore)))
            mounts.append(repeated(options.runs, lambda: mount_after_a_crash(volume, count)))

    table = Table("Stalls with many files", "During", "Longest wait of",
                  *(f"{count:,} files, ms" for count in FILES))
    for title, sizes in waits.items():
        wait_rows(table, title, sizes)
    table.row("Mounting after `kill -9`", "The first read",
              *(1e3 * one["seconds"] for one in mounts))


def with_many_extents(options: argparse.Namespace) -> None:
    table = Table("Stalls with a file of many extents", "During", "Longest wait of",
                  *(f"{count:,} extents, ms" for count in EXTENTS))
    for title, chore in FILE_CHORES.items():
        sizes = in_turns(options.runs, {
            count: partial(during_file_chore, options.build, chore, count) for count in EXTENTS})
        wait_rows(table, title, list(sizes.values()))


def with_a_frozen_disk(options: argparse.Namespace) -> None:
    def once(work: Callable[[Volume], Figures]) -> Figures:
        with frozen.freezable_volume(options.build) as volume:
            return work(volume)

    table = Table(f"A disk with a copy of the log is frozen for {frozen.FROZEN_SECONDS} s", "Work",
                  "Seconds", "Failed disks, in the worst run", "Bytes rebuilt, in the worst run")
    for title, (work, most) in FROZEN_WORK.items():
        runs = [once(work) for _ in range(options.runs)]
        table.row(title, Target(medians(runs)["seconds"], most, at_most=True),
                  *(Target(max(one[key] for one in runs), 0, at_most=True)
                    for key in ("failed disks", "rebuilt bytes")))


def measure(options: argparse.Namespace) -> None:
    with_many_files(options)
    with_many_extents(options)
    with_a_frozen_disk(options)
