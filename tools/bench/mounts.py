"""The mount beside its peers, in memory."""

import argparse
import shutil
from pathlib import Path

import peers
import workloads
from report import Table, Target, chart, in_turns
from system import MIB, scratch_in_memory, seconds_for
from volume import Volume
from workloads import Figures

# The workload, its title, the peer, and the least ratio to that peer.
ROWS = [
    ("write", "Sequential write, MB/s", "btrfs", 0.7),
    ("read", "Sequential read, MB/s", "btrfs", 0.7),
    ("random read", "Random 4 KiB read, per s", "pass-through", 0.6),
    ("random write", "Random 4 KiB write + fsync, per s", "btrfs", 1.0),
    ("create", "Small files: create, per s", "pass-through", 0.8),
    ("stat", "Small files: stat, per s", "pass-through", 0.8),
    ("read small", "Small files: read, per s", "pass-through", 0.8),
    ("delete", "Small files: delete, per s", "pass-through", 0.8),
    ("degraded read", "Read with a disk gone, MB/s", "healthy", 0.75),
    ("rebuild", "Rebuild, MB/s rebuilt", "btrfs", 2.0),
]


def mendfs(build: Path) -> Figures:
    size = peers.REBUILD_MIB
    with scratch_in_memory() as place:
        volume = Volume(build, place)
        with volume.mounted() as root:
            figures = workloads.everything(root)
            workloads.write_rate(root / "large", size)
            figures["healthy"] = workloads.read_rate(root / "large", 1024)
            volume.command("scrub", root)

            shutil.rmtree(volume.disks[0])
            (place / "new").mkdir()
            before = volume.bytes_read()
            figures["degraded read"] = workloads.read_rate(root / "large", 1024)
            figures["degraded bytes"] = (volume.bytes_read() - before) / (1024 * MIB)
            seconds = seconds_for(
                lambda: volume.command("disk", "replace", root, volume.disks[0], place / "new"))
            figures["rebuild"] = volume.status()["repair"]["bytes_rebuilt"] / seconds / 1e6
            figures["memory"] = volume.peak_mib()
        return figures


def encrypted(build: Path) -> Figures:
    """With the plain rates from a moment before, since the machine's speed drifts."""
    with scratch_in_memory() as place, Volume(build, place).mounted() as root:
        plain = {f"plain {key}": rate for key, rate in workloads.streams(root, 1024).items()}
    with scratch_in_memory() as place:
        (place / "key").write_text("a passphrase")
        volume = Volume(build, place, "--key-file", place / "key")
        with volume.mounted(f"key_file={place}/key") as root:
            return plain | workloads.streams(root, 1024)


def passthrough() -> Figures:
    with peers.passthrough() as root:
        return workloads.everything(root)


def measure(options: argparse.Namespace) -> None:
    subjects = {"mendfs": lambda: mendfs(options.build), "btrfs": peers.btrfs_with_a_loss,
                "pass-through": passthrough}
    columns = list(subjects)
    subjects["encrypted"] = lambda: encrypted(options.build)
    if "gluster" in options.sections:
        columns.append("GlusterFS")
        subjects["GlusterFS"] = peers.gluster
    figures = in_turns(options.runs, subjects)
    ours = figures["mendfs"]

    table = Table("The mount", "Workload", *columns, "mendfs is")
    bars = []
    for key, title, peer, least in ROWS:
        base = ours["healthy"] if peer == "healthy" else figures[peer][key]
        bars.append((title.split(",")[0], Target(ours[key] / base, least, f"× {peer}")))
        table.row(title, *(figures[name].get(key) for name in columns), bars[-1][1])
    blanks = [None] * len(columns)
    table.row("Bytes fetched with a disk gone", *blanks,
              Target(ours["degraded bytes"], 1.1, "× the file", at_most=True))
    table.row("Peak memory in all that, and a scrub", *blanks,
              Target(ours["memory"], 300, "MiB", at_most=True))
    for key in ("write", "read"):
        rate = figures["encrypted"][key]
        table.row(f"Encrypted sequential {key}, MB/s", rate, *blanks[1:],
                  Target(rate / figures["encrypted"][f"plain {key}"], 0.6, "× plain"))
    if options.chart:
        options.chart.write_text(chart(bars))
