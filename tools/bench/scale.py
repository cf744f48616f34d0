"""Many files, and many segments."""

import argparse
import json
import os
import random
import shutil
from collections.abc import Callable

import workloads
from report import Table, Target, repeated
from system import drop_caches, run, scratch_in_memory, seconds_for
from volume import Volume
from workloads import Figures

FEW, MANY = 100_000, 1_000_000
SAMPLE = 5000


def operations(volume: Volume, folders: list[str], count: int) -> Figures:
    """Microseconds for each, on files anywhere among `count` that `folders` share in order."""
    chance = random.Random()
    picks = [(f"{volume.root}/{folders[i * len(folders) // count]}", i)
             for i in chance.sample(range(count), SAMPLE)]
    old = {f"{folder}/{i}": b"x" * 100 for folder, i in picks}
    new = {f"{folder}/new{i}": b"y" * 100 for folder, i in picks}

    def each(action: Callable[[str], object], paths: dict[str, bytes]) -> None:
        for path in paths:
            action(path)

    def look_up_folders() -> None:
        """Or the larger tree would be charged ten times as many of these."""
        for folder in folders:
            os.lstat(volume.root / folder)

    per_second = workloads.rates(SAMPLE, {
        "create": lambda: workloads.write_files(new), "stat": lambda: each(os.lstat, old),
        "read": lambda: workloads.verify_files(old), "delete": lambda: each(os.unlink, new)},
        look_up_folders)
    return {name: 1e6 / rate for name, rate in per_second.items()}


def whole_volume(volume: Volume) -> Figures:
    def mount() -> None:
        volume.command("mount", volume.home, volume.root)

    drop_caches()
    figures = {"mount": seconds_for(mount)}
    volume.command("unmount", volume.root)
    figures["fsck"] = seconds_for(lambda: volume.command("fsck", volume.home))
    shutil.rmtree(volume.home)
    figures["recover"] = seconds_for(lambda: volume.command("recover", volume.home, *volume.disks))
    return figures


def with_files(options: argparse.Namespace) -> None:
    sizes = {}
    with scratch_in_memory() as place:
        volume = Volume(options.build, place)
        for first, count in ((0, FEW), (FEW, MANY)):
            run(volume.rig, "add-files", volume.home, first, count, "tree")
            folders = [f"tree/{i}" for i in range(count // 1000)]
            with volume.mounted():
                sizes[count] = repeated(options.runs, lambda: operations(volume, folders, count))
                sizes[count]["memory"] = volume.peak_mib()
            sizes[count] |= repeated(options.runs, lambda: whole_volume(volume))
        run(volume.rig, "add-files", volume.home, 0, FEW, "flat")
        with volume.mounted():
            flat = repeated(options.runs, lambda: operations(volume, ["flat"], FEW))

    few, many = sizes[FEW], sizes[MANY]
    table = Table("Many files", "Work", "100,000 files", "1,000,000", "And 100,000 in one directory",
                  "Growth")
    for key in flat:
        table.row(f"{key.capitalize()}, µs", few[key], many[key], flat[key],
                  Target(max(many[key], flat[key]) / few[key], 1.5, "×", at_most=True))
    for key in ("fsck", "recover"):
        table.row(f"`{key}`, s", few[key], many[key], None,
                  Target(many[key] / few[key] * FEW / MANY, 1.5, "× for each file", at_most=True))
    table.row("A clean mount, s", few["mount"], many["mount"], None,
              Target(many["mount"], 1, "s", at_most=True))
    table.row("Peak memory, MiB", few["memory"], many["memory"], None,
              Target(many["memory"], 300, "MiB", at_most=True))


def catalogue_seconds(options: argparse.Namespace, segments: int) -> Figures:
    with scratch_in_memory() as place:
        volume = Volume(options.build, place, disks=13)
        run(volume.rig, "add-segments", volume.home, segments)
        figures: Figures = json.loads(run(volume.rig, "time-catalogue", volume.home, "healthy"))
        figures["opening, for `status`"] = seconds_for(volume.status)
        volume.pull(0)
        figures.update(json.loads(run(volume.rig, "time-catalogue", volume.home, "degraded")))
        return figures


def measure(options: argparse.Namespace) -> None:
    with_files(options)
    few, many = catalogue_seconds(options, 2000), catalogue_seconds(options, 200_000)
    table = Table("Many segments", "Milliseconds for", "2,000 segments", "200,000 (100 TB)")
    for key in few:
        table.row(key, 1e3 * few[key], 1e3 * many[key])
