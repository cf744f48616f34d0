"""Disks that seek, and how much each layout fetches."""

import argparse
import json
import time

import applications
import workloads
from report import Table, Target, number, repeated
from system import MIB, run, scratch_in_memory, seconds_for, wait_until
from volume import Volume
from workloads import Figures

STREAM_MIB = 2048
SCRUBBED_MIB = 128
ALL_DISKS_MB_PER_S = 8 * 150


def over_slow_disks(options: argparse.Namespace) -> Figures:
    with scratch_in_memory() as place:
        volume = Volume(options.build, place)
        file = volume.root / "large"

        def slowest_read_ms() -> float:
            job = workloads.random_io(file, STREAM_MIB, "randread", 10)
            return float(job["clat_ns"]["percentile"]["99.000000"]) / 1e6

        with volume.mounted(slow=True) as root:
            figures = workloads.streams(root, STREAM_MIB)
            figures["latency"] = slowest_read_ms()
        time.sleep(1)
        with volume.mounted("scrub_interval=1s", slow=True):
            figures["scrubbed latency"] = slowest_read_ms()
            if volume.status()["scrub"]["bytes_verified"] == 0:
                raise SystemExit("no scrub ran")
        return figures


def appends_over_slow_disks(options: argparse.Namespace) -> Figures:
    with scratch_in_memory() as place, Volume(options.build, place).mounted(slow=True) as root:
        return applications.appends_alone(root) | applications.beside_a_copy(root, pause=0)


def scrub_under_load(options: argparse.Namespace) -> Figures:
    """From a scrub's start to its end, with random reads that never pause."""
    with scratch_in_memory() as place:
        volume = Volume(options.build, place)
        with volume.mounted() as root:
            workloads.write_rate(root / "large", SCRUBBED_MIB)
        time.sleep(2)
        due = int(time.time())

        def has_ended() -> bool:
            return bool(volume.status()["scrub"]["verified_since"] >= due)

        with volume.mounted("scrub_interval=1s", slow=True), workloads.steady_reads(root / "large"):
            seconds = seconds_for(lambda: wait_until(has_ended, "the scrub's end", pause=0.5))
            return {"seconds": seconds, "bytes": volume.status()["scrub"]["bytes_verified"]}


def fetched_by(options: argparse.Namespace, spec: str) -> float:
    shards = json.loads(run(options.build / "mendfs", "layout", "show", spec, "--json"))["n"]
    with scratch_in_memory() as place:
        volume = Volume(options.build, place, layout=spec, disks=shards)
        with volume.mounted() as root:
            workloads.streams(root, 128)
            return volume.bytes_read() / (128 * MIB)


def measure(options: argparse.Namespace) -> None:
    figures = repeated(options.runs, lambda: over_slow_disks(options))
    table = Table("Disks that seek", "Work", "Figure", "mendfs is")
    for key in ("write", "read"):
        table.row(f"Sequential {key}, MB/s", figures[key],
                  Target(figures[key] / ALL_DISKS_MB_PER_S, 0.7, "× k × 150"))
    table.row("99th percentile of random reads, ms", figures["latency"], None)
    table.row("The same under a scrub, ms", figures["scrubbed latency"],
              Target(figures["scrubbed latency"] / figures["latency"], 2, "× that", at_most=True))
    whole = repeated(options.runs, lambda: scrub_under_load(options))
    table.row(f"A whole scrub of a {SCRUBBED_MIB} MiB file under such reads, s", whole["seconds"],
              f"{number(whole['bytes'] / whole['seconds'] / 1e6)} MB/s")
    appends = repeated(options.runs, lambda: appends_over_slow_disks(options))
    table.row("Synced appends, per s", appends["appends alone"], None)
    table.row("The same beside a copy, per s", appends["appends"], None)
    table.row("That copy, MB/s", appends["copy"],
              f"{number(appends['copy'] / ALL_DISKS_MB_PER_S)} × k × 150")

    families = json.loads(run(options.build / "mendfs", "layout", "list", "--json"))
    fetched = {spec: fetched_by(options, spec) for family in families
               for spec in family["examples"][:None if family["family"] == "ledc" else 1]}
    table.row(f"Most that a sequential read fetches, of {len(fetched)} layouts from all families",
              None, Target(max(fetched.values()), 1.1, "× the file", at_most=True))
