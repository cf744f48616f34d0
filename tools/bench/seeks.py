"""Disks that seek, and how much each layout fetches."""

import argparse
import json
import time
from concurrent.futures import ThreadPoolExecutor

import workloads
from report import Table, Target, repeated
from system import MIB, drop_caches, run, scratch_in_memory
from volume import Volume
from workloads import Figures

STREAM_MIB = 2048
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
            began, before = time.monotonic(), volume.status()["scrub"]["bytes_verified"]
            figures["scrubbed latency"] = slowest_read_ms()
            verified = volume.status()["scrub"]["bytes_verified"] - before
            figures["scrub rate"] = verified / (time.monotonic() - began) / 1e6
        return figures


def all_at_once(options: argparse.Namespace) -> Figures:
    """The disks are the bottleneck, so every buffer fills."""
    with scratch_in_memory() as place:
        volume = Volume(options.build, place)
        with volume.mounted(slow=True) as root, ThreadPoolExecutor() as threads:
            workloads.write_rate(root / "large", STREAM_MIB)
            volume.pull(0)
            (place / "new").mkdir()
            drop_caches()
            jobs = [threads.submit(run, "dd", f"if={source}", f"of={target}", "bs=1M", "count=1500")
                    for source, target in (("/dev/zero", root / "other"), (root / "large", "/dev/null"))]
            volume.command("disk", "replace", root, volume.disks[0], place / "new")
            for job in jobs:
                job.result()
            return {"memory": volume.peak_mib()}


def fetched_by(options: argparse.Namespace, spec: str) -> float:
    shards = json.loads(run(options.build / "mendfs", "layout", "show", spec, "--json"))["n"]
    with scratch_in_memory() as place:
        volume = Volume(options.build, place, layout=spec, disks=shards)
        with volume.mounted() as root:
            workloads.streams(root, 128)
            return volume.bytes_read() / (128 * MIB)


def measure(options: argparse.Namespace) -> None:
    figures = repeated(options.runs, lambda: over_slow_disks(options))
    table = Table("Disks that seek", "Work", "Figure", "mendfs is", "Target")
    for key in ("write", "read"):
        table.row(f"Sequential {key}, MB/s", figures[key],
                  Target(figures[key] / ALL_DISKS_MB_PER_S, 0.7, "× k × 150"))
    table.row("99th percentile of random reads, ms", figures["latency"], None, None)
    table.row("The same under a scrub, ms", figures["scrubbed latency"],
              Target(figures["scrubbed latency"] / figures["latency"], 2, "× that", at_most=True))
    table.row("That scrub's progress, MB/s", figures["scrub rate"], None, None)

    peak = repeated(options.runs, lambda: all_at_once(options))["memory"]
    table.row("Peak memory, writing, reading and rebuilding at once", None,
              Target(peak, 300, "MiB", at_most=True))

    families = json.loads(run(options.build / "mendfs", "layout", "list", "--json"))
    fetched = {spec: fetched_by(options, spec) for family in families
               for spec in family["examples"][:None if family["family"] == "ledc" else 1]}
    table.row(f"Most that a sequential read fetches, of {len(fetched)} layouts from all families",
              None, Target(max(fetched.values()), 1.1, "× the file", at_most=True))
